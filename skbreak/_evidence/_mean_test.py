"""The test of whether the means take a step."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from .._calibration import DrawPlan, Outcome, Sampler, step_sampler
from .._factors import Array
from .._statistics import (
    Dates,
    Progress,
    aligned_edges,
    as_stack,
    even_edges,
    innovations,
    mean_path,
    moment_progress,
    step_path,
    whiten,
)
from ._test import Profile, StretchTest

if TYPE_CHECKING:
    from ._examiner import Examiner

# Rows are averaged in groups, so that the draws cost the same for any length. With fewer
# groups to a regime than this, the other steps would pass for persistence.
_GROUPS_PER_REGIME, _GROUPS_RANGE = 10, (128, 1000)
_GROUPS_PER_FACTOR, _MOST_OFFSETS = 4, 6
# Smooth factors need this many lags. Others get one, since more would track a step.
_LAGS = 2


class MeanTest(StretchTest):
    """A likelihood ratio test for a step in a VAR(1) of the factors."""

    name = "mean"

    @classmethod
    def on(cls, examiner: "Examiner", start: int, stop: int) -> "MeanTest | None":
        base = examiner.factor_test(start, stop)
        if not base or len(base.rows) < _GROUPS_PER_FACTOR * (base.n_factors + 2):
            return None
        return cls(base.rows, base.factors, examiner.min_size, examiner.method.plan)

    def __init__(
        self, rows: Array, factors: Array, min_size: int, plan: DrawPlan
    ) -> None:
        super().__init__(rows, factors.shape[1], min_size, plan)
        self.factors, n_rows = whiten(factors, center=True), len(rows)
        wanted = int(np.clip(_GROUPS_PER_REGIME * n_rows // min_size, *_GROUPS_RANGE))
        n_groups = min(n_rows, max(wanted, _GROUPS_PER_FACTOR * (self.n_factors + 2)))
        # Where the groups begin must not matter, so several offsets are averaged.
        offsets = even_edges(
            n_rows // n_groups, min(n_rows // n_groups, _MOST_OFFSETS)
        )[:-1]
        self._edges = offsets[:, None] + even_edges(n_rows - offsets[-1], n_groups)
        self._shortest = max(n_groups * min_size // n_rows, _LAGS + 1)
        self._groups = [self._means(edges) for edges in self._edges]
        shocks = np.array(
            [whiten(innovations(each)[0], False) for each in self._groups]
        )
        self._n_lags = _LAGS if np.sum(shocks[:, 1:] * shocks[:, :-1]) > 0 else 1

    @cached_property
    def path(self) -> Array:
        stack = np.transpose(self._groups, (2, 0, 1))
        return step_path(stack, self._shortest, self._n_lags).mean(axis=0)

    @property
    def least_pvalue(self) -> float:
        return float(chdtrc(self.n_factors, self.statistic))

    @property
    def candidates(self) -> Array:
        return self.rows[
            self._edges[len(self._edges) // 2, self._shortest : -self._shortest]
        ]

    @cached_property
    def plain_path(self) -> Array:
        """Return the likelihood ratio of a step at each row, as if rows were independent."""
        return mean_path(self.factors)

    @cached_property
    def date(self) -> int:
        first = _LAGS + 1
        low = max(self.min_size, first)
        allowed = self._evidence[low - first : len(self.rows) - low - first + 1]
        return int(self.rows[low + allowed.argmax()])

    @cached_property
    def _evidence(self) -> Array:
        """Return the statistic on single rows. Without lags, a drift would set the date."""
        return step_path(as_stack(self.factors), _LAGS + 1, _LAGS)[0]

    def progress(self, row: int) -> Progress:
        return Progress(moment_progress(self.factors[:, None], row, True, False)[:, 0])

    def _profile(self, position: int) -> Profile:
        return Profile(self.rows[_LAGS + 1 : -_LAGS], self._evidence, 1.0)

    def _means(self, edges: Array) -> Array:
        sums = np.add.reduceat(self.factors[: edges[-1]], edges[:-1])
        return whiten(sums / np.diff(edges)[:, None], center=True)

    def _known_outcome(self, row: int) -> Outcome | None:
        edges = aligned_edges(row, len(self.rows), len(self._groups[0]), _LAGS + 1)
        if edges is None:
            return None
        means = self._means(edges)
        dates = Dates.only(int(edges.searchsorted(row)), len(means))
        path = step_path(as_stack(means), dates.min_size, self._n_lags)
        return self._drawn(
            dates.largest(path)[0, 0], step_sampler([means], dates, self._n_lags)
        )

    def _sampler(self) -> Sampler:
        return step_sampler(self._groups, Dates(self._shortest), self._n_lags)
