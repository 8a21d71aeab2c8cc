"""The test of whether some series' own part changes in level or in variance."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from .._calibration import DrawPlan, Outcome, Sampler, noise_sampler
from .._factors import Array, Residuals
from .._statistics import (
    MIN_WINDOW_ROWS,
    Dates,
    Progress,
    aligned_edges,
    even_edges,
    moment_progress,
    noise_scores,
    own_change_paths,
    own_step_paths,
    pooled_evidence,
)
from ._test import Profile, StretchTest

if TYPE_CHECKING:
    from ._examiner import Examiner

# The rows are averaged in this many blocks, of at least this many rows.
_MOST_BLOCKS, _BLOCK_ROWS = 96, 2
# Each side of a date has this many, of which two may serve only as lags.
_FEWEST_BLOCKS = 3
# The date rests on at most this many of the series, those with the most evidence.
_MOST_DATED = 32
# Beyond this, the autocorrelation within regimes would make any date plausible.
_MAX_PERSISTENCE = 0.95
# Heavy tails and correlated series overstate the evidence on a date this much.
_INFLATION = 1.5


class NoiseTest(StretchTest):
    """Pools each series' likelihood ratios for a step in its residuals, and in their size."""

    name = "noise"

    @classmethod
    def on(cls, examiner: "Examiner", start: int, stop: int) -> "NoiseTest | None":
        rows, levels = examiner.residuals(start, stop)
        if not levels or len(rows) < max(MIN_WINDOW_ROWS, 2 * examiner.min_size):
            return None
        return cls(rows, levels[0], examiner.min_size, examiner.method.plan)

    def __init__(
        self, rows: Array, residuals: Residuals, min_size: int, plan: DrawPlan
    ) -> None:
        super().__init__(rows, residuals.factors.shape[1], min_size, plan)
        n_blocks = min(len(rows) // _BLOCK_ROWS, _MOST_BLOCKS)
        self.residuals, self._edges = residuals, even_edges(len(rows), n_blocks)
        self._shortest = max(n_blocks * min_size // len(rows), _FEWEST_BLOCKS)
        self._scores, self._seen = noise_scores(residuals, self._edges)
        self._ratios = own_step_paths(self._scores, self._shortest)

    @cached_property
    def path(self) -> Array:
        return pooled_evidence(self._ratios)

    @property
    def candidates(self) -> Array:
        return self.rows[self._edges[self._shortest : -self._shortest]]

    @cached_property
    def date(self) -> int:
        allowed = self._evidence[self.min_size : -self.min_size]
        return int(self.rows[self.min_size + allowed.argmax()])

    @cached_property
    def _evidence(self) -> Array:
        """Return each row's likelihood ratio, in the series that seem to have changed."""
        errors, weights = self._suspects
        return own_change_paths(errors) @ weights

    @cached_property
    def _suspects(self) -> tuple[Array, Array]:
        """Return the residuals of the series that seem to have changed, and their weights."""
        ratios = self._ratios[self.path.argmax()].reshape(2, -1).max(axis=0)
        chosen = np.argsort(-ratios)[:_MOST_DATED]
        errors = self.residuals.of_series(chosen)
        # A persistent series tells less than its rows suggest.
        sides = np.split(
            np.nan_to_num(errors), [self._edges[self._shortest + self.path.argmax()]]
        )
        steady = np.vstack([side - side.mean(axis=0) for side in sides])
        rho = (steady[1:] * steady[:-1]).sum(axis=0) / ((steady**2).sum(axis=0) + 1e-9)
        rho = rho.clip(0, _MAX_PERSISTENCE)
        chances = expit(ratios[chosen] / 2 - np.log(2 * len(ratios)))
        return errors, chances * (1 - rho) / (1 + rho)

    def progress(self, row: int) -> Progress:
        errors, weights = self._suspects
        return Progress(moment_progress(errors[..., None], row, True, True) @ weights)

    def _profile(self, position: int) -> Profile:
        return Profile(self.rows[1:], self._evidence[1:-1], _INFLATION)

    def _known_outcome(self, row: int) -> Outcome | None:
        edges = aligned_edges(row, len(self.rows), len(self._scores), _FEWEST_BLOCKS)
        if edges is None:
            return None
        scores, seen = noise_scores(self.residuals, edges)
        dates = Dates.only(int(edges.searchsorted(row)), len(scores))
        path = pooled_evidence(own_step_paths(scores, dates.min_size))
        return self._drawn(path[dates.among][0], noise_sampler(scores, seen, dates))

    def _sampler(self) -> Sampler:
        return noise_sampler(self._scores, self._seen, Dates(self._shortest))
