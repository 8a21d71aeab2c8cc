"""Sums over consecutive groups of rows, gathered while the rows stream by."""

from itertools import pairwise

import numpy as np

from .._factors import Array

# Groups of up to this many rows are multiplied in one call, which spares a loop.
_SHORT_GROUP = 32
# From this many entries on, a loop of additions beats NumPy's cumsum, which is serial.
_WIDE_SUM = 200


def even_edges(length: int, n_groups: int) -> Array:
    """Return the edges of groups whose lengths differ by at most 1."""
    return np.linspace(0, length, n_groups + 1).round().astype(np.intp)


def add_products(
    totals: Array, edges: Array, rows: slice, left: Array, right: Array
) -> None:
    """Add each group's ``left' right`` to its entry of ``totals``."""
    left = left.astype(right.dtype, copy=False) if right.dtype.kind == "f" else left
    cuts = np.clip(edges - rows.start, 0, len(left))
    groups = np.flatnonzero(np.diff(cuts))
    starts, stops = cuts[groups], cuts[groups + 1]
    longest = (stops - starts).max(initial=0)
    if longest > _SHORT_GROUP:
        for group, start, stop in zip(groups, starts, stops, strict=True):
            totals[group] += left[start:stop].T @ right[start:stop]
    elif longest == 1:
        totals[groups[0] : groups[-1] + 1] += (
            left[starts, :, None] * right[starts, None]
        )
    elif longest:
        padded = starts[:, None] + np.arange(longest)
        is_inside = (padded < stops[:, None])[..., None]
        left, right = (a.take(padded, axis=0, mode="clip") for a in (left, right))
        totals[groups[0] : groups[-1] + 1] += (left * is_inside).swapaxes(1, 2) @ right


def accumulate(totals: Array) -> None:
    """Turn sums over groups into running sums, in place."""
    if totals[0].size < _WIDE_SUM:
        np.cumsum(totals, axis=0, out=totals)
        return
    for before, now in pairwise(totals):
        now += before


def softplus(odds: Array) -> Array:
    """Return ``log(1 + exp(odds))``, several times faster than `numpy.logaddexp`."""
    return np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))
