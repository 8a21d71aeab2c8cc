"""The default search: one procedure for any set of tests.

1. Test a segment. If nothing rejects, test its overlapping halves, then its quarters, and
   so on, since many breaks hide each other from a test of them all.
2. Split at the strongest evidence, and do the same on each side.
3. Date each break once more, between its neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from .._arrays import even_edges
from .._inference.base import TAIL_DRAWS, Break, Rejection
from .._inference.sample import Sample
from .._resampling.draws import draws_needed

Span = tuple[int, int]


@dataclass(frozen=True)
class AutoSearch:
    """Looks for breaks with the tests of the method, which share ``alpha``."""

    sample: Sample
    alpha: float
    # A segment keeps this share of its level for itself, and its windows have the rest.
    own_share: float = 0.8
    narrowest: float = 2.5  # of the windows, in shortest regimes

    def run(self, max_breaks: int) -> tuple[list[Break], list[Break]]:
        """Return the breaks, and apart from them any that leave too short a regime."""
        breaks: list[Break] = []
        too_close: list[Break] = []
        fresh = [(0, self.sample.n_rows)]
        pending: dict[Span, Rejection] = {}
        while len(breaks) < max_breaks:
            pending |= {span: found for span in fresh if (found := self.examine(*span))}
            if not pending:
                break
            start, stop = min(pending, key=lambda span: pending[span].log_pvalue)
            found = pending.pop((start, stop))
            # Moved to where the trim allows, a date would be wrong. The search still
            # splits there, or that change would pass for others.
            position, others = found.test.untrimmed_date, [b.position for b in breaks]
            kept = breaks if self.sample.has_room(position, others) else too_close
            kept.append(self._as_break(found, position, others))
            fresh = [(start, position), (position, stop)]
        breaks.sort(key=lambda found: found.position)
        return redate(self.sample, breaks), too_close

    def examine(self, start: int, stop: int, at: int | None = None) -> Rejection | None:
        """Return the strongest evidence in the first layer of windows that has any.

        Given a position ``at``, only the windows that hold it are tested.
        """
        level = self.alpha * (stop - start) / self.sample.n_rows
        layers = list(_layers(stop - start, self.narrowest * self.sample.min_size))
        own = self.own_share if layers else 1.0
        if found := self.strongest([(start, stop)], own * level):
            return found
        for layer in layers:
            each = (1 - own) * level / len(layers) / len(layer)
            spans = [(start + a, start + b) for a, b in layer]
            spans = [(a, b) for a, b in spans if at is None or a < at < b]
            if found := self.strongest(spans, each):
                return found
        return None

    def strongest(self, spans: list[Span], level: float) -> Rejection | None:
        """Return the least p-value of any test that rejects in any of these spans.

        Evidence that is beyond doubt cannot be ranked, so there the earlier test wins.
        """
        most_draws, rejections = max(TAIL_DRAWS, draws_needed(self.alpha)), []
        for name, share in self.sample.method.shares.items():
            tests = filter(None, (self.sample.test(name, *span) for span in spans))
            own = [
                r for test in tests if (r := test.rejection(share * level, most_draws))
            ]
            if any(found.is_beyond_doubt for found in own):
                rejections = own
                break
            rejections += own
        return min(rejections, key=lambda found: found.log_pvalue, default=None)

    def _as_break(self, found: Rejection, position: int, others: list[int]) -> Break:
        """Mark it marginal too if a date with no room would do about as well."""
        test = found.test
        ends = test.profile(test.date).plausible(position)[[0, -1]]
        is_cramped = not all(self.sample.has_room(end, others) for end in ends)
        is_marginal = found.is_marginal or is_cramped
        return Break(
            position, test.statistic, found.pvalue, test.name, is_marginal, test.curve
        )


def redate(sample: Sample, breaks: list[Break]) -> list[Break]:
    """Move each break to its test's best date between its neighbours, if there is room."""
    dates = [found.position for found in breaks]
    for i, found in enumerate(breaks):
        start, stop = sample.around(dates[i], dates)
        test = sample.test(found.test, start, stop)
        if test and sample.has_room(test.untrimmed_date, [start, stop]):
            dates[i] = test.untrimmed_date
    return [replace(b, position=k) for b, k in zip(breaks, dates, strict=True)]


def _layers(n_rows: int, narrowest: float) -> Iterator[list[Span]]:
    """Yield the windows of half the rows, then of a quarter, ... They overlap by half."""
    n_parts = 2
    while n_rows / n_parts >= narrowest:
        cuts = even_edges(n_rows, 2 * n_parts).tolist()
        yield list(zip(cuts, cuts[2:], strict=False))
        n_parts *= 2
