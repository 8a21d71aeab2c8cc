"""The paper's tests against several breaks at once (section 4.2).

The statistic is the likelihood ratio of the best partition with a given number of breaks. A
double maximum leaves the number open, and takes the best of those ratios, each with a weight.
Every draw from the null needs a search of its own, which makes these the slowest tests.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._arrays import Array, Stack
from .._costs.gaussian import as_stack
from .._costs.partition import likelihood_partitions
from .._costs.statistics import Statistic
from .._costs.two_breaks import MIN_SCREENED_DATES, two_break_gains
from .._resampling.asymptotic import joint_limit
from .._resampling.bootstrap import Bootstrap
from .._resampling.draws import USUAL_LEVEL, Outcome, make_draws, upper_quantile
from .paper import FactorTest

DOUBLE_MAXIMA = ("udmax", "wdmax")


def joint_test(
    test: FactorTest, max_breaks: int, double_maximum: str | None
) -> tuple[Outcome, Array]:
    """Test against ``max_breaks`` breaks or, by a double maximum, up to that many.

    The likeliest breaks come with the outcome.
    """
    kind = test.kind
    stack = as_stack(test.factors)
    partitions = likelihood_partitions(
        stack, test.min_size, max_breaks, kind.with_mean, kind.ridge
    )
    observed = partitions.gains[0, 1:]
    counts = np.arange(1, max_breaks + 1)
    if test.calibration == "bootstrap":
        likeliest = counts[np.argmax(observed / counts) if double_maximum else -1]
        breakpoints = partitions.breakpoints(likeliest)
        scan = _scan(test, max_breaks)
        draws = make_draws(Bootstrap.fit(test.factors, breakpoints, scan), test.plan)
    else:
        trim = test.min_size / test.n_rows
        draws = make_draws(joint_limit(test.weights, trim, max_breaks), test.plan)

    if double_maximum is None:
        best = partitions.breakpoints(max_breaks)
        return Outcome(float(observed[-1]), draws[:, -1]), best
    multipliers = 1 / counts
    if double_maximum == "wdmax":
        # It has weights for each level, and one statistic needs one set.
        critical = np.apply_along_axis(upper_quantile, 0, draws, USUAL_LEVEL)
        multipliers = critical[0] / critical
    weighted = observed * multipliers
    best = partitions.breakpoints(counts[weighted.argmax()])
    return Outcome(float(weighted.max()), (draws * multipliers).max(axis=1)), best


def _scan(test: FactorTest, max_breaks: int) -> Callable[[Stack], Array]:
    """Try every pair of dates in each draw, while that takes about a second."""
    n_dates = test.n_rows - 3 * test.min_size
    kind = test.kind
    is_slow = test.plan.n_draws * n_dates**2 / 2 > 2e7
    if max_breaks == 2 and is_slow and n_dates >= MIN_SCREENED_DATES and not kind.ridge:
        with_mean = kind.with_mean
        return partial(two_break_gains, min_size=test.min_size, with_mean=with_mean)
    return partial(_gains, test.min_size, max_breaks, kind)


def _gains(min_size: int, max_breaks: int, statistic: Statistic, stack: Stack) -> Array:
    return likelihood_partitions(
        stack, min_size, max_breaks, statistic.with_mean, statistic.ridge
    ).gains[:, 1:]
