"""The dates that a statistic tries: all that a trim allows, or a single known one."""

from typing import NamedTuple

import numpy as np

from .._factors import Array
from ._sums import even_edges

# To align equal blocks on a date, there may be this many.
_MOST_ALIGNED = 400


class Dates(NamedTuple):
    """Some of the dates on a path that leaves ``min_size`` rows on each side."""

    min_size: int
    among: slice = slice(None)

    @classmethod
    def only(cls, row: int, n_rows: int) -> "Dates":
        """Return one date, as an end of the shortest path that holds it."""
        is_early = 2 * row <= n_rows
        return cls(row, slice(1)) if is_early else cls(n_rows - row, slice(-1, None))

    def largest(self, paths: Array) -> Array:
        """Return a column with the largest value in each row of ``paths``."""
        return paths[:, self.among].max(axis=1, keepdims=True)


def edges_through(cut: int, length: int, n_groups: int, fewest: int) -> Array:
    """Return edges with one at ``cut``, and ``fewest`` groups on each side if they fit."""
    before, after = (
        even_edges(side, min(side, max(round(n_groups * side / length), fewest)))
        for side in (cut, length - cut)
    )
    return np.append(before, cut + after[1:])


def aligned_edges(cut: int, length: int, n_groups: int, fewest: int) -> Array | None:
    """Return edges of equal groups with one at ``cut``, unless a side is too short for that.

    There are ``n_groups`` or more, to give each side ``fewest``. End rows may be left out.
    """
    size = min(length // n_groups, min(cut, length - cut) // fewest)
    if size * max(n_groups * 2, _MOST_ALIGNED) < length:
        return None
    return np.arange(cut % size, length + 1, size)
