"""The tests that can be run on each stretch of a sample."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._calibration import Outcome
from .._factors import (
    MOST_WEAK,
    Array,
    Extraction,
    NoVariationError,
    Residuals,
    candidate_limit,
    choose_n_factors,
    even_factors,
    extract_factors,
    is_truncated,
    observed_per_row,
    quick_count,
    residual_levels,
    ridge_for_ties,
    without_step,
)
from ._factor_test import FactorTest
from ._method import Method
from ._sample import Sample
from ._table import TESTS
from ._test import StretchTest

# The stricter of Bai and Ng's criteria, as the pieces that it counts in are short.
_WITHIN_CRITERION = "ic_p2"
# Onatski's, which narrow panels and correlated noise do not fool.
_CAPPED_CRITERION = "ed"
# Most pieces hold no break, unless there are many. Shorter ones count badly.
_PIECES, _PIECE_ROWS = 4, 16
# Beside the main test, the others stop drawing once their p-value must exceed this.
_FAR_FROM_REJECTING = 0.1


class Examiner:
    """Sets up each test of each stretch, once."""

    def __init__(self, sample: Sample, method: Method) -> None:
        self.sample, self.method = sample, method
        found = sample.extraction
        self.min_size = method.min_size(len(found.rows), found.n_factors)
        # A stretch may not take more factors than the shortest regime can estimate.
        room = self.min_size - method.statistic.rows_per_regime(0)
        self._rule = replace(
            sample.rule, max_factors=min(sample.rule.max_factors, room)
        )
        self._factor_tests: dict[tuple[int, int, int], FactorTest] = {}
        self._other_tests: dict[tuple[str, int, int], StretchTest | None] = {}
        self.whole = self._factor_test(0, sample.n_rows, found)

    @property
    def most_breaks(self) -> int:
        """Return how many breaks the sample has room for."""
        return len(self.whole.rows) // self.min_size - 1

    @property
    def main_test(self) -> StretchTest | None:
        """Return the full-sample test that gives the headline p-value."""
        if self.method.is_on_residuals:
            return self.test(self.method.headline, 0, self.sample.n_rows)
        return self.factor_test(0, self.sample.n_rows)

    def with_trim(self, trim: int) -> "Examiner":
        """Return the examiner of the same sample with another shortest regime."""
        return Examiner(self.sample, replace(self.method, trim=trim))

    def room(self, position: int, others: list[int]) -> int:
        """Count the usable rows from a position to the nearest of ``others``, or an end."""
        edges = self.sample.usable_before(self.sample.edges(others))
        return int(np.abs(edges - self.sample.usable_before([position])).min())

    def has_room(self, position: int, others: list[int]) -> bool:
        """Tell whether a break beside ``others`` leaves every regime long enough."""
        return self.room(position, others) >= self.min_size

    def full_sample_outcomes(self, alpha: float | None) -> dict[str, Outcome]:
        """Run each test on the full sample, with enough draws for its share of ``alpha``."""
        outcomes = {}
        for name, share in reversed(self.method.shares.items()):
            test, limit = self.main_test, None
            if name != self.method.headline:
                test = self.test(name, 0, self.sample.n_rows)
                limit = _FAR_FROM_REJECTING
            if test:
                outcomes[name] = test.outcome(alpha and alpha * share, limit)
        return outcomes

    def tests(
        self, names: Iterable[str], start: int, stop: int, keep_factors: bool = True
    ) -> list[StretchTest]:
        """Return those of the named tests that rows ``start:stop`` allow."""
        tests = (self.test(name, start, stop, keep_factors) for name in names)
        return [test for test in tests if test]

    def test(
        self, name: str, start: int, stop: int, keep_factors: bool = True
    ) -> StretchTest | None:
        """Return one test of rows ``start:stop``, if they allow it."""
        if self.method.is_papers and name == self.whole.name:
            return self.factor_test(start, stop, keep_factors)
        if (key := (name, start, stop)) not in self._other_tests:
            is_long = stop - start >= 2 * self.min_size
            self._other_tests[key] = TESTS[name](self, start, stop) if is_long else None
        return self._other_tests[key]

    def factor_test(
        self, start: int, stop: int, keep_factors: bool = True
    ) -> FactorTest | None:
        """Return the test on the factors of rows ``start:stop``, if they allow it.

        With ``keep_factors`` they get at least the full sample's number of factors:
        on fewer rows the criterion can miss the very ones that show a break.
        """
        if (start, stop) == (0, self.sample.n_rows):
            return self.whole if self.whole.is_possible else None
        if stop - start < 2 * self.min_size or not (found := self.extract(start, stop)):
            return None
        fewest = self.sample.extraction.n_factors
        # On a large panel it misses little, and noise components take many passes.
        is_large = is_truncated(found.spectrum.shape, fewest)
        may_add = keep_factors and not is_large and not self._rule.is_passthrough
        if may_add and found.n_factors < fewest:
            rule = replace(self._rule, n_factors=fewest)
            found = self.sample.extract(start, stop, rule) or found
        test = self._factor_test(start, stop, found)
        return test if test.is_possible else None

    def residuals(
        self, start: int, stop: int, step: int | None = None
    ) -> tuple[Array, list[Residuals]]:
        """Return a stretch's usable positions, and its `residual_levels` if it has any.

        A ``step`` in the means at that position is taken out first.
        """
        values, rule = self.sample.values[start:stop], self.sample.rule
        found = None if rule.is_passthrough else self.extract(start, stop)
        if found and step:
            values = without_step(values, step - start)
            try:
                found = extract_factors(values, self._rule, lambda n: n + MOST_WEAK)
            except NoVariationError:
                found = None
        if not found:
            return np.empty(0, dtype=np.intp), []
        n_factors = self.n_within
        if not self._is_count_given:
            n_factors = min(n_factors, self._count(found))
        return start + found.rows, residual_levels(values, found, n_factors)

    @cached_property
    def n_within(self) -> int:
        """Return the number of factors within a regime, which no break adds to."""
        sample = self.sample
        if self._is_count_given:
            return sample.extraction.n_factors
        most = min(self._count(sample.extraction), sample.extraction.n_factors)
        rows = self.whole.rows
        n_pieces = min(_PIECES, len(rows) // _PIECE_ROWS)
        if most == 1 or n_pieces < 2 or not self.whole.is_possible:
            return most
        partitions = [np.arange(1, n_pieces) * len(rows) // n_pieces]
        if len(self.whole.partition) > 1:
            partitions.append(self.whole.partition)
        levels = residual_levels(sample.values, sample.extraction, most)
        rho = float(levels[0].persistence.typical.first) if levels else 0.0
        for cuts in partitions:
            pieces = (sample.values[a:b] for a, b in pairwise(sample.edges(rows[cuts])))
            counts = [
                quick_count(piece, _WITHIN_CRITERION, sample.rule.max_factors, rho)
                for piece in pieces
            ]
            most = min(most, int(np.ceil(np.median(counts))))
        spectrum, cap = sample.extraction.spectrum, sample.rule.max_factors
        # A count at its cap is no estimate, and so many factors would absorb any change.
        if most == candidate_limit(cap, spectrum.shape):
            most = choose_n_factors(spectrum, _CAPPED_CRITERION, cap)
        return max(most, 1)

    @property
    def _is_count_given(self) -> bool:
        return self.method.is_on_residuals and isinstance(
            self.sample.rule.n_factors, int
        )

    def _count(self, found: Extraction) -> int:
        most = min(self.sample.rule.max_factors, len(found.spectrum.eigenvalues))
        return max(1, choose_n_factors(found.spectrum, _WITHIN_CRITERION, most))

    def extract(self, start: int, stop: int) -> Extraction | None:
        """Return the factors that the rule finds in a stretch, or None if it is flat."""
        if (start, stop) == (0, self.sample.n_rows):
            return self.sample.extraction
        rule, whole = self._rule, self.sample.extraction
        if whole.has_gaps:
            # A criterion takes filled gaps for data, and can count more factors than a
            # sparse row has series. Such rows would seem to lack a factor.
            low, high = self.sample.usable_before([start, stop])
            most = max(
                self._row_counts[low:high].min(initial=2 * rule.max_factors) // 2,
                whole.n_factors,
            )
            rule = replace(rule, max_factors=min(rule.max_factors, int(most)))
        return self.sample.extract(start, stop, rule)

    @cached_property
    def _row_counts(self) -> Array:
        found = self.sample.extraction
        columns = np.flatnonzero(found.model.support)
        return observed_per_row(self.sample.values, columns)[found.rows]

    def _factor_test(self, start: int, stop: int, found: Extraction) -> FactorTest:
        key, rule = (start, stop, found.n_factors), self._rule
        if key not in self._factor_tests:
            # Factors passed through do not show how wide their panel was.
            n_series = (
                len(found.rows) if rule.is_passthrough else found.spectrum.shape[1]
            )
            values = self.sample.values[start:stop]
            self._factor_tests[key] = FactorTest(
                start + found.rows,
                self.method.statistic.whiten(even_factors(values, found), rule.center),
                n_series,
                ridge_for_ties(values, found),
                self.method,
                self.min_size,
            )
        return self._factor_tests[key]
