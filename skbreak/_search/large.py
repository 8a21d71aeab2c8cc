"""Large changes, which are breaks wherever they lie.

The tests keep their level in regimes of a few rows, but real panels drift, and would be cut
into dozens of them. So a break beside a short regime must be large as well as significant.
A partition proposes the dates in one pass. Each is then tested, and measured, between its
neighbours. Plain steps need no such test: they were found, and judged, before any other.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Array
from .._costs.spells import likeliest_breaks
from .._factors.criteria import candidate_limit, count_strong_factors
from .._factors.ragged import even_factors
from .._factors.segment import Segment
from .._inference.base import Break, Breaks, Curve
from .._inference.method import Method
from .._inference.sample import Sample
from .._inference.target import TargetTest
from .._inference.transition import Transition
from .._measures.changes import describe_change
from .._steps.plain import JUMP, SHORTEST_REGIME, PlainStep
from .pace import transition_of
from .splitting import Splitter, unconfirmed

# The size that a change must surely have, by its pace. The pieces of real drift are smaller.
_LEAST_SIZE = {"sharp": 0.05, "unclear": 0.1, "gradual": 0.3}
# Once so many more proposals have failed than passed, the rest are taken for drift.
_PATIENCE = 6
# The partition has at most so many factors, and so many more than the strong ones.
_MOST_FACTORS = 8
_WEAK_FACTORS = 3


def large_changes(sample: Sample, alpha: float) -> Breaks:
    """Return the plain steps, then the large changes between them, the plainest first."""
    steps = [as_break(step, sample) for step in sample.steps if step.pvalue <= alpha]
    edges = [step.position for step in steps]
    large = list(steps)
    for segment in sample.segments(edges):
        proposed = _propose(segment, sample.method)
        large += _confirmed(sample, proposed, steps=edges, alpha=alpha)
    withdrawn = unconfirmed(sample, large, alpha)
    large = [found for found in large if found not in withdrawn]
    for i in range(len(steps), len(large)):
        others = [found.position for found in large if found is not large[i]]
        large[i] = _dated(sample, found=large[i], others=others, alpha=alpha)
    dates = [found.position for found in large]
    return [found for found in large if _stays_large(sample, found, dates)]


def _stays_large(sample: Sample, found: Break, others: list[int]) -> bool:
    """A few rows beside it can make a marginal change look larger than it is."""
    return not found.is_marginal or bool(pace_if_large(sample, found, others))


def as_break(step: PlainStep, sample: Sample) -> Break:
    """Place it among the usable rows. Its p-value has the floor that a test's has."""
    rows = sample.whole.rows[:-1]
    curve = Curve.of(
        positions=rows.searchsorted(step.rows),
        path=step.path,
        draws=step.draws,
        share=1 / sample.n_rows if step.name == JUMP else 1.0,
    )
    # A smooth bend looks much like a turn.
    transition = Transition(
        lower=step.first, upper=step.last, pace="unclear", duration=0
    )
    if step.name == JUMP:
        transition = transition._replace(pace="sharp", duration=step.last - step.first)
    return Break(
        position=int(rows.searchsorted(step.position)),
        statistic=step.statistic,
        pvalue=max(step.pvalue, 1 / (sample.method.plan.n_draws + 1)),
        test=step.name,
        curve=curve,
        transition=transition,
        shifts=step.shifts,
    )


def _propose(segment: Segment, method: Method) -> list[int]:
    shortest = min(SHORTEST_REGIME, method.min_size)
    if len(segment) < 2 * shortest or (series := _series(segment, method)) is None:
        return []
    return [segment.start + row for row in likeliest_breaks(series, shortest)]


def _series(segment: Segment, method: Method) -> Array | None:
    """Return the series in which a large change would show, the likeliest first."""
    if method.regression:
        test = TargetTest.of(segment, method)
        return test.errors_and_fit if test else None
    rule = method.rule_for(segment)
    series = segment.all_series(rule)
    if not (found := series or segment.extract(rule)):
        return None
    if series or rule.is_passthrough:
        return found.factors[:, :_MOST_FACTORS]
    n_strong = count_strong_factors(found.spectrum)
    wanted = min(n_strong + _WEAK_FACTORS, _MOST_FACTORS)
    found = found.leading(max(candidate_limit(wanted, found.spectrum.shape), 1))
    # New loadings in a few rows may make no factor, but those rows fit badly.
    misfits = segment.residuals_of(found).log_mean_squares()
    place = min(n_strong, found.n_factors)
    return np.insert(even_factors(found), place, misfits, axis=1)


def _confirmed(
    sample: Sample, proposed: list[int], steps: list[int], alpha: float
) -> Breaks:
    """Return the large changes among the ``proposed`` dates."""
    proposals = _Proposals(
        sample, alpha, dates=steps + proposed, in_doubt=set(proposed)
    )
    for n_tried, date in enumerate(proposed, start=1):
        proposals.confirm(date)
        if n_tried - 2 * len(proposals.found) >= _PATIENCE:
            break

    found = [proposals.found[date] for date in proposed if date in proposals.found]
    # Where room is short, an event goes before a swing.
    return _sharp_first(sample, found, proposals.dates)


@dataclass
class _Proposals:
    """The dates that bound each other's windows, and what is known of them so far."""

    sample: Sample
    alpha: float
    dates: list[int]
    in_doubt: set[int]
    found: dict[int, Break] = field(default_factory=dict)

    def confirm(self, date: int, is_second_edge: bool = False) -> None:
        """Test a date, at its window's share of ``alpha``.

        A short regime has two edges, so once one is shown, the other has all of it.
        """
        if date not in self.in_doubt:
            return
        sample = self.sample
        start, stop, _ = sample.beside(date, self.dates)
        share = 1 if is_second_edge else (stop - start) / sample.n_rows
        neighbours = sample.around(date, self.dates)
        nearest = min(neighbours, key=lambda edge: abs(edge - date))
        if change := _large_change(
            sample, date, others=self.dates, level=share * self.alpha
        ):
            self.found[date] = change
            self.in_doubt.remove(date)
            for edge in neighbours:
                if abs(edge - date) < sample.min_size:
                    self.confirm(edge, is_second_edge=True)
        elif abs(nearest - date) < 2 * SHORTEST_REGIME and nearest in self.in_doubt:
            # They may lie on either side of one change, and hide it from each other.
            self.dates.remove(nearest)
            self.in_doubt.remove(nearest)
            self.confirm(date)


def _large_change(
    sample: Sample, date: int, others: list[int], level: float
) -> Break | None:
    """Return the break of a test that rejects between its neighbours, if it is large.

    One change can upset several tests, and the one that is made for it shows it best.
    """
    window = sample.beside(date, others)
    first = None
    for name, share in sample.method.shares.items():
        test = sample.test_in(name, window)
        if not test or not (rejection := test.rejection(share * level)):
            continue
        found = rejection.as_break(date)
        pace = pace_if_large(sample, found, others)
        if pace == "sharp":
            return found
        if pace:
            first = first or found
    return first


def pace_if_large(sample: Sample, found: Break, others: list[int]) -> str | None:
    """Return the pace of a change between its neighbours, if it is large for that pace."""
    window = sample.beside(found.position, others)
    size = describe_change(sample, found, window.start, window.stop).size
    if not size.lower > min(_LEAST_SIZE.values()):
        return None
    pace = transition_of(sample, found, others).pace
    return pace if size.lower > _LEAST_SIZE[pace] else None


def _dated(sample: Sample, found: Break, others: list[int], alpha: float) -> Break:
    """Date it in the rows up to the ``others``, if those are about the same change.

    The proposed date is coarse. Between long regimes, the few rows that showed the change
    may also have upset the wrong test, so the tests take their turns as for any break.
    But a drift in those regimes must not take the place of an event.
    """
    window = sample.beside(found.position, others)
    options = []
    if sample.has_room(found.position, others):
        level = alpha * (window.stop - window.start) / sample.n_rows
        span = window.start, window.stop
        if rejection := Splitter(sample, alpha).strongest([span], level):
            options.append(rejection.as_break(rejection.test.untrimmed_date))
    is_own = any(each.test == found.test for each in options)
    if not is_own and (test := sample.test_in(found.test, window)):
        options.append(replace(found, position=test.untrimmed_date))

    def is_same_change(option: Break) -> bool:
        is_near = abs(option.position - found.position) < window.method.min_size
        return is_near and sample.room(option.position, others) >= sample.shortest

    options = list(filter(is_same_change, options))
    if len(options) > 1:
        options = _sharp_first(sample, options, others)
    return options[0] if options else found


def _sharp_first(sample: Sample, breaks: Breaks, others: list[int]) -> Breaks:
    return sorted(
        breaks, key=lambda found: transition_of(sample, found, others).pace != "sharp"
    )
