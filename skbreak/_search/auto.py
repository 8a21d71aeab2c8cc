"""The default search: one procedure for any set of tests.

1. Test a segment. If nothing rejects, test its overlapping halves, then its quarters, and
   so on, since many breaks hide each other from a test of them all.
2. Split at the strongest evidence, and do the same on each side.
3. Date each break once more, between its neighbours.
4. Let each test confirm, in the whole sample, the breaks that rest on it alone. Where it
   withdraws any, the other tests search those rows again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import even_edges
from .._inference.base import SAME_DATE, TAIL_DRAWS, Break, Rejection
from .._inference.sample import Sample
from .._inference.table import TESTS
from .._resampling.draws import draws_needed

Span = tuple[int, int]


class Cuts(NamedTuple):
    """The breaks in time order, and the significant ones that are not reported."""

    breaks: list[Break]
    too_close: Sequence[Break] = ()  # they leave too short a regime
    withdrawn: Sequence[Break] = ()  # their test did not confirm them


@dataclass(frozen=True)
class AutoSearch:
    """Looks for breaks with the tests of the method, which share ``alpha``."""

    sample: Sample
    alpha: float
    skipped: frozenset[str] = frozenset()  # tests that do not run
    # A segment keeps this share of its level for itself, and its windows have the rest.
    own_share: float = 0.8
    narrowest: float = 2.5  # of the windows, in shortest regimes

    def run(self, max_breaks: int) -> Cuts:
        """Take all four steps."""
        breaks, too_close = self.split(max_breaks)
        withdrawn = self._unconfirmed(breaks + too_close)
        if withdrawn and len(breaks) == max_breaks:  # those to come may explain them
            breaks, too_close = self.split(self.sample.most_breaks)
            withdrawn = self._unconfirmed(breaks + too_close)
            breaks = [found for found in breaks if found not in withdrawn][:max_breaks]
        if withdrawn:
            others = replace(self, skipped=frozenset(found.test for found in withdrawn))
            breaks = [found for found in breaks if found not in withdrawn]
            kept = [
                b for b in too_close if b.test in others.skipped and b not in withdrawn
            ]
            breaks, too_close = others.split(max_breaks, breaks)
            too_close += kept
            withdrawn = [
                b for b in withdrawn if not any(_is_same(b, other) for other in breaks)
            ]
        return Cuts(
            sorted(breaks, key=lambda found: found.position), too_close, withdrawn
        )

    def split(
        self, max_breaks: int, known: Sequence[Break] = ()
    ) -> tuple[list[Break], list[Break]]:
        """Take the first three. Breaks come as they were found, and any too close apart."""
        breaks, too_close = list(known), list[Break]()
        fresh = list(pairwise(self.sample.edges(sorted(b.position for b in breaks))))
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

        Evidence that is beyond doubt cannot be ranked, so there the earlier test wins. But it
        yields to a later one's sharp change, since a cut through drift can go elsewhere.
        """
        most_draws, rejections = (
            max(TAIL_DRAWS, draws_needed(self.alpha)),
            list[Rejection](),
        )
        certain = None
        for name, share in self.sample.method.shares.items():
            if name in self.skipped:
                continue
            tests = filter(None, (self.sample.test(name, *span) for span in spans))
            own = [
                r for test in tests if (r := test.rejection(share * level, most_draws))
            ]
            if not (best := _least(own)):
                continue
            rejections.append(best)
            certain = certain or (best if best.is_beyond_doubt else None)
            if certain and best.test.is_sharp:
                return best
        return certain or _least(rejections)

    def _unconfirmed(self, breaks: list[Break]) -> list[Break]:
        whole, method, kept = self.sample.whole, self.sample.method, list(breaks)
        for name in () if method.is_papers else method.shares:
            others = [found for found in kept if found.test != name]
            if own := [found for found in kept if found.test == name]:
                kept = others + TESTS[name].confirm(
                    whole, method, self.alpha, own, others
                )
        positions = [found.position for found in breaks]
        return [
            b for b in breaks if b not in kept and not self._is_seconded(b, positions)
        ]

    def _is_seconded(self, found: Break, positions: list[int]) -> bool:
        """Tell whether another test clearly rejects at the same date."""
        span = self.sample.around(found.position, positions)
        names = (name for name in self.sample.method.shares if name != found.test)
        tests = filter(None, (self.sample.test(name, *span) for name in names))
        outcomes = filter(
            None, (test.known_outcome(found.position, TAIL_DRAWS) for test in tests)
        )
        return any(each.log_pvalue < np.log(self.alpha / 25) for each in outcomes)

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
    for i in np.argsort(dates):
        start, stop = sample.around(dates[i], dates)
        test = sample.test(breaks[i].test, start, stop)
        if test and sample.has_room(test.untrimmed_date, [start, stop]):
            dates[i] = test.untrimmed_date
    return [replace(b, position=k) for b, k in zip(breaks, dates, strict=True)]


def _is_same(one: Break, other: Break) -> bool:
    return abs(one.position - other.position) <= SAME_DATE


def _least(rejections: list[Rejection]) -> Rejection | None:
    return min(rejections, key=lambda found: found.log_pvalue, default=None)


def _layers(n_rows: int, narrowest: float) -> Iterator[list[Span]]:
    """Yield the windows of half the rows, then of a quarter, ... They overlap by half."""
    n_parts = 2
    while n_rows / n_parts >= narrowest:
        cuts = even_edges(n_rows, 2 * n_parts).tolist()
        yield list(zip(cuts, cuts[2:], strict=False))
        n_parts *= 2
