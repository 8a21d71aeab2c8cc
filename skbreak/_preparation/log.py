"""The step "log": positive series whose moves are in proportion to their level.

The Laplace likelihood of such moves is compared with that of even ones. A panel of prices
must get one decision, so the series follow the panel's, unless their own evidence is plain.
A stationary series needs no logarithm, so only those that wander, trend or cycle are taken.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, block_slices, even_sample
from .._records import stored
from .base import Rows, Series
from .cycles import Cycles
from .trend import Trend

_MOST_ROWS = 1000
# In a series with a cycle, a move is measured from the same phase of the cycle before.
_LAGS = 1, 4, 5, 7, 12, 24
# The log-likelihood ratio that the mean series needs, and that of a value which overrules it.
_LEAST_EVIDENCE = 0.5
_PLAIN = 0.25


@stored
class Log(NamedTuple):
    """A value of 0 or less has no logarithm, and becomes a gap."""

    columns: Array

    @classmethod
    def fit(cls, series: Series) -> "Log | None":
        """Take the series for which the logarithm evens the moves."""
        if len(positive := _positive_columns(series)) == 0:
            return None
        lags = [lag for lag in _LAGS if lag <= len(series.values) / 8]
        some = series.some_of(positive, most=16)
        lag = min(lags, key=lambda lag: np.sum(_log_spreads(series, some, lag)[0]))
        even, proportional = _log_spreads(series, positive, lag)
        if not np.any(even > proportional):
            return None
        is_raw = np.isin(positive, _not_stationary(series))
        columns = positive[is_raw]
        gains = (even - proportional)[is_raw]
        evidence = gains * series.moments.counts[columns]
        is_panels = len(columns) > 0 and evidence.mean() > _LEAST_EVIDENCE
        columns = columns[gains > (-_PLAIN if is_panels else _PLAIN)]
        return cls(columns) if len(columns) else None

    @property
    def done(self) -> Array:
        return np.ones(len(self.columns), dtype=bool)

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Log"]:
        return np.log(np.where(cells > 0, cells, np.nan)), self


def _positive_columns(series: Series) -> Array:
    # A few rows rule out most series.
    columns = series.moments.varying
    columns = columns[~np.any(series.read(columns, slice(20)) <= 0, axis=0)]
    is_positive = np.ones(len(columns), dtype=bool)
    for rows in block_slices(len(series.values), len(columns)) if len(columns) else ():
        is_positive &= ~np.any(series.values[rows][:, columns] <= 0, axis=0)
    return columns[is_positive]


def _log_spreads(series: Series, columns: Array, lag: int) -> Array:
    """Return minus the log-likelihood of a move, if moves are even and if proportional."""
    rows = even_sample(len(series.values) - lag, _MOST_ROWS)
    spreads = []
    for part in block_slices(len(columns), len(rows), fits_cache=True):
        before = series.read(columns[part], rows)
        after = series.read(columns[part], rows + lag)
        is_known = ~np.isnan(after - before)
        counts = is_known.sum(axis=0).clip(1)
        before = np.where(is_known, before, 1.0)
        after = np.where(is_known, after, 1.0)
        old = np.log(before)
        new = np.log(after)
        even = np.abs(after - before).sum(axis=0) / counts
        level = np.exp((old + new).sum(axis=0) / 2 / counts)
        proportional = np.abs(new - old).sum(axis=0) / counts * level
        spreads.append(np.log(np.array([even, proportional]) + TINY * level))
    return np.hstack(spreads)


def _not_stationary(series: Series) -> Array:
    steps = filter(None, (kind.fit(series) for kind in (Cycles, Trend)))
    return np.concatenate([series.wandering, *(step.columns for step in steps)])
