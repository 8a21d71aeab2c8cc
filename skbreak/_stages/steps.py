"""The plain steps of a panel that is being prepared.

Preparation would hide them: a difference leaves one wild row of a jump, and subtracting a
trend takes its turns too. So they are taken from the series before that, and are handed to
the search as breaks that need no test.
"""

import numpy as np

from .._arrays import Array
from .._factors.moments import Moments
from .._preparation.trend import Trend
from .._steps.jumps import find_jumps
from .._steps.plain import JUMP, PlainStep
from .._steps.shifts import measure_jump
from .preparation import Preparation


def find_plain_steps(
    given: Array,
    prepared: Array,
    preparation: Preparation,
    moments: Moments,
    rows: Array,
    shortest: int,
) -> list[PlainStep]:
    """Return the jumps, and then the turns. The ``moments`` are the prepared series'."""
    if _is_differenced(preparation):
        levels = preparation.of_fitted(given, without="difference")
        deviations = np.sqrt(moments.variances)
        jumps = [
            jump._replace(shifts=measure_jump(levels, jump, deviations))
            for jump in find_jumps(
                levels, rows, columns=moments.varying, shortest=shortest
            )
        ]
    else:
        jumps = find_jumps(prepared, rows, columns=moments.varying, shortest=shortest)
    trend = preparation.recipe.step(Trend)
    return jumps + (trend.turns if trend else [])


def differenced_jumps(
    steps: list[PlainStep], preparation: Preparation
) -> list[tuple[int, int]]:
    """Return the spans whose differences hold a jump. They belong to neither regime."""
    if not _is_differenced(preparation):
        return []
    return [(step.first, step.last + 1) for step in steps if step.name == JUMP]


def _is_differenced(preparation: Preparation) -> bool:
    return len(preparation.recipe.columns("difference")) > 0
