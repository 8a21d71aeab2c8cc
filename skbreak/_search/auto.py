"""The default search: one procedure for any set of tests.

1. Test a segment, and windows of it, since many breaks hide each other from a test of them
   all. At an end of the sample, test the trimmed rows too.
2. Split where the first test to reject dates its break, and do the same on each side.
3. If the rows that dated a break hold another, date it again between its neighbours.
4. Let each test confirm, in the whole sample, the breaks that rest on it alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._inference.base import SAME_DATE, TAIL_DRAWS, Break, Breaks, Rejection
from .._inference.sample import Sample
from .._inference.table import TESTS
from .._resampling.draws import draws_needed
from .windows import Window, halving_windows, propose_windows

Span = tuple[int, int]


class Cuts(NamedTuple):
    """The breaks in time order, and the significant ones that are not reported."""

    breaks: Breaks
    too_close: Sequence[Break] = ()  # they leave too short a regime
    withdrawn: Sequence[Break] = ()  # their test did not confirm them
    too_small: Sequence[Break] = ()  # for min_change


@dataclass(frozen=True)
class AutoSearch:
    """Looks for breaks with the tests of the method, which share ``alpha``."""

    sample: Sample
    alpha: float
    # Shares of a segment's level: for any windows that a partition proposes, and for its
    # halves, quarters and so on. It keeps the rest. Tuned on panels of up to four steps.
    proposed_share: float = 0.05
    layers_share: float = 0.2
    narrowest: float = 2.5  # of those windows, in shortest regimes
    # A change among the trimmed rows is only a note, so it has a share of alpha apart.
    end_share: float = 0.5
    nearest_end: float = 1 / 8  # of its dates, in shortest regimes
    is_last_place: bool = False  # so that a plain step cannot wait for a later one

    def run(self, max_breaks: int) -> Cuts:
        """Take all four steps."""
        for most in max_breaks, self.sample.most_breaks:
            first, too_close = self.split(most)
            breaks = redate(self.sample, first, too_close)
            withdrawn = self._unconfirmed(breaks + too_close)
            # Breaks beyond the most that were asked for may explain those withdrawn.
            if not withdrawn or len(breaks) < most:
                break
        # A withdrawn neighbour must not have moved a date.
        first = [a for a, b in zip(first, breaks, strict=True) if b not in withdrawn]
        too_close = [found for found in too_close if found not in withdrawn]
        breaks = redate(self.sample, first, too_close)
        breaks, too_close = self._by_room(breaks + too_close)
        breaks = sorted(breaks[:max_breaks], key=lambda found: found.position)
        return Cuts(breaks, too_close, withdrawn)

    def split(self, max_breaks: int) -> tuple[Breaks, Breaks]:
        """Take the first two. Breaks come as they were found, and any too close apart."""
        breaks, too_close = list[Break](), list[Break]()
        fresh, pending = [(0, self.sample.n_rows)], dict[Span, Rejection]()
        while len(breaks) < max_breaks:
            search = replace(self, is_last_place=len(breaks) + 1 == max_breaks)
            for span in fresh:
                if found := _least([search.examine(*span), self._near_an_end(*span)]):
                    pending[span] = found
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
        return breaks, too_close

    def examine(self, start: int, stop: int, at: int | None = None) -> Rejection | None:
        """Return the strongest evidence in the first set of windows that has any.

        Given a position ``at``, only the windows that hold it are tested.
        """
        level = self.alpha * (stop - start) / self.sample.n_rows
        for windows, share in self._windows(start, stop):
            held = [w for w in windows if at is None or w.start < at < w.stop]
            if found := self.strongest(held, share * level / len(windows)):
                return found
        return None

    def strongest(self, windows: list[Window], level: float) -> Rejection | None:
        """Return the least p-value in any window, of the first test that rejects in one.

        A marginal one yields to a clear one, or a few rows could change every date.
        """
        most_draws, marginal = max(TAIL_DRAWS, draws_needed(self.alpha)), None
        for name, share in self.sample.method.shares.items():
            rejections = [
                found._replace(is_plain=test.untrimmed_date in (dates or ()))
                for start, stop, dates in windows
                if (test := self.sample.test(name, start, stop))
                and (found := test.rejection(share * level, most_draws))
                and (dates is None or self._spares(dates, test.untrimmed_date))
                and ((dates is None and not marginal) or self._would_stand(found))
            ]
            if (least := _least(rejections)) and not least.is_marginal:
                return least
            marginal = marginal or least
        return marginal

    def _spares(self, dates: range, position: int) -> bool:
        """Tell whether a break lies at a plain step's ``dates``, or leaves them room."""
        has_room = not self.is_last_place and self.sample.has_room(position, dates)
        return position in dates or has_room

    def _would_stand(self, found: Rejection) -> bool:
        """Tell whether a break would be confirmed, as it must to go before its turn."""
        test, ends = found.test, {0, self.sample.n_rows}
        own = self._as_break(found, test.untrimmed_date, [])
        edges = {test.start, test.start + test.n_rows} - ends
        neighbours = [Break(k, np.nan, np.nan, "") for k in edges]
        return not self._unconfirmed([own, *neighbours])

    def _windows(self, start: int, stop: int) -> list[tuple[list[Window], float]]:
        """Return each set of windows of a segment in turn, with its share of the level."""
        narrowest = self.narrowest * self.sample.min_size
        layers = list(halving_windows(start, stop, narrowest))
        others = [(layer, self.layers_share / len(layers)) for layer in layers]
        proposed = propose_windows(self.sample, start, stop)
        if len(proposed) > 1:  # one window is the segment itself
            spans = [Window(*window[:2]) for window in proposed]
            others = [(spans, self.proposed_share), *others]
        own = [Window(start, stop)], 1 - sum(share for _, share in others)
        # Plain steps would mislead a test of them all, where they do not hide from it.
        are_plain = proposed and proposed[0].dates
        plain = [(proposed, self.proposed_share)] if are_plain else []
        return [*plain, own, *others]

    def _near_an_end(self, start: int, stop: int) -> Rejection | None:
        """Return a change among the sample's trimmed rows, which tests of it would miss."""
        sample, segment = self.sample, self.sample.whole.part(start, stop)
        is_inner = start > 0 and stop < sample.n_rows
        if is_inner or sample.method.is_papers or len(segment) <= sample.min_size:
            return None
        # One or two wild rows are an episode.
        fewest = max(int(self.nearest_end * sample.min_size), SAME_DATE + 1)
        method = replace(sample.method, min_size=min(fewest, sample.min_size))
        for name, share in method.shares.items():
            test = TESTS[name].of(segment, method) if TESTS[name].reaches_ends else None
            level = self.alpha * self.end_share * share
            if not test or test.least_pvalue > level or sample.has_room(test.peak, []):
                continue
            if (found := test.rejection(level)) and not sample.has_room(test.date, []):
                return found
        return None

    def _unconfirmed(self, breaks: Breaks) -> Breaks:
        whole, method, kept = self.sample.whole, self.sample.method, list(breaks)
        for name in () if method.is_papers else method.shares:
            others = [found for found in kept if found.test != name]
            if own := [found for found in kept if found.test == name]:
                confirmed = TESTS[name].confirm(whole, method, self.alpha, own, others)
                kept = others + confirmed
        return [found for found in breaks if found not in kept]

    def _by_room(self, found: Breaks) -> tuple[Breaks, Breaks]:
        """Return those that have room beside the ones before them, and the others."""
        breaks, too_close = list[Break](), list[Break]()
        for each in found:
            has_room = self.sample.has_room(each.position, [b.position for b in breaks])
            (breaks if has_room else too_close).append(each)
        return breaks, too_close

    def _as_break(self, found: Rejection, position: int, others: list[int]) -> Break:
        """Mark it marginal too if a date with no room would do about as well."""
        test = found.test
        ends = test.profile(test.date).plausible(position)[[0, -1]]
        may_lack_room = not all(self.sample.has_room(end, others) for end in ends)
        is_marginal = found.is_marginal or may_lack_room
        # A plain step needs no second date.
        rows = test.start, test.start + test.n_rows
        rows = (position, position) if found.is_plain else rows
        return Break(
            position,
            test.statistic,
            found.pvalue,
            test.name,
            is_marginal,
            test.curve,
            rows,
        )


def redate(sample: Sample, breaks: Breaks, too_close: Sequence[Break] = ()) -> Breaks:
    """Move each break to its test's best date between its neighbours, if there is room.

    One stays if it was alone in its window: more rows could only drown its factors.
    """
    dates, others = [b.position for b in breaks], [b.position for b in too_close]
    for i in np.argsort(dates):
        start, stop = sample.around(dates[i], dates + others)
        if (window := breaks[i].window) and start <= window[0] and window[1] <= stop:
            continue
        test = sample.test(breaks[i].test, start, stop)
        if test and sample.has_room(test.untrimmed_date, np.delete(dates, i)):
            dates[i] = test.untrimmed_date
    return [replace(b, position=k) for b, k in zip(breaks, dates, strict=True)]


def _least(rejections: Sequence[Rejection | None]) -> Rejection | None:
    return min(filter(None, rejections), key=lambda r: r.log_pvalue, default=None)
