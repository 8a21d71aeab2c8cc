"""Sums over consecutive groups of rows, gathered while the rows stream by."""

from collections.abc import Iterator

import numpy as np

from .._factors import Array


def overlaps(edges: Array, rows: slice) -> Iterator[tuple[int, slice]]:
    """Yield each group between ``edges`` that meets ``rows``, and its part of them."""
    cuts = np.clip(edges - rows.start, 0, rows.stop - rows.start)
    for group in np.flatnonzero(np.diff(cuts)).tolist():
        yield group, slice(cuts[group], cuts[group + 1])


def add_products(
    totals: Array, edges: Array, rows: slice, left: Array, right: Array
) -> None:
    """Add each group's ``left' right`` to its entry of ``totals``."""
    if len(edges) > 1 and np.all(np.diff(edges) == 1):
        first = rows.start - edges[0]
        totals[first : first + len(left)] += left[:, :, None] * right[:, None]
        return
    for group, part in overlaps(edges, rows):
        totals[group] += left[part].T @ right[part]
