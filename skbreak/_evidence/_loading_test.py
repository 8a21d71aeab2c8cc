"""The test of whether the loadings change, whatever the volatility does."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from .._calibration import DrawPlan, Outcome, Sampler, sign_flips
from .._factors import Array, Residuals
from .._statistics import (
    MIN_SIDE_ROWS,
    MIN_WINDOW_ROWS,
    Likeness,
    Progress,
    WindowScan,
    loading_likeness,
    loading_path,
    loading_progress,
    run_edges,
    scan_date,
    scan_windows,
)
from ._test import Profile, StretchTest

if TYPE_CHECKING:
    from ._examiner import Examiner

# Decorrelating the residuals costs the square of the series for each row.
_MOST_DECORRELATED = 400
# The series' noise is correlated, which overstates the evidence on a date this much.
_INFLATION = 1.5
_ROWS_PER_FACTOR = 4


def middle_date(path: Array) -> int:
    """Return the median of the date's posterior, which beats its mode on noisy data."""
    chances = np.exp((path - path.max()) / (2 * _INFLATION)).cumsum()
    return int(np.searchsorted(chances, chances[-1] / 2))


class LoadingTest(StretchTest):
    """The largest statistic over windows of rows, each averaged over the sets of factors."""

    name = "loadings"

    @classmethod
    def on(
        cls,
        examiner: "Examiner",
        start: int,
        stop: int,
        step: int | None = None,
        trim: float | None = None,
    ) -> "LoadingTest | None":
        """Set up the test, which may have a ``trim`` of its own.

        A ``step`` in the means at that position is taken out first.
        """
        rows, levels = examiner.residuals(start, stop, step)
        min_size = int(trim * len(rows)) if trim else examiner.min_size
        needed = max(
            (_ROWS_PER_FACTOR * e.factors.shape[1] for e in levels), default=np.inf
        )
        if len(rows) < max(MIN_WINDOW_ROWS, 2 * min_size, needed):
            return None
        return cls(rows, levels, min_size, examiner.method.plan)

    def __init__(
        self, rows: Array, levels: list[Residuals], min_size: int, plan: DrawPlan
    ) -> None:
        super().__init__(rows, levels[0].factors.shape[1], min_size, plan)
        self.levels = [level.prewhitened for level in levels]

    @cached_property
    def scan(self) -> WindowScan:
        edges = run_edges(len(self.rows), self.levels[0].loadings.size)
        return scan_windows(self._likenesses(edges), edges, self.min_size)

    @cached_property
    def statistic(self) -> float:
        return float(self.scan.statistics.max())

    @property
    def least_pvalue(self) -> float:
        return float(ndtr(-self.statistic))

    @property
    def candidates(self) -> Array:
        return self.rows[np.unique(self.scan.windows)[1:]]

    @property
    def path(self) -> Array:
        """Return the largest statistic among the windows that end at each candidate."""
        windows = self.scan.windows
        has_end = (windows == np.unique(windows)[1:, None, None]).any(axis=2)
        return np.where(has_end, self.scan.statistics, -np.inf).max(axis=1)

    @cached_property
    def date(self) -> int:
        allowed = self._evidence[self.min_size : -self.min_size]
        return int(self.rows[self.min_size + middle_date(allowed)])

    def progress(self, row: int) -> Progress:
        return loading_progress(self.levels, row)

    def _profile(self, position: int) -> Profile:
        return Profile(self.rows[1:], self._evidence[1:-1], _INFLATION)

    @cached_property
    def _evidence(self) -> Array:
        focus = self.min_size, len(self.rows) - self.min_size
        return np.mean([loading_path(level, focus) for level in self.levels], axis=0)

    def _likenesses(self, edges: Array) -> list[Likeness]:
        # Weak factors are the sign that the residuals are correlated.
        is_narrow = len(self.levels[0].loadings) <= _MOST_DECORRELATED
        decorrelate = is_narrow and len(self.levels) > 1
        return [loading_likeness(level, edges, decorrelate) for level in self.levels]

    def _known_outcome(self, row: int) -> Outcome | None:
        if min(row, len(self.rows) - row) < MIN_SIDE_ROWS:
            return None
        edges = run_edges(len(self.rows), self.levels[0].loadings.size, row)
        scan = scan_date(self._likenesses(edges), edges, row)
        return self._drawn(scan.statistics[0], sign_flips(scan))

    def _sampler(self) -> Sampler:
        return sign_flips(self.scan)
