"""Preparing new rows one at a time, as a monitor gets them.

Each step carries along what it needs of the rows before. But a fitted slope is never
exact, and carried on far enough its error would raise an alarm by itself. So each new row
corrects the lines, by as much as it would in a least-squares fit to all rows so far. In a
panel with trends, a series whose own slope did not show yet starts from a flat line.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._records import stored
from .base import Rows
from .recipe import Recipe, Stage
from .trend import Trend


@stored
class Follower(NamedTuple):
    """The steps, as the rows so far have left them."""

    recipe: Recipe
    time: float  # of the latest row
    n_rows: int  # behind the latest lines
    latest: Array | None = None  # that row as it came, and prepared

    @classmethod
    def of(cls, recipe: Recipe, times: Array) -> "Follower":
        """Start after the fitted rows, which have these ``times``."""
        stages = []
        n_rows = len(times)
        for name, step in recipe.stages:
            if isinstance(step, Trend):
                n_rows = np.sum(times >= step.knots[-1])
                step = step.with_flat_lines()
            stages.append(Stage(name, step))
        return cls(Recipe(stages), float(times[-1]), int(n_rows))

    def follow(self, row: Array, place: Rows, usual: Array) -> tuple["Follower", Array]:
        """Return itself after one more row, and that row prepared.

        The prepared series have the ``usual`` means.
        """
        stages = []
        time = float(place.times[0])
        given = row
        row = row.astype(float)
        for name, step in self.recipe.stages:
            row[step.columns], step = step.apply(row[None, step.columns], place)
            if isinstance(step, Trend):
                step = self._corrected(step, (row - usual)[step.columns], time)
            stages.append(Stage(name, step))
        if self.latest is not None:
            # A series that sticks must not seem to move against its trend or its cycle.
            is_stuck = (given == self.latest[0]) & ~np.isnan(row + self.latest[1])
            is_stuck[self.recipe.columns("difference")] = False
            is_stuck[self.recipe.columns("average")] = False
            row = np.where(is_stuck, self.latest[1], row)
        latest = np.array([given, row])
        follower = Follower(
            recipe=Recipe(stages), time=time, n_rows=self.n_rows + 1, latest=latest
        )
        return follower, row

    def _corrected(self, trend: Trend, errors: Array, time: float) -> Trend:
        errors = np.nan_to_num(errors)
        n_rows = self.n_rows + 1
        elapsed = time - trend.knots[-1]
        steeper = 6 * errors / n_rows / elapsed
        slopes = trend.slopes.copy()
        slopes[-1] += steeper
        # The line then lies 4 / n of the error higher at this row.
        means = trend.means + steeper * elapsed - 4 * errors / n_rows
        return trend._replace(slopes=slopes, means=means)
