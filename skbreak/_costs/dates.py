"""The dates that a statistic tries: all that a trim allows, or a single known one.

The same code then gives a test at an unknown date and at a known one, and their draws.
"""

from typing import NamedTuple

from .._arrays import Array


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
