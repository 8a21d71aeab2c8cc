"""Scattered zeros, as ``fillna(0)`` leaves them.

Returns have exact zeros too, where a price did not move by a tick. But rounding takes those
from the values nearest to 0, and leaves a hole there. Filling takes them from everywhere.
"""

import numpy as np

from .._arrays import Array, block_slices
from .._factors.moments import Moments
from .base import LEAST_RUN, Filled, screened_rows

# Fewer zeros do little harm, and a few series of any real panel have as many.
_LEAST_ZEROS = 0.03
_LEAST_SERIES = 0.2
# The values nearest to 0 lie so many times as far from it as an even spread has them.
_HOLE = 1.3
# Where 0 lies so many deviations from a series' mean, it is no value of that series.
_FAR = 3


def find_zeros(values: Array, moments: Moments) -> list[Filled]:
    """Return those of series whose other values never repeat."""
    some = screened_rows(values)[0]
    blocks = block_slices(*some.shape)
    shares = sum(np.sum(some[rows] == 0, axis=0) for rows in blocks) / len(some)
    far = []
    near = []
    holes = []
    for column in np.flatnonzero((shares >= _LEAST_ZEROS) & (shares < 0.5)):
        series = np.asarray(values[:, column], dtype=float)
        rows = np.flatnonzero(series == 0)
        rest = series[np.abs(series) > 0]
        if len(rows) < LEAST_RUN / 2 or len(rest) < 3 * LEAST_RUN:
            continue
        is_scattered = np.mean(np.diff(rows) == 1) < 0.6
        has_ties = len(np.unique(rest)) < 0.9 * len(rest)
        is_whole = np.all(rest == rest.round())
        if not is_scattered or has_ties or is_whole:
            continue
        if abs(rest.mean()) > _FAR * rest.std():
            far.append(Filled(int(column), rows, value=0.0))
        elif rest.min() < 0 < rest.max():  # or else 0 is a floor
            near.append(Filled(int(column), rows, value=0.0))
            holes.append(_hole(rest, len(rows)))
    are_many = len(near) >= _LEAST_SERIES * len(moments.varying)
    return far + near if are_many and np.median(holes) < _HOLE else far


def _hole(rest: Array, n_zeros: int) -> float:
    """Return how far from 0 the nearest values lie, over what an even spread would give."""
    sizes = np.sort(np.abs(rest))
    inner = max(n_zeros // 4, 2)
    outer = min(8 * inner, len(sizes) // 2)
    return float(sizes[inner - 1] / inner / (sizes[outer - 1] / outer))
