"""What the information criterion finds where there is nothing to find."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._calibration import Bootstrap, Outcome, make_draws
from .._evidence import Examiner
from .._factors import Array, Stack
from .._statistics import (
    Partitions,
    as_stack,
    point_costs,
    running_moments,
    with_constant,
)

# Enough to tell chance from evidence at 5%.
_MOST_DRAWS = 99
# The sample and the draws are searched on one grid: this many dates to a regime.
_DATES_PER_REGIME, _DATES_RANGE = 2, (30, 120)


class Chance(NamedTuple):
    """How the criterion fares on draws from the null."""

    pvalue: float  # of its best penalised gain
    share_with_breaks: float


def compare_with_chance(examiner: Examiner, breakpoints: Array) -> Chance:
    """Run the criterion on bootstrap draws. ``breakpoints`` are the positions it chose."""
    whole, min_size, plan = examiner.whole, examiner.min_size, examiner.method.plan
    n_rows = len(whole.rows)
    n_dates = np.clip(_DATES_PER_REGIME * n_rows // min_size, *_DATES_RANGE)
    inner = np.linspace(min_size, n_rows - min_size, n_dates).round().astype(np.intp)
    points = np.unique([0, *inner, n_rows])
    scan = partial(_merits, points, min_size, whole.penalty, whole.kind.with_mean)
    model = Bootstrap.fit(
        whole.factors, examiner.sample.usable_before(breakpoints), scan
    )
    plan = replace(plan, n_draws=min(plan.n_draws, _MOST_DRAWS), verbose=False)
    draws = make_draws(model, plan)[:, 0]
    outcome = Outcome(float(scan(as_stack(whole.factors))[0, 0]), draws)
    return Chance(outcome.pvalue, float(np.mean(draws > 0)))


def _merits(
    points: Array, min_size: int, penalty: float, with_mean: bool, stack: Stack
) -> Array:
    """Return the best gain in likelihood less penalties, with at least one break."""
    moments = running_moments(with_constant(stack) if with_mean else stack)
    costs = point_costs(moments[..., points], points, min_size)
    counts = np.arange(1, min(points[-1] // min_size, len(points) - 1))
    gains = Partitions.among(costs, counts[-1]).gains[:, 1:]
    return (gains - penalty * counts).max(axis=1, keepdims=True)
