"""A fitted preparation of tables: the steps, and the clock that places rows for them.

The steps in `_preparation` take arrays in time order, with each row's time. Users pass tables
in any order, with dates or without. This module stands between the two.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._input.containers import Table
from .._input.dates.timeline import Timeline
from .._placing.clock import Clock
from .._preparation.base import Rows, Series
from .._preparation.following import Follower
from .._preparation.gaps import Gaps
from .._preparation.log import Log
from .._preparation.recipe import Recipe, Request
from .._records import stored


@stored
class Preparation(NamedTuple):
    """With no step there is no clock, and tables are returned as they came."""

    recipe: Recipe
    clock: Clock | None = None

    @classmethod
    def fit(cls, values: Array, timeline: Timeline, request: Request) -> "Preparation":
        """Decide what these ``values`` need. They are in time order."""
        if not request.allowed:
            return cls(Recipe([]))
        clock = Clock.of(timeline)
        series = Series(
            values=values,
            rows=clock.fitted_rows(),
            calendar=clock.calendar,
            allowed=request.allowed,
            keeps_stuck=request.keeps_stuck,
        )
        recipe = Recipe.fit(series)
        return cls(recipe, clock.knowing(values) if recipe.stages else None)

    def of_fitted(self, values: Array, without: str = "") -> Array:
        """Prepare the fitted ``values``, in time order, perhaps ``without`` one step."""
        recipe = self.recipe.without(without)
        if self.clock is None or not recipe.stages:
            return values
        return recipe.apply(values, self.clock.fitted_rows(), n_earlier=len(values))

    def apply(self, table: Table) -> Array:
        """Prepare any rows, and keep their order."""
        if self.clock is None:
            return table.values
        order, rows, n_earlier = self.clock.place(table)
        if np.all(np.diff(order) > 0):
            return self.recipe.apply(table.values, rows, n_earlier)
        prepared = self.recipe.apply(table.values[order], rows, n_earlier)
        return prepared[np.argsort(order)]

    def not_positive(self, values: Array) -> Array:
        """Return the logged series that have a value of 0 or less which is no known gap."""
        if not (log := self.recipe.step(Log)):
            return np.arange(0)
        columns = log.columns[np.fmin.reduce(values)[log.columns] <= 0]
        fills = np.full(values.shape[1], np.nan)
        if gaps := self.recipe.step(Gaps):
            fills[gaps.columns] = gaps.fills
        cells = values[:, columns]
        return columns[np.any((cells <= 0) & (cells != fills[columns]), axis=0)]

    def follower(self) -> Follower | None:
        """Return what prepares the rows that come after the fitted ones, if they need it."""
        if self.clock is None:
            return None
        return Follower.of(self.recipe, self.clock.times)

    def next_rows(self, follower: Follower, labels: pd.Index) -> Rows:
        """Return the places of rows that follow those which ``follower`` has seen."""
        assert self.clock is not None
        times = self.clock.after(follower.time, labels)
        lags = self.clock.lags(np.append(follower.time, times[:-1]), times)
        return Rows(times, lags, fitted=np.full(len(times), -1))
