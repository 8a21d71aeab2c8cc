"""The step "difference": a series that wanders is replaced by its moves.

`wandering` decides which series those are. Rows need not be neighbours, as in a shuffled
fold. A random walk moves by its drift times the periods between them, and by their square
root otherwise, so a longer move is scaled back by both.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, block_slices
from .._factors.moments import column_moments
from .._records import stored
from .base import Rows, Series


@stored
class Difference(NamedTuple):
    """A move over several periods is scaled to be like a move over one."""

    columns: Array
    drifts: Array  # the mean move in a period
    last: Array  # the latest row

    @classmethod
    def fit(cls, series: Series) -> "Difference | None":
        """Take the series that wander."""
        if len(columns := series.wandering) == 0:
            return None
        lags = series.rows.lags[1:]
        drifts = np.empty(len(columns))
        for part in block_slices(len(columns), len(lags), fits_cache=True):
            moves = np.diff(series.read(columns[part]), axis=0)
            drifts[part] = column_moments(moves / lags[:, None], weights=lags).means
        return cls(columns, drifts, last=np.full(len(columns), np.nan))

    @property
    def done(self) -> Array:
        return np.ones(len(self.columns), dtype=bool)

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Difference"]:
        moves = cells - rows.before(cells, self.last)
        is_long = rows.lags > 1
        lags = rows.lags[is_long, None]
        surprises = moves[is_long] - self.drifts * lags
        moves[is_long] = self.drifts + surprises / np.sqrt(lags)
        return moves, self._replace(last=cells[-1].copy())
