"""The tests that can be run on each stretch of a sample."""

from dataclasses import replace

from .._factors import Extraction, is_truncated
from .._statistics import whiten
from ._factor_test import FactorTest
from ._method import Method
from ._sample import Sample
from ._test import StretchTest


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
        self.factor_tests: dict[tuple[int, int, int], FactorTest] = {}
        self.whole = self._factor_test(0, sample.n_rows, found)

    @property
    def most_breaks(self) -> int:
        """Return how many breaks the sample has room for."""
        return len(self.whole.rows) // self.min_size - 1

    def tests(
        self, start: int, stop: int, keep_factors: bool = True
    ) -> list[StretchTest]:
        """Return those of the method's tests that rows ``start:stop`` allow."""
        tests = (
            self.test(name, start, stop, keep_factors) for name in self.method.shares
        )
        return [test for test in tests if test]

    def test(
        self, name: str, start: int, stop: int, keep_factors: bool = True
    ) -> StretchTest | None:
        """Return one test of rows ``start:stop``, if they allow it."""
        return self.factor_test(start, stop, keep_factors)

    def factor_test(
        self, start: int, stop: int, keep_factors: bool = True
    ) -> FactorTest | None:
        """Return the test on the factors of rows ``start:stop``, if they allow it.

        With ``keep_factors`` they get at least the full sample's number of factors:
        on fewer rows the criterion can miss the very ones that show a break.
        """
        sample = self.sample
        if (start, stop) == (0, sample.n_rows):
            return self.whole if self.whole.is_possible else None
        if stop - start < 2 * self.min_size:
            return None
        found, fewest = (
            sample.extract(start, stop, self._rule),
            sample.extraction.n_factors,
        )
        if found is None:
            return None
        # On a large panel it misses little, and noise components take many passes.
        is_large = is_truncated(found.spectrum.shape, fewest)
        may_add = keep_factors and not is_large and not self._rule.is_passthrough
        if may_add and found.n_factors < fewest:
            rule = replace(self._rule, n_factors=fewest)
            found = sample.extract(start, stop, rule) or found
        test = self._factor_test(start, stop, found)
        return test if test.is_possible else None

    def _factor_test(self, start: int, stop: int, found: Extraction) -> FactorTest:
        key = (start, stop, found.n_factors)
        if key not in self.factor_tests:
            factors = whiten(found.factors, self._rule.center)
            self.factor_tests[key] = FactorTest(
                start + found.rows, factors, self.method, self.min_size
            )
        return self.factor_tests[key]
