"""Straight lines, as an interpolation leaves them.

A row lies on a line if the move into it equals the move out of it. Rounding does that now and
then, anywhere. An interpolation does it for most rows of one stretch, and nowhere else.
"""

import numpy as np

from .._arrays import Array, block_slices, random_sample
from .._factors.moments import Moments
from .._factors.residuals import TELLING_ROWS
from .base import LEAST_RUN, STRAY_SHARE, Filled


def find_lines(values: Array, moments: Moments) -> list[Filled]:
    """Return the rows that lie on straight lines, of series that have them for a while."""
    if len(values) < 4 * LEAST_RUN:
        return []
    # At even steps, the screen could meet only the rows that were observed.
    rows = 1 + random_sample(len(values) - 2, TELLING_ROWS)
    counts = np.zeros(values.shape[1], dtype=np.intp)
    for part in block_slices(len(rows), len(counts), fits_cache=True):
        are_on_lines = _are_on_lines(*(values[rows[part] + k] for k in (-1, 0, 1)))
        counts += are_on_lines.sum(axis=0)
    found = []
    for column in np.flatnonzero((counts >= LEAST_RUN) & (moments.variances > 0)):
        series = values[:, column]
        on_line = _are_on_lines(series[:-2], series[1:-1], series[2:])
        # The rows in which most lie on lines, beyond a share that rounding can give.
        sums = np.append(0, np.cumsum(on_line - 0.25))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
        start = int(np.argmin(sums[: stop + 1]))
        inside = on_line[start:stop]
        others = np.delete(on_line, slice(start, stop))
        firsts = np.flatnonzero(np.diff(inside, prepend=False) & inside)
        # Rounding makes lines too, but not at the even steps of a lower frequency.
        is_even = len(firsts) < 3 or np.diff(firsts).std() < np.diff(firsts).mean() / 3
        is_apart = len(others) >= STRAY_SHARE * len(values) and others.mean() < 0.03
        lined = 1 + start + np.flatnonzero(inside)
        # Padding, and a rounded series that is calm, stay at the same few values.
        varies = len(np.unique(series[lined])) >= max(LEAST_RUN, 0.8 * len(firsts))
        if is_apart and is_even and varies and stop - start >= 3 * LEAST_RUN:
            found.append(Filled(int(column), lined))
    return found


def _are_on_lines(before: Array, now: Array, after: Array) -> Array:
    first = np.subtract(now, before, dtype=float)
    second = np.subtract(after, now, dtype=float)
    return np.abs(second - first) <= 0.01 * np.abs(first)
