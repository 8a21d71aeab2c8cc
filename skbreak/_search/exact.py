"""Breaks that maximise the likelihood: a given number, or as many as a criterion picks.

No test decides here, so there is no control of false breaks. Each break gets a p-value
afterwards, between its neighbours, and the criterion is tried on draws that have no break.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Stack
from .._costs.gaussian import as_stack, running_moments, with_constant
from .._costs.partition import Partitions, best_breaks, point_costs
from .._inference.base import Break
from .._inference.sample import Sample
from .._resampling.bootstrap import Bootstrap
from .._resampling.draws import Outcome, make_draws


class Chance(NamedTuple):
    """How the criterion fares on draws from the null."""

    pvalue: float  # of its best penalised gain
    share_with_breaks: float


def exact_search(sample: Sample, n_breaks: int) -> list[Break]:
    """Return the ``n_breaks`` breaks that maximise the likelihood."""
    if n_breaks == 1:
        return [
            Break(
                position=sample.factor_test.date,
                statistic=np.nan,
                pvalue=np.nan,
                test=sample.factor_test.name,
            )
        ]
    return _best(sample, np.append(np.full(n_breaks, np.inf), 0.0))


def criterion_search(sample: Sample, max_breaks: int) -> list[Break]:
    """Return the breaks that maximise the likelihood less a penalty for each."""
    counts = np.arange(min(max_breaks, sample.most_breaks) + 1)
    return _best(sample, sample.factor_test.penalty * counts)


def between_neighbours(sample: Sample, breaks: list[Break]) -> list[Break]:
    """Compare the two regimes beside each break, as if there were no others."""
    positions = [found.position for found in breaks]
    tested = []
    for position, found in zip(positions, breaks, strict=True):
        span = sample.around(position, positions)
        # A plain step, or a break beside a short regime, has had such a test.
        if found.transition or not sample.has_room(position, span):
            tested.append(found)
            continue
        # The likelihood's own breaks get the paper's statistic.
        own = found.test != sample.factor_test.name and sample.test(found.test, span)
        if not (test := own or sample.paper_test(span)):  # both regimes are flat
            tested.append(
                Break(position=position, statistic=0.0, pvalue=1.0, test=found.test)
            )
            continue
        statistic = test.statistic_at(position)
        pvalue = Outcome(statistic, test.outcome().draws).pvalue
        tested.append(
            Break(
                position=position,
                statistic=statistic,
                pvalue=pvalue,
                test=test.name,
                curve=test.curve,
            )
        )
    return tested


def compare_with_chance(sample: Sample, dates: list[int], n_draws: int = 99) -> Chance:
    """Run the criterion, which chose these ``dates``, on bootstrap draws.

    The sample and the draws are searched on one grid, with two dates to a regime.
    """
    test = sample.factor_test
    min_size = sample.min_size
    n_rows = sample.n_rows
    n_dates = np.clip(2 * n_rows // min_size, 30, 120)
    inner = np.linspace(min_size, n_rows - min_size, n_dates).round().astype(np.intp)
    points = np.unique([0, *inner, n_rows])
    scan = partial(_merits, points, min_size, test.penalty, test.kind.with_mean)
    model = Bootstrap.fit(test.factors, np.array(dates), scan)
    plan = replace(test.plan, n_draws=min(test.plan.n_draws, n_draws), verbose=False)
    observed = scan(as_stack(test.factors)).item()
    outcome = Outcome(observed, make_draws(model, plan)[:, 0])
    return Chance(outcome.pvalue, float(np.mean(outcome.draws > 0)))


def _best(sample: Sample, penalties: Array) -> list[Break]:
    test = sample.factor_test
    rows = best_breaks(test.factors, sample.min_size, penalties, test.kind.with_mean)
    return [
        Break(position=int(row), statistic=np.nan, pvalue=np.nan, test=test.name)
        for row in rows
    ]


def _merits(
    points: Array, min_size: int, penalty: float, with_mean: bool, stack: Stack
) -> Array:
    """Return the best gain in likelihood less penalties, with at least one break."""
    moments = running_moments(with_constant(stack, with_mean))
    costs = point_costs(moments[..., points], points, min_size)
    counts = np.arange(1, min(points[-1] // min_size, len(points) - 1))
    gains = Partitions.among(costs, counts[-1]).gains[:, 1:]
    return (gains - penalty * counts).max(axis=1, keepdims=True)
