"""A panel under test: its segments, and which tests each of them allows.

A search asks for many tests of many segments. A `Sample` hands them out, each set up only
once, and settles what they share: the shortest regime, and the factors within a regime.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._factors.criteria import choose_n_factors, count_strictly
from .._factors.segment import Segment
from .._resampling.draws import Outcome
from .._steps.plain import PlainStep
from .._timeseries import AR2
from .base import MIN_RESIDUAL_ROWS, SegmentTest
from .method import Method
from .paper import FactorTest
from .table import TESTS

Span = tuple[int, int]  # the first of some rows, and the one after the last

# Beside a short regime, a test takes at most so many times its rows from the longer one.
_MOST_UNEVEN = 3
# But a regression needs so many of them, or it could not tell a change from its own errors.
_REGRESSION_ROWS = 100
# It also takes so many factors more than a regime has, since the short one's own are weak.
_SHORT_FACTORS = 2


class Window(NamedTuple):
    """Rows ``start:stop``, and the method that tests them."""

    start: int
    stop: int
    method: Method


class Sample:
    """The usable rows of a panel in time order, and the method that tests them.

    A position counts usable rows. `positions` has the row of the panel at which a regime
    from there begins: a known date, or else the first of any rows ``aside`` just before it.
    """

    def __init__(
        self,
        whole: Segment,
        method: Method,
        aside: ArrayLike = (),
        steps: Sequence[PlainStep] = (),
    ) -> None:
        self.whole = whole
        self.n_rows = len(whole)
        self.extraction = whole.extraction
        fewest = method.statistic.rows_per_regime(self.extraction.n_factors)
        self.min_size = max(method.trimmed_rows(self.n_rows), fewest)
        self.shortest = method.shortest_regime(self.min_size)
        most = max(self.min_size - method.statistic.rows_per_regime(0), 1)
        self.method = replace(method, min_size=self.min_size, most_factors=most)
        self.factor_test = FactorTest.on(whole, self.method, self.extraction)
        n_within, dependence = self._count_within_regimes()
        self.method = replace(self.method, n_within=n_within, dependence=dependence)
        self.steps = steps  # which were found before any test
        self.known = whole.rows.searchsorted(method.dates or ())
        self.positions = whole.rows.copy()
        aside = np.asarray(aside, dtype=np.intp)
        aside = aside[aside < whole.rows[-1]]
        np.minimum.at(self.positions, whole.rows.searchsorted(aside), aside)
        self.positions[self.known] = method.dates or ()

    @property
    def most_breaks(self) -> int:
        """Return how many breaks the sample has room for."""
        return self.n_rows // self.shortest - 1

    @property
    def main_test(self) -> SegmentTest | None:
        """Return the full-sample test that gives the headline p-value."""
        if self.method.is_alone:
            return self.test(self.method.headline)
        return self.paper_test()

    def allows(self, n_breaks: int) -> bool:
        """Tell whether the sample can be tested, and has the rows for so many breaks."""
        statistic = self.method.statistic
        size = self.extraction.n_factors
        has_rows = self.n_rows >= statistic.rows_needed(size, self.min_size, n_breaks)
        return has_rows and self.main_test is not None

    def test(self, name: str, span: Span | None = None) -> SegmentTest | None:
        """Return one test of a span of rows, or of all, if they allow it."""
        start, stop = span or (0, self.n_rows)
        return self.test_in(name, Window(start, stop, self.method))

    def test_in(self, name: str, window: Window) -> SegmentTest | None:
        """Return one test of a window, if its rows allow it."""
        is_papers = window.method.is_papers and name == self.factor_test.name
        kind = FactorTest if is_papers else TESTS.get(name)
        segment = self.whole.part(window.start, window.stop)
        return kind.of(segment, window.method) if kind else None

    def beside(self, position: int, others: Iterable[int]) -> Window:
        """Return the rows that judge a break: those up to its neighbours.

        A short regime would drown in the factors of a far longer one, so that is cut.
        """
        start, stop = self.around(position, others)
        shorter = min(position - start, stop - position)
        if shorter >= self.min_size:
            return Window(start, stop, self.method)
        least = _REGRESSION_ROWS if self.method.regression else MIN_RESIDUAL_ROWS
        reach = max(_MOST_UNEVEN * shorter, least)
        min_size = max(2 * shorter // 3, 2)
        n_series = self.extraction.spectrum.shape[1]
        fewest = min(
            self.method.n_within + _SHORT_FACTORS, min_size // 2, n_series // 2
        )
        method = replace(self.method, min_size=min_size, fewest_factors=fewest)
        return Window(max(start, position - reach), min(stop, position + reach), method)

    def known_outcomes(self, position: int) -> dict[str, tuple[Outcome, float]]:
        """Return each test that can run at a known date, with its share of a level."""
        shares = self.method.shares
        span = self.around(position, self.known)
        outcomes = {}
        for name in shares:
            test = self.test(name, span)
            if test and (outcome := test.known_outcome(position)):
                outcomes[name] = outcome
        total = sum(shares[name] for name in outcomes)
        return {name: (each, shares[name] / total) for name, each in outcomes.items()}

    def paper_test(self, span: Span | None = None) -> FactorTest | None:
        """Return the test of the factors in a span of rows, or in all, if they allow it."""
        start, stop = span or (0, self.n_rows)
        return FactorTest.of(self.whole.part(start, stop), self.method)

    def edges(self, positions: Iterable[int]) -> list[int]:
        """Return the breaks between the two ends of the sample."""
        return [0, *map(int, positions), self.n_rows]

    def segments(self, positions: Iterable[int]) -> list[Segment]:
        """Return the segments between these breaks."""
        return [self.whole.part(*span) for span in pairwise(self.edges(positions))]

    def around(self, position: int, others: Iterable[int]) -> Span:
        """Return the nearest of ``others``, or the end, on each side of a position."""
        edges = self.edges(others)
        start = max(k for k in edges if k < position)
        return start, min(k for k in edges if k > position)

    def room(self, position: int, others: Iterable[int]) -> int:
        """Count the rows from a position to the nearest of ``others``, or an end."""
        return min(abs(edge - position) for edge in self.edges(others))

    def has_room(self, position: int, others: Iterable[int]) -> bool:
        """Tell whether a break beside ``others`` leaves every regime long enough."""
        return self.room(position, others) >= self.min_size

    def _count_within_regimes(
        self, n_pieces: int = 4, piece_rows: int = 16
    ) -> tuple[int, float]:
        """Return the number of factors that no break adds to, and the noise's dependence.

        Most of ``n_pieces`` hold no break, unless there are many. Short ones count badly.
        """
        method = self.method
        found = self.extraction
        rule = self.whole.rule
        if rule.is_passthrough or method.is_count_given or method.regression:
            return found.n_factors, 1.0
        most = min(count_strictly(found.spectrum, rule.max_factors), found.n_factors)
        n_pieces = min(n_pieces, self.n_rows // piece_rows)
        if most == 1 or n_pieces < 2 or not self.factor_test.is_possible:
            return most, 1.0
        partitions = [np.arange(1, n_pieces) * self.n_rows // n_pieces]
        if len(self.factor_test.partition) > 1:
            partitions.append(self.factor_test.partition)
        levels = self.whole.residuals(rule, most)
        white = AR2(first=np.zeros(()), second=np.zeros(()))
        noise = levels[0].persistence.typical if levels else white
        rho = float(noise.first)
        for cuts in partitions:
            counts = [s.count(rule.max_factors, rho) for s in self.segments(cuts)]
            most = min(most, int(np.ceil(np.median(counts))))
        # A count at its cap is no estimate, and so many factors would absorb any change.
        # Persistent or correlated noise does not fool Onatski's.
        if rule.generous.is_capped(found.spectrum):
            most = min(most, choose_n_factors(found.spectrum, "ed", rule.max_factors))
        return max(most, 1), noise.dependence
