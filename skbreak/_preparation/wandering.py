"""Which series wander, as prices and running totals do.

Two things must hold of such a series. Its moves grow with their span, as a random walk's do,
which no trend or step brings about. And it comes back to its mean too slowly for the rows to
rule out a unit root, which is Dickey and Fuller's test.

One series says little, so the panel is kept in view. Where most wander, the others need less
evidence. Where few do, they are the slowest of a stationary panel, unless that is beyond
doubt.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import (
    TINY,
    Array,
    Pair,
    block_slices,
    column_medians,
    even_sample,
    random_sample,
)
from .._factors.moments import Moments, column_moments
from .._timeseries import robust_deviation

_MOST_ROWS = 500
# A series needs so many values to be judged by itself.
_FEWEST_VALUES = 30
# No stationary series with rho under 0.7 has moves that grow so much.
_LEAST_GROWTH = 1.7
# A smaller share of clearly wandering series is common in prepared panels.
_LEAST_SHARE = 0.2


class _Evidence(NamedTuple):
    """Over a span of n rows a random walk moves sqrt(n) times as far as in one row."""

    share: float  # of that growth, which a series must reach
    most_returns: float  # the limit on T (1 - rho)
    least_growth: float = _LEAST_GROWTH


_BEYOND_DOUBT = _Evidence(share=0.5, most_returns=1)
_CLEAR = _Evidence(share=0.5, most_returns=14.1)
_LIKELY = _Evidence(share=0.5, most_returns=50)
_EASED = _Evidence(share=0.25, most_returns=50, least_growth=1.2)


def find_wandering(
    values: Array, moments: Moments, jumps: Callable[[], list[int]]
) -> Array:
    """Return those columns. The rows of plain ``jumps`` are asked for only if needed."""
    suspects = _slow_columns(values, moments)
    if len(suspects) == 0:
        return suspects
    span = max(len(values) // 20, 5)
    growth, returns = _measure(values, columns=suspects, span=span, jumps=[])
    if not np.any(growth > _LEAST_GROWTH):
        return suspects[:0]
    if rows := jumps():
        growth, returns = _measure(values, columns=suspects, span=span, jumps=rows)

    def passes(evidence: _Evidence) -> Array:
        least = max(evidence.share * np.sqrt(span), evidence.least_growth)
        return (growth > least) & (returns < evidence.most_returns)

    is_known = moments.counts[suspects] >= _FEWEST_VALUES
    share = np.sum(passes(_CLEAR) & is_known) / len(moments.varying)
    if share > 0.5:
        return suspects[passes(_EASED) | np.isnan(growth)]
    evidence = _LIKELY if share >= _LEAST_SHARE else _BEYOND_DOUBT
    return suspects[passes(evidence) & is_known]


def _slow_columns(values: Array, moments: Moments) -> Array:
    """Return those whose neighbouring rows correlate at over a half, from a few of them."""
    rows = random_sample(len(values) - 1, _MOST_ROWS // 4)
    is_slow = np.empty(values.shape[1], dtype=bool)
    for part in block_slices(len(is_slow), len(rows), fits_cache=True):
        moves = np.subtract(values[rows + 1, part], values[rows, part], dtype=float)
        counts, means, variances = column_moments(moves)
        is_slow[part] = (variances + means**2 < moments.variances[part]) & (counts > 0)
    return np.flatnonzero(is_slow)


def _measure(values: Array, columns: Array, span: int, jumps: list[int]) -> Pair:
    """Return how the moves grow over ``span`` rows, and T (1 - rho), without the jumps."""
    n_rows = len(values)
    lag = max(len(values) // 100, 1)
    middle = span + even_sample(n_rows - 2 * span, _MOST_ROWS)
    everywhere = even_sample(n_rows - span, 4 * _MOST_ROWS)
    growth, returns = np.empty((2, len(columns)))
    for part in block_slices(len(columns), len(everywhere), fits_cache=True):
        read = _without_jumps(values, columns[part], jumps)
        twice = 2 * read(middle)
        # A second difference has no drift, and a turn of the trend touches few of them.
        short = _deviation(read(middle - 1) - twice + read(middle + 1))
        long = _deviation(read(middle - span) - twice + read(middle + span))
        least = np.where(long > 0, TINY, np.nan)
        growth[part] = long / np.where(short > 0, short, least)
        levels = read(everywhere)
        counts, _, variances = column_moments(levels)
        # A series that swings is slow from row to row, but comes back within the span.
        speeds = [
            column_moments(read(everywhere + k) - levels).variances / k
            for k in (lag, span)
        ]
        rates = np.max(speeds, axis=0) / np.where(variances > 0, 2 * variances, np.nan)
        returns[part] = rates * n_rows * counts / len(everywhere)
    return growth, returns


def _deviation(moves: Array) -> Array:
    """Return a robust one, but not 0 for a series that mostly stands still."""
    sizes = np.nansum(np.abs(moves), axis=0) / np.sum(~np.isnan(moves), axis=0).clip(1)
    return np.maximum(robust_deviation(moves), sizes / 4)


def _without_jumps(
    values: Array, columns: Array, jumps: list[int], side: int = 4
) -> Callable[[Array], Array]:
    """Return a reader of these columns, with the regimes joined at the jumps."""

    def raw(rows: Array) -> Array:
        return np.asarray(values[np.ix_(rows, columns)], dtype=float)

    sizes = [np.zeros(len(columns))]
    for row in jumps:
        before, after = np.split(raw(np.arange(row - side, row + side)), 2)
        sizes.append(np.nan_to_num(column_medians(after) - column_medians(before)))
    offsets = np.cumsum(sizes, axis=0)
    return lambda rows: raw(rows) - offsets[np.searchsorted(jumps, rows, side="right")]
