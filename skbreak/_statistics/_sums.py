"""Sums over consecutive groups of rows, gathered while the rows stream by."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._factors import Array

# Below this many entries, a product for each group is all overhead.
_SMALL_PRODUCT = 16
# From this many entries on, a loop of additions beats NumPy's cumsum, which is serial.
_WIDE_SUM = 200


def overlaps(edges: Array, rows: slice) -> Iterator[tuple[int, slice]]:
    """Yield each group between ``edges`` that meets ``rows``, and its part of them."""
    cuts = _cuts(edges, rows).tolist()
    for group, (start, stop) in enumerate(pairwise(cuts)):
        if start < stop:
            yield group, slice(start, stop)


def add_products(
    totals: Array, edges: Array, rows: slice, left: Array, right: Array
) -> None:
    """Add each group's ``left' right`` to its entry of ``totals``."""
    if edges[-1] - edges[0] == len(edges) - 1:  # a row to a group
        first = rows.start - edges[0]
        totals[first : first + len(left)] += left[:, :, None] * right[:, None]
    elif left.shape[1] * right.shape[1] < _SMALL_PRODUCT:
        groups = np.flatnonzero(np.diff(cuts := _cuts(edges, rows)))
        totals[groups] += np.add.reduceat(
            left[:, :, None] * right[:, None], cuts[groups]
        )
    else:
        for group, part in overlaps(edges, rows):
            totals[group] += left[part].T @ right[part]


def accumulate(totals: Array) -> None:
    """Turn sums over groups into running sums, in place."""
    if totals[0].size < _WIDE_SUM:
        np.cumsum(totals, axis=0, out=totals)
        return
    for before, now in pairwise(totals):
        now += before


def _cuts(edges: Array, rows: slice) -> Array:
    return np.clip(edges - rows.start, 0, rows.stop - rows.start)
