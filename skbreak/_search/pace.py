"""The pace of each break, and the choice of the sharp ones.

A test also rejects where the loadings only drift, and its date is then no event. So the test
that found a break follows the change row by row, and says whether it was quick or slow.
"""

from .._inference.base import Break
from .._inference.sample import Sample
from .._inference.transition import Transition


def fit_transitions(sample: Sample, breaks: list[Break]) -> list[Transition]:
    """Fit the transition of each break, between its neighbours."""
    positions = [found.position for found in breaks]
    return [transition_of(sample, found, positions) for found in breaks]


def keep_sharp(
    sample: Sample, breaks: list[Break], most: int
) -> tuple[list[Break], list[Transition]]:
    """Return the ``most`` sharp breaks with the best evidence, in time order."""
    fits = dict(zip(breaks, fit_transitions(sample, breaks), strict=True))
    sharp = [found for found in breaks if fits[found].pace == "sharp"]
    best = sorted(sharp, key=lambda found: (found.pvalue, -found.statistic))[:most]
    kept = [found for found in sharp if found in best]
    return kept, [fits[found] for found in kept]


def transition_of(sample: Sample, found: Break, others: list[int]) -> Transition:
    """Fit it among the usable rows, and give it in positions of the panel."""
    if found.transition:
        return found.transition
    window = sample.beside(found.position, others)
    start, stop, _ = window
    test = sample.test_in(found.test, window)
    unknown = Transition.unknown(stop - start)
    first, last, pace, duration = test.transition(found.position) if test else unknown
    # Rows that are empty or set aside are dates too.
    rows = sample.whole.rows[start:stop]
    position = sample.positions[found.position]
    lower = min(rows[first - 1] + 1, position)
    upper = max(rows[last], position)
    duration = round(duration * (rows[-1] + 1 - rows[0]) / len(rows))
    return Transition(lower=int(lower), upper=int(upper), pace=pace, duration=duration)
