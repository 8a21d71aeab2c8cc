"""What the finders share: their result, and their ideas of chance.

Rounded data and counts repeat values by themselves. So a finder judges only series that take
many values, and asks for more repeats than rounding explains.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array

# Holidays close a market for fewer rows than this.
LEAST_RUN = 10
# Of a value that fills gaps, at most this share occurs outside its long runs.
STRAY_SHARE = 0.1
# Fewer equal values can be chance.
LEAST_REPEATS = 3


class Filled(NamedTuple):
    """The ``rows`` of a column that hold no data, and how to tell later such cells."""

    column: int
    rows: Array
    value: float = np.nan  # which never is data in this series
    is_held: bool = False  # a value that repeats the one before is no data
    is_stuck: bool = False  # a sensor that sticks would look the same


def is_continuous(n_distinct: int, n_values: int) -> bool:
    """Tell whether a series takes so many values that it should seldom repeat one."""
    return n_distinct > max(LEAST_RUN, 0.3 * min(n_values, 200))


def screened_rows(values: Array) -> tuple[Array, int]:
    """Return every few rows of a long panel, never missing a run, and their step."""
    step = int(np.clip(len(values) // 1000, 1, LEAST_RUN // 2))
    return values[::step], step
