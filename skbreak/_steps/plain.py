"""A plain step: a change that shows in the series themselves, before any factor.

`jumps` and `turns` both give their findings in this form. It has all that a test would give
of a break, so that the search and the pictures can treat the two alike.
"""

from typing import NamedTuple

from .._arrays import Array
from .._records import stored

# The names that `breaks_` gives in the place of a test's.
JUMP = "step"
TURN = "turn"
# With trim="auto", a large change may leave a regime of so few rows.
SHORTEST_REGIME = 8


@stored
class Shifts(NamedTuple):
    """How far each series moved, in its deviations, and the standard error of that.

    Preparation takes some changes out of the series, so they are measured before it.
    """

    sizes: Array
    errors: Array


@stored
class PlainStep(NamedTuple):
    """A jump of the series or a turn of their trends, and the evidence for it."""

    name: str
    position: int
    first: int  # the earliest row at which the series may leave their old course
    last: int  # and the latest from which they may have the new one
    statistic: float
    pvalue: float
    rows: Array  # from the step before it to the next
    path: Array  # the statistic at those rows
    draws: Array  # what stands in for draws from the null
    shifts: Shifts | None = None  # if the prepared series do not show it
