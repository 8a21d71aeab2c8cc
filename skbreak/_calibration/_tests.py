"""The tests of no break: a statistic, its null distribution and its p-value."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._factors import Array, Stack
from .._statistics import (
    MIN_SCREENED_DATES,
    Dates,
    Statistic,
    as_stack,
    likelihood_partitions,
    score_variance,
    trace_lag,
    two_break_gains,
    whiten,
)
from ._blocks import BlockShuffle
from ._bootstrap import Bootstrap
from ._draws import DrawPlan, Outcome, Sampler, make_draws, monte_carlo_critical_value
from ._limit import joint_limit, known_date_limit, one_break_limit

DEFAULT_DRAWS = {"bootstrap": 999, "asymptotic": 5000, "gaussian": 5000}
DOUBLE_MAXIMA = ("udmax", "wdmax")
# WDmax has weights for each level; one statistic needs one set.
WDMAX_LEVEL = 0.05
# The draws of a two-break test try every pair of dates while that takes about a second.
_MOST_EXACT_PAIRS = 2e7


def one_break_sampler(
    factors: Array,
    path: Array,
    statistic: Statistic,
    calibration: str,
    partition: Callable[[], Array],
) -> Sampler:
    """Sample the null of the maximum of ``path``, the statistic of ``factors``.

    ``partition`` gives their likeliest breaks, if those should be needed.
    """
    min_size = (len(factors) + 1 - len(path)) // 2
    if calibration != "bootstrap":
        trim = min_size / len(factors) if statistic.is_trimmed else None
        return one_break_limit(_weights(factors, statistic, calibration), trim)
    row = min_size + int(path.argmax())
    model = _bootstrap(factors, row, Dates(min_size), statistic, partition)
    if not statistic.is_likelihood:
        return model
    return BlockShuffle.fit(factors, model, min_size, statistic, path.max()) or model


def known_date_test(
    factors: Array,
    row: int,
    statistic: Statistic,
    calibration: str,
    partition: Callable[[], Array],
    plan: DrawPlan,
) -> Outcome:
    """Test for a break at this ``row`` of the factors and no other."""
    dates, share = Dates.only(row, len(factors)), row / len(factors)
    observed = float(_largest_on_path(statistic.path, dates, as_stack(factors))[0, 0])
    if calibration == "bootstrap":
        sampler = _bootstrap(factors, row, dates, statistic, partition)
        return Outcome(observed, make_draws(sampler, plan)[:, 0])
    weights = _weights(factors, statistic, calibration)
    if np.ptp(weights) > 0:
        return Outcome(observed, make_draws(known_date_limit(weights), plan)[:, 0])
    multiple = weights[0] * (1 if statistic.is_trimmed else share * (1 - share))
    return Outcome.chi_squared(
        observed, len(weights), float(multiple) or 1.0, plan.n_draws
    )


def joint_test(
    factors: Array,
    min_size: int,
    max_breaks: int,
    double_maximum: str | None,
    statistic: Statistic,
    calibration: str,
    plan: DrawPlan,
) -> tuple[Outcome, Array]:
    """Test against ``max_breaks`` breaks or, by a double maximum, up to that many.

    The likeliest breaks, as rows of ``factors``, come with the outcome.
    """
    with_mean = statistic.with_mean
    partitions = likelihood_partitions(
        as_stack(factors), min_size, max_breaks, with_mean, statistic.ridge
    )
    observed = partitions.gains[0, 1:]
    counts = np.arange(1, max_breaks + 1)
    sampler: Sampler
    if calibration == "bootstrap":
        likeliest = (
            counts[np.argmax(observed / counts)] if double_maximum else max_breaks
        )
        scan = partial(_joint_statistics, min_size, max_breaks, statistic)
        n_dates = len(factors) - 3 * min_size
        is_slow = plan.n_draws * n_dates**2 / 2 > _MOST_EXACT_PAIRS
        can_screen = n_dates >= MIN_SCREENED_DATES and not statistic.ridge
        if max_breaks == 2 and is_slow and can_screen:
            scan = partial(two_break_gains, min_size=min_size, with_mean=with_mean)
        sampler = Bootstrap.fit(factors, partitions.breakpoints(likeliest), scan)
    else:
        weights = _weights(factors, statistic, calibration)
        sampler = joint_limit(weights, min_size / len(factors), max_breaks)
    draws = make_draws(sampler, plan)

    if double_maximum is None:
        best = partitions.breakpoints(max_breaks)
        return Outcome(float(observed[-1]), draws[:, -1]), best
    multipliers = 1 / counts
    if double_maximum == "wdmax":
        critical = np.array(
            [monte_carlo_critical_value(d, WDMAX_LEVEL) for d in draws.T]
        )
        multipliers = critical[0] / critical
    weighted = observed * multipliers
    best = partitions.breakpoints(counts[weighted.argmax()])
    return Outcome(float(weighted.max()), (draws * multipliers).max(axis=1)), best


def _bootstrap(
    factors: Array,
    row: int,
    dates: Dates,
    statistic: Statistic,
    partition: Callable[[], Array],
) -> Bootstrap:
    """Return the sampler for some ``dates``, of which ``row`` is the likeliest."""
    scan = partial(_largest_on_path, statistic.path, dates)
    model = Bootstrap.fit(factors, np.array([row]), scan)
    # A second break passes for clustered volatility too, and would hide the first.
    if model.block_length > 1 and len(breakpoints := partition()) > 1:
        return model.allowing_for(breakpoints)
    return model


def _weights(factors: Array, statistic: Statistic, calibration: str) -> Array:
    """Return the eigenvalues of the scores' long-run variance: all the limit needs."""
    if calibration == "gaussian" or not statistic.is_likelihood:
        return np.ones(statistic.n_free(factors.shape[1]))
    if statistic.with_mean:
        factors = whiten(factors, center=True)
    with_mean = statistic.with_mean
    variance = score_variance(factors, with_mean, trace_lag(factors, with_mean))
    return np.maximum(np.linalg.eigvalsh(variance)[::-1], 0.0)


def _largest_on_path(
    path: Callable[[Stack, int], Array], dates: Dates, stack: Stack
) -> Array:
    return dates.largest(path(stack, dates.min_size))


def _joint_statistics(
    min_size: int, max_breaks: int, statistic: Statistic, stack: Stack
) -> Array:
    options = statistic.with_mean, statistic.ridge
    return likelihood_partitions(stack, min_size, max_breaks, *options).gains[:, 1:]
