"""Splitting a segment while some test rejects: one procedure for any set of tests.

Many breaks hide each other from a test of them all, so a segment is tested whole, and then in
its overlapping halves, quarters and so on. It is split where the first test to reject dates
its break, and each side is searched in the same way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import even_edges
from .._inference.base import TAIL_DRAWS, Break, Breaks, Rejection
from .._inference.sample import Sample, Span
from .._inference.table import TESTS
from .._resampling.draws import draws_needed


@dataclass(frozen=True)
class Splitter:
    """Looks for breaks with the tests of the method, which share ``alpha``."""

    sample: Sample
    alpha: float
    # The share of a segment's level that its halves, quarters and so on get, and the
    # narrowest of those, in shortest regimes. Tuned on panels of up to four steps.
    layers_share: float = 0.2
    narrowest: float = 2.5

    def split(self, start: int, stop: int) -> Breaks:
        """Return the breaks in these rows, the clearest first."""
        breaks = Breaks()
        fresh = [(start, stop)]
        pending = dict[Span, Rejection]()
        while True:
            for first, last in fresh:
                if found := self.examine(first, last):
                    pending[first, last] = found
            if not pending:
                return breaks
            first, last = min(pending, key=lambda span: pending[span].log_pvalue)
            found = pending.pop((first, last))
            breaks.append(self._as_break(found, (first, last)))
            fresh = [(first, breaks[-1].position), (breaks[-1].position, last)]

    def examine(self, start: int, stop: int) -> Rejection | None:
        """Return the strongest evidence in the first layer of windows that has any."""
        level = self.alpha * (stop - start) / self.sample.n_rows
        layers = self._layers(start, stop)
        own_level = self.own_share(start, stop) * level
        if found := self.strongest([(start, stop)], own_level):
            return found
        for windows in layers:
            share = self.layers_share / len(layers) / len(windows)
            if found := self.strongest(windows, share * level):
                return found
        return None

    def own_share(self, start: int, stop: int) -> float:
        """Return the share of a segment's level that the test of all its rows gets."""
        return 1 - self.layers_share if self._layers(start, stop) else 1.0

    def strongest(self, windows: list[Span], level: float) -> Rejection | None:
        """Return the least p-value in any window, of the first test that rejects in one.

        A marginal one yields to a clear one, or a few rows could change every date.
        """
        most_draws = max(TAIL_DRAWS, draws_needed(self.alpha))
        marginal = None
        for name, share in self.sample.method.shares.items():
            tests = filter(None, (self.sample.test(name, span) for span in windows))
            outcomes = (test.rejection(share * level, most_draws) for test in tests)
            rejections = [found for found in outcomes if found]
            if marginal:
                rejections = list(filter(self._would_stand, rejections))
            least = min(rejections, key=lambda found: found.log_pvalue, default=None)
            if least and not least.is_marginal:
                return least
            marginal = marginal or least
        return marginal

    def _layers(self, start: int, stop: int) -> list[list[Span]]:
        return list(_halvings(start, stop, self.narrowest * self.sample.min_size))

    def _would_stand(self, found: Rejection) -> bool:
        """Tell whether a break would be confirmed, as it must to go before its turn."""
        window = found.test.start, found.test.start + found.test.n_rows
        edges = set(window) - {0, self.sample.n_rows}
        neighbours = [Break(edge, np.nan, np.nan, test="") for edge in edges]
        own = self._as_break(found, window)
        return not unconfirmed(self.sample, [own, *neighbours], self.alpha)

    def _as_break(self, found: Rejection, segment: Span) -> Break:
        """Mark it marginal too if a date with no room would do about as well.

        Its date may have no room. Moved to where the trim allows, it would be wrong.
        """
        test = found.test
        position = found.test.untrimmed_date
        ends = test.profile(test.date).plausible(position)[[0, -1]]
        may_lack_room = not all(self.sample.has_room(end, segment) for end in ends)
        marked = found._replace(is_marginal=found.is_marginal or may_lack_room)
        return marked.as_break(position)


def unconfirmed(sample: Sample, breaks: Breaks, alpha: float) -> Breaks:
    """Return the breaks that their own test withdraws, once it sees the whole sample."""
    method = sample.method
    kept = list(breaks)
    for name in () if method.is_papers else method.shares:
        others = [found for found in kept if found.test != name]
        if own := [found for found in kept if found.test == name]:
            kept = others + TESTS[name].confirm(
                sample.whole, method, alpha, own, others
            )
    return [found for found in breaks if found not in kept]


def redate(sample: Sample, breaks: Breaks, fixed: Sequence[Break] = ()) -> Breaks:
    """Move each break to its test's best date between its neighbours, if there is room.

    One stays if it was alone in its window: more rows could only drown its factors.
    """
    dates = [found.position for found in [*breaks, *fixed]]
    for i in np.argsort(dates[: len(breaks)]):
        start, stop = sample.around(dates[i], dates)
        if (window := breaks[i].window) and start <= window[0] and window[1] <= stop:
            continue
        test = sample.test(breaks[i].test, span=(start, stop))
        if test and sample.has_room(test.untrimmed_date, np.delete(dates, i)):
            dates[i] = test.untrimmed_date
    return [replace(found, position=dates[i]) for i, found in enumerate(breaks)]


def _halvings(start: int, stop: int, narrowest: float) -> Iterator[list[Span]]:
    """Yield the windows of half the rows, then of a quarter, ... They overlap by half."""
    n_parts = 2
    while (stop - start) / n_parts >= narrowest:
        cuts = (start + even_edges(stop - start, 2 * n_parts)).tolist()
        yield list(zip(cuts, cuts[2:], strict=False))
        n_parts *= 2
