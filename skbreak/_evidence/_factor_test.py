"""The paper's tests, which look at the factors alone."""

from functools import cached_property

import numpy as np

from .._calibration import Outcome, Sampler, known_date_test, one_break_sampler
from .._factors import Array
from .._statistics import (
    Progress,
    as_stack,
    has_singular_scores,
    likelihood_ratio_path,
    mean_long_run_variance,
    moment_progress,
    whiten_regimes,
)
from ._method import Method
from ._penalty import break_penalty, quick_partition
from ._test import Profile, StretchTest

# Even breaks that undo each other leave this share of a penalty on the one-break path.
_TRACE_OF_BREAKS = 0.5


class FactorTest(StretchTest):
    """A test of the whitened ``factors`` with one of the `STATISTICS`."""

    def __init__(
        self,
        rows: Array,
        factors: Array,
        n_series: int,
        ridge: float,
        method: Method,
        min_size: int,
    ) -> None:
        self.factors, self.n_series, self.method = factors, n_series, method
        self.kind = method.statistic.with_ridge(ridge)
        self.name, size = self.kind.name, factors.shape[1]
        self._fewest = self.kind.rows_per_regime(size)
        super().__init__(rows, size, max(min_size, self._fewest), method.plan)

    @property
    def first_candidate(self) -> int:
        return self.min_size if self.kind.is_trimmed else self._fewest

    @property
    def rows_needed(self) -> int:
        return self.kind.rows_needed(self.factors.shape[1], self.min_size)

    @cached_property
    def is_singular(self) -> bool:
        """Tell whether the statistic would have to invert a singular variance."""
        if self.kind.is_likelihood or self.kind.is_regression:
            return False
        return has_singular_scores(self.factors, self.kind.with_mean)

    @property
    def is_possible(self) -> bool:
        has_parameters = self.kind.n_free(self.n_factors) > 0
        return (
            has_parameters
            and len(self.rows) >= self.rows_needed
            and not self.is_singular
        )

    @cached_property
    def path(self) -> Array:
        return self.kind.path(as_stack(self.factors), self.first_candidate)[0]

    @property
    def candidates(self) -> Array:
        return self.rows[self.first_candidate :][: len(self.path)]

    @property
    def peak(self) -> int:
        """Return the position at which the statistic is largest."""
        return int(self.candidates[self.path.argmax()])

    def statistic_at(self, position: int) -> float:
        return float(self.path[np.abs(self.candidates - position).argmin()])

    @cached_property
    def date(self) -> int:
        """Date the break by the likelihood, whichever statistic tests it (section 4.3)."""
        path = self.path if self.kind.is_likelihood else self._likelihood(self.min_size)
        return int(self.rows[self.min_size + path.argmax()])

    def progress(self, row: int) -> Progress:
        series = self.factors[:, None]
        return Progress(moment_progress(series, row, self.kind.with_mean, True)[:, 0])

    def _profile(self, position: int) -> Profile:
        # Not so far out that a covariance would rest on a handful of rows.
        first = max(min(self.min_size, 2 * self.factors.shape[1] + 4), self._fewest)
        path, with_mean = self._likelihood(first), self.kind.with_mean
        k = np.clip(np.searchsorted(self.rows, position), first, len(self.rows) - first)
        steady = whiten_regimes(self.factors, np.array([k]), with_mean)
        inflation = max(1.0, mean_long_run_variance(steady, with_mean))
        return Profile(self.rows[first:][: len(path)], path, inflation)

    @cached_property
    def penalty(self) -> float:
        return break_penalty(self.factors, self.n_series, self.kind.with_mean)

    @cached_property
    def partition(self) -> Array:
        """Return about the breaks that the criterion picks, as rows of the factors."""
        if self.kind.is_likelihood and self.statistic < _TRACE_OF_BREAKS * self.penalty:
            return np.empty(0, dtype=np.intp)
        return quick_partition(
            self.factors, self.min_size, self.kind.with_mean, self.penalty
        )

    def _known_outcome(self, row: int) -> Outcome | None:
        if min(row, len(self.rows) - row) < self._fewest:
            return None
        options = self.kind, self.method.calibration, lambda: self.partition, self.plan
        return known_date_test(self.factors, row, *options)

    def _sampler(self) -> Sampler:
        calibration = self.method.calibration
        return one_break_sampler(
            self.factors, self.path, self.kind, calibration, lambda: self.partition
        )

    def _likelihood(self, min_size: int) -> Array:
        stack = as_stack(self.factors)
        return likelihood_ratio_path(
            stack, min_size, self.kind.with_mean, self.kind.ridge
        )[0]
