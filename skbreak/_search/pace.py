"""The pace of each break, and the choice of the sharp ones."""

from collections.abc import Sequence

from .._inference.base import Break
from .._inference.sample import Sample
from .._inference.transition import Transition


def fit_transitions(sample: Sample, breaks: list[Break]) -> list[Transition]:
    """Fit the transition of each break, between its neighbours."""
    positions = [found.position for found in breaks]
    return [_transition(sample, found, positions) for found in breaks]


def keep_sharp(
    sample: Sample, breaks: list[Break], too_close: Sequence[Break], most: int
) -> tuple[list[Break], list[Transition]]:
    """Return the ``most`` sharp breaks with the best evidence, in time order.

    One that was ``too_close`` to a cut through drift is judged in that cut's place.
    """
    fits = dict(zip(breaks, fit_transitions(sample, breaks), strict=True))
    for found in too_close:
        if sample.has_room(at := found.position, []):
            apart = [b.position for b in breaks if sample.has_room(at, [b.position])]
            fits[found] = _transition(sample, found, apart)
    kept: list[Break] = []
    for found in sorted(fits, key=lambda b: (b in too_close, b.pvalue, -b.statistic)):
        has_room = sample.has_room(found.position, [b.position for b in kept])
        if fits[found].pace == "sharp" and has_room and len(kept) < most:
            kept.append(found)
    kept.sort(key=lambda found: found.position)
    return kept, [fits[found] for found in kept]


def _transition(sample: Sample, found: Break, others: list[int]) -> Transition:
    """Fit it among the usable rows, and give it in positions of the panel."""
    start, stop = sample.around(found.position, others)
    test = sample.test(found.test, start, stop)
    unknown = Transition.unknown(stop - start)
    first, last, pace, duration = test.transition(found.position) if test else unknown
    # Rows that are empty or set aside are dates too.
    rows, position = sample.whole.rows[start:stop], sample.positions[found.position]
    lower, upper = min(rows[first - 1] + 1, position), max(rows[last], position)
    duration = round(duration * (rows[-1] + 1 - rows[0]) / len(rows))
    return Transition(int(lower), int(upper), pace, duration)
