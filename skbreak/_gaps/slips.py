"""Lone values that are far too large or too small, as a slip of units makes them.

One such cell can hold most of a series' variance. A crash looks the same in any one series,
so a cell is a slip only if the other series of its row are as usual.
"""

import numpy as np

from .._arrays import Array, block_slices
from .._factors.moments import Moments, column_moments
from .._timeseries import robust_deviation
from .base import LEAST_REPEATS, LEAST_RUN, Filled

# Even returns with heavy tails seldom lie this many deviations out.
_FAR = 20
# No price moves by this factor and back in two rows.
_LEAST_FACTOR = 8


def find_slips(values: Array, moments: Moments) -> list[Filled]:
    """Return such cells, in rows where the other series are as usual."""
    found = _slips_of_levels(values, moments)
    n_series = len(moments.varying)
    # Where half of the series are wild, or the only one, nothing tells a slip from a crash.
    most_wild = min(max(n_series / 10, 2), n_series / 2)
    for column in _with_spikes(values, moments):
        rows = find_spikes(np.asarray(values[:, column], dtype=float))
        others = moments.standardize(values[rows]).read(slice(None), slice(None))
        n_wild = np.sum(np.abs(others) > 3, axis=1)
        # A series that joins in a crash may go on alone for a few rows.
        if len(rows) and np.all(n_wild <= most_wild):
            found.append(Filled(int(column), rows))
    return found


def _with_spikes(values: Array, moments: Moments) -> Array:
    """Return the columns in which a few cells may hold most of the variance."""
    counts, means, variances = moments
    # Beside such cells, the first rows or the last have little of the variance.
    n_rows = len(values) // 20 + LEAST_RUN
    ends = (column_moments(values[at]) for at in (slice(n_rows), slice(-n_rows, None)))
    is_quiet = np.min([end.variances for end in ends], axis=0) < variances / 2
    suspects = np.flatnonzero(is_quiet & (counts >= 2 * LEAST_RUN))
    reach = np.empty(len(suspects))
    for part in block_slices(len(suspects), len(values), fits_cache=True):
        at = suspects[part]
        furthest = np.fmax.reduce(np.abs(values[:, at] - means[at]))
        reach[part] = furthest / np.sqrt(variances[at])
    return suspects[reach**2 > np.minimum(counts[suspects] / 4, 20)]


def find_spikes(series: Array) -> Array:
    """Return a few rows that lie far out in a continuous series, and double its deviation."""
    rows = np.flatnonzero(~np.isnan(series))
    squares = (series[rows] - np.median(series[rows])) ** 2
    usual = np.sort(squares)[: -max(LEAST_REPEATS + 1, len(rows) // 100)].mean()
    is_wild = (squares > _FAR**2 * usual) & (np.median(squares) > 0)
    return rows[is_wild & (squares[is_wild].sum() > 0.75 * squares.sum())]


def _slips_of_levels(values: Array, moments: Moments) -> list[Filled]:
    """Return those of positive series, whose level may range too widely to show them."""
    columns = moments.varying[~np.any(values[:LEAST_RUN, moments.varying] <= 0, axis=0)]
    found = []
    for column in columns:
        series = np.asarray(values[:, column], dtype=float)
        if not 0 < _LEAST_FACTOR * np.nanmin(series) < np.nanmax(series):
            continue
        moves = np.diff(np.log(series))
        # Small counts mostly stand still, and otherwise double.
        usual = robust_deviation(moves[moves != 0, None])[0]
        least = max(np.log(_LEAST_FACTOR), _FAR * usual)
        signs = np.sign(moves) * (np.abs(moves) > least)
        rows = 1 + np.flatnonzero(signs[1:] * signs[:-1] < 0)
        if 0 < len(rows) <= max(LEAST_REPEATS, len(series) // 1000):
            found.append(Filled(int(column), rows))
    return found
