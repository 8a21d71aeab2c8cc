"""What a step of the preparation is given, and what it must do.

A step decides from the fitted `Series`, and then takes any rows in time order, a block at a
time. It looks only backwards, and carries what it needs from one block to the next. So a
panel on disk, a later fold and a monitor's single rows are all prepared in one way. A new
step is one such class, and an entry in `recipe.STEPS`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Array, even_sample
from .._factors.moments import Moments, column_moments
from .._steps.jumps import find_jumps
from .._steps.plain import SHORTEST_REGIME
from .wandering import find_wandering

# Fewer rows justify no step.
FEWEST_ROWS = 30


class Rows(NamedTuple):
    """Where some rows lie in time, oldest first."""

    times: Array  # in periods since the first fitted row
    lags: Array  # the periods since the row before, or 0 if there is none
    fitted: Array  # each row's place among the fitted ones, or -1 if it is none of them

    def take(self, at: slice) -> "Rows":
        """Return those of some consecutive rows."""
        return Rows(self.times[at], self.lags[at], self.fitted[at])

    def before(self, cells: Array, last: Array) -> Array:
        """Return the row before each of these ``cells``, which follow the row ``last``."""
        earlier = np.vstack([last, cells[:-1]])
        earlier[self.lags == 0] = np.nan
        return earlier


class Step(Protocol):
    """A fitted step."""

    @property
    def columns(self) -> Array:
        """Return the series that it changes."""

    @property
    def done(self) -> Array:
        """Return what ``steps_`` says of each of its columns."""

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Step"]:
        """Return the new cells of its columns, and itself for the rows that follow."""


@dataclass(frozen=True)
class Series:
    """The fitted rows in time order, as the earlier steps left them."""

    values: Array
    rows: Rows
    calendar: tuple[float, ...] = ()  # the periods to a day, a week and a year
    allowed: tuple[str, ...] = ()  # the names of the steps that may be taken
    keeps_stuck: bool = False  # a series that sticks is a change, and no gap

    @cached_property
    def moments(self) -> Moments:
        return column_moments(self.values)

    @cached_property
    def jumps(self) -> list[int]:
        """Return the rows at which many series plainly jump."""
        rows = np.arange(len(self.values))
        found = find_jumps(
            self.values, rows, columns=self.moments.varying, shortest=SHORTEST_REGIME
        )
        return [jump.position for jump in found]

    @cached_property
    def wandering(self) -> Array:
        """Return the series that never come back to a level or a line."""
        return find_wandering(self.values, self.moments, lambda: self.jumps)

    def read(self, columns: Array, rows: Array | slice = slice(None)) -> Array:
        """Return a copy of some cells."""
        rows = np.arange(len(self.values))[rows]
        return np.asarray(self.values[np.ix_(rows, columns)], dtype=float)

    def some_of(self, columns: Array, most: int, n_cells: int = 2**18) -> Array:
        """Return evenly spread ``columns``, as many as fit, of those with the fewest gaps."""
        counts = self.moments.counts[columns]
        columns = columns[counts >= 0.9 * np.median(counts)]
        most = min(most, max(n_cells // len(self.values), 4))
        return columns[even_sample(len(columns), most)]
