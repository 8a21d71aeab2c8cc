"""The test of whether the loadings change, whatever the volatility does."""

from functools import cached_property

import numpy as np

from .._calibration import DrawPlan, Sampler, sign_flips
from .._factors import Array, Extraction, Residuals, count_weak_factors
from .._statistics import (
    MIN_WINDOW_ROWS,
    block_edges,
    block_windows,
    loading_path,
    loading_scores,
    window_terms,
)
from ._test import Profile, StretchTest

# Decorrelating the residuals costs the square of the series for each row.
_MOST_DECORRELATED = 400
# The series' noise is correlated, which overstates the evidence on a date this much.
_INFLATION = 1.5
# The name of the test that stands in for this one near an end.
END_TEST = "ends"


def residual_levels(
    values: Array, found: Extraction, n_factors: int
) -> list[Residuals]:
    """Return the residuals of ``n_factors`` factors, then of any weak ones as well.

    A change can hide from either: in factors left out, or by becoming a factor.
    """
    most = min(found.directions.shape[1], found.spectrum.rank - 1)
    n_factors = min(n_factors, most, min(found.spectrum.shape) // 2)
    n_all = min(n_factors + count_weak_factors(found.spectrum, n_factors), most)
    sizes = sorted({n_factors, n_all}) if n_factors > 0 else []
    return [Residuals.of(values, found.leading(values, size)) for size in sizes]


def middle_date(path: Array) -> int:
    """Return the median of the date's posterior, which beats its mode on noisy data."""
    chances = np.exp((path - path.max()) / (2 * _INFLATION)).cumsum()
    return int(np.searchsorted(chances, chances[-1] / 2))


class LoadingTest(StretchTest):
    """The largest statistic over windows of blocks, and over the sets of factors."""

    name = "loadings"

    def __init__(
        self, rows: Array, levels: list[Residuals], min_size: int, plan: DrawPlan
    ) -> None:
        super().__init__(rows, min_size, plan)
        self.levels, self.edges = levels, block_edges(len(rows))
        n_blocks = len(self.edges) - 1
        shortest = np.clip(round(n_blocks * min_size / len(rows)), 2, n_blocks // 2)
        self.windows = block_windows(n_blocks, int(shortest))

    @property
    def is_possible(self) -> bool:
        if not self.levels:
            return False
        # Each half of the blocks fits its own constant loadings.
        needed = 4 * self.levels[-1].factors.shape[1]
        return len(self.rows) >= max(MIN_WINDOW_ROWS, 2 * self.min_size, needed)

    @cached_property
    def terms(self) -> Array:
        # Weak factors are the sign that the residuals are correlated.
        is_narrow = len(self.levels[0].loadings) <= _MOST_DECORRELATED
        sums = (
            loading_scores(level, self.edges, is_narrow and has_weak > 0)
            for has_weak, level in enumerate(self.levels)
        )
        return np.concatenate([window_terms(each, self.windows) for each in sums])

    @cached_property
    def by_window(self) -> Array:
        return self.terms.sum(axis=(1, 2)).reshape(len(self.levels), -1).max(axis=0)

    @property
    def statistic(self) -> float:
        return float(self.by_window.max())

    @property
    def n_factors(self) -> int:
        return self.levels[0].factors.shape[1]

    @property
    def candidates(self) -> Array:
        """Return the positions that `path` refers to: the edges of the blocks."""
        return self.rows[self.edges[np.unique(self.windows)[1:]]]

    @property
    def path(self) -> Array:
        """Return the largest statistic among the windows with an end at each edge."""
        ends = np.unique(self.windows)[1:]
        has_end = (self.windows == ends[:, None, None]).any(axis=2)
        return np.where(has_end, self.by_window, -np.inf).max(axis=1)

    @property
    def peak(self) -> int:
        return self.date

    @cached_property
    def date(self) -> int:
        """Date the clearer end of the best window."""
        first, end = self.edges[self.windows[self.by_window.argmax()]]
        n_rows, options = len(self.rows), []
        for start, stop in [(0, end), (first, n_rows)] if first else [(0, n_rows)]:
            low, high = self.min_size, n_rows - self.min_size
            path = self._path if stop - start == n_rows else self._between(start, stop)
            low, high = max(low, start), min(high, stop)
            allowed = path[low - start : high - start + 1]
            options.append((allowed.max(), low + middle_date(allowed)))
        return int(self.rows[max(options)[1]])

    def _profile(self, position: int) -> Profile:
        return Profile(self.rows[1:], self._path[1:-1], _INFLATION)

    @cached_property
    def _path(self) -> Array:
        return self._between(0, len(self.rows))

    def _between(self, start: int, stop: int) -> Array:
        focus = self.min_size, len(self.rows) - self.min_size
        paths = [loading_path(level, start, stop, focus) for level in self.levels]
        return np.mean(paths, axis=0)

    def _sampler(self) -> Sampler:
        return sign_flips(self.terms)
