"""The test of whether the means take a step."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from .._calibration import DrawPlan, Sampler, step_sampler
from .._factors import Array
from .._statistics import as_stack, best_step, mean_path, step_statistics, whiten
from ._test import Profile, StretchTest

# The rows are averaged into about this many groups, or this many for each factor. A
# step survives that, and the draws then cost the same for any length.
_GROUPS, _GROUPS_PER_FACTOR = 48, 4
# Beyond this, the autocorrelation within regimes would make any date plausible.
_MAX_PERSISTENCE = 0.95


class MeanTest(StretchTest):
    """A likelihood ratio test for a step in a VAR(1) of the factors."""

    name = "mean"

    def __init__(
        self, rows: Array, factors: Array, min_size: int, plan: DrawPlan
    ) -> None:
        super().__init__(rows, min_size, plan)
        self.factors = whiten(factors, center=True)

    @property
    def is_possible(self) -> bool:
        needed = _GROUPS_PER_FACTOR * (self.factors.shape[1] + 2)
        return len(self.rows) >= max(needed, 2 * self.min_size)

    @cached_property
    def statistic(self) -> float:
        groups, shortest = self._groups
        return float(step_statistics(as_stack(groups), shortest)[0, 0])

    @cached_property
    def date(self) -> int:
        """Date the clearer end of the best window."""
        start, stop = self._step
        is_start = start > 0 and self.path[start] > self.path[stop]
        return int(self.rows[start if is_start else stop])

    @cached_property
    def path(self) -> Array:
        return mean_path(self.factors)

    def _profile(self, position: int) -> Profile:
        k = np.clip(np.searchsorted(self.rows, position), 1, len(self.rows) - 1)
        before, after = np.split(self.factors, [k])
        step = after.mean(axis=0) - before.mean(axis=0)
        noise = np.concatenate([(g - g.mean(axis=0)) @ step for g in (before, after)])
        rho = noise[1:] @ noise[:-1] / (noise @ noise + np.finfo(float).tiny)
        rho = np.clip(rho, 0, _MAX_PERSISTENCE)
        return Profile(self.rows[1:], self.path[1:-1], (1 + rho) / (1 - rho))

    @cached_property
    def _step(self) -> tuple[int, int]:
        return best_step(self.factors, self.min_size)

    @cached_property
    def _groups(self) -> tuple[Array, int]:
        """Return the whitened means of the groups, and how many make a regime."""
        n_rows, size = self.factors.shape
        n_groups = min(n_rows, max(_GROUPS, _GROUPS_PER_FACTOR * (size + 2)))
        # A group that straddled the step would blur it.
        parts = [
            np.linspace(
                a, b, max(1, round(n_groups * (b - a) / n_rows)), endpoint=False
            )
            for a, b in pairwise(sorted({0, *self._step, n_rows}))
        ]
        starts = np.unique(np.concatenate(parts).round().astype(np.intp))
        lengths = np.diff(starts, append=n_rows)[:, None]
        means = np.add.reduceat(self.factors, starts) / lengths
        shortest = np.clip(len(starts) * self.min_size // n_rows, 2, len(starts) // 2)
        return whiten(means, center=True), int(shortest)

    def _sampler(self) -> Sampler:
        return step_sampler(*self._groups)
