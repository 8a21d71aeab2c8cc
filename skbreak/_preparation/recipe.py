"""The steps in their order: fitted one after another, and applied to any rows.

Each step decides on the series as the earlier ones leave them, and most decide to do nothing.
The panel is copied only when the first one acts, so a stationary panel is never touched.
"""

from collections.abc import Callable
from dataclasses import replace
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, block_slices, fits_one_block
from .._records import stored
from .average import Average
from .base import FEWEST_ROWS, Rows, Series, Step
from .cycles import Cycles
from .difference import Difference
from .gaps import Gaps
from .log import Log
from .trend import Trend

STEPS: dict[str, Callable[[Series], Step | None]] = {
    "gaps": Gaps.fit,
    "log": Log.fit,
    "average": Average.fit,
    "cycles": Cycles.fit,
    "trend": Trend.fit,
    "difference": Difference.fit,
}

_Step = TypeVar("_Step")


class Request(NamedTuple):
    """The steps that may be taken."""

    allowed: tuple[str, ...] = ()
    keeps_stuck: bool = False  # a series that sticks is a change, and no gap


@stored
class Stage(NamedTuple):
    """A fitted step, and its name."""

    name: str
    step: Step


@stored
class Recipe(NamedTuple):
    """The steps that a panel needs, ready for the rows that follow the fitted ones."""

    stages: list[Stage]

    @classmethod
    def fit(cls, series: Series) -> "Recipe":
        """Let each allowed step decide, on the series as the steps before it leave them."""
        stages: list[Stage] = []
        for name, fit in STEPS.items():
            if name not in series.allowed or len(series.values) < FEWEST_ROWS:
                continue
            if len(series.moments.varying) and (step := fit(series)):
                values = series.values if stages else _copy(series.values)
                stages.append(Stage(name, _apply(step, values, series.rows)))
                series = replace(series, values=values)
        return cls(stages)

    def step(self, kind: type[_Step]) -> _Step | None:
        """Return its step of this kind, if it has one."""
        steps = (stage.step for stage in self.stages)
        return next((step for step in steps if isinstance(step, kind)), None)

    def columns(self, name: str) -> Array:
        """Return the series that the step of this name changes."""
        own = (stage.step.columns for stage in self.stages if stage.name == name)
        return next(own, np.arange(0))

    @property
    def n_lost_rows(self) -> int:
        """Count the first rows that lack the row before them in some series."""
        return sum(isinstance(s.step, Average | Difference) for s in self.stages)

    def without(self, name: str) -> "Recipe":
        """Return it without one step."""
        return Recipe([stage for stage in self.stages if stage.name != name])

    def apply(self, values: Array, rows: Rows, n_earlier: int) -> Array:
        """Return a prepared copy of some rows.

        The first ``n_earlier`` start afresh, and the others continue the fitted rows.
        """
        values = _copy(values)
        for _, step in self.stages:
            for part in slice(n_earlier), slice(n_earlier, None):
                _apply(step, values[part], rows.take(part))
        return values


def _apply(step: Step, values: Array, rows: Rows) -> Step:
    """Write over ``values``, and return the step for the rows that follow."""
    columns = slice(None) if len(step.columns) == values.shape[1] else step.columns
    for at in block_slices(*values.shape, fits_cache=True):
        values[at, columns], step = step.apply(values[at, columns], rows.take(at))
    return step


def _copy(values: Array) -> Array:
    """Copy a panel. One that lies on disk goes to a temporary file, which has no name."""
    if fits_one_block(values.size) or not _is_on_disk(values):
        return np.array(values, dtype=float, order="C")
    with TemporaryFile() as file:
        copy = np.memmap(file, dtype=float, mode="w+", shape=values.shape)
    for rows in block_slices(*values.shape):
        copy[rows] = values[rows]
    return np.asarray(copy)


def _is_on_disk(values: object) -> bool:
    if not isinstance(values, np.ndarray):
        return False
    return isinstance(values, np.memmap) or _is_on_disk(values.base)
