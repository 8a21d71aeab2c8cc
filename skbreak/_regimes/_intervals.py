"""Confidence intervals for break dates, by inverting the likelihood ratio."""

import numpy as np

from .._segmentation import Sample
from .._statistics import (
    as_stack,
    likelihood_ratio_path,
    mean_long_run_variance,
    whiten_regimes,
)

# The 95% point of the likelihood ratio at the true date, whose limit has the
# distribution function (1 - exp(-x / 2))^2.
_CUT = -2 * np.log(1 - np.sqrt(0.95))


def date_interval(
    sample: Sample, start: int, position: int, stop: int
) -> tuple[int, int]:
    """Return the first and last plausible position of the one break in ``start:stop``."""
    segment = sample.testable(start, stop, keep_factors=True)
    if segment is None:
        return start + 1, stop - 1
    factors, rows = segment.factors, segment.rows
    with_mean = segment.statistic.with_mean
    # The true date may lie among the trimmed rows, so look there too, but not
    # where a covariance would rest on a handful of rows.
    first = min(segment.min_size, 2 * factors.shape[1] + 4)
    first = max(first, segment.statistic.rows_per_regime(factors.shape[1]))
    path = likelihood_ratio_path(as_stack(factors), first, with_mean)[0]
    k = int(np.clip(np.searchsorted(rows, position), first, len(rows) - first))
    # Serial dependence and heavy tails make the likelihood overconfident.
    steady = whiten_regimes(factors, np.array([k]), with_mean)
    cut = _CUT * max(1.0, mean_long_run_variance(steady, with_mean))
    plausible = first + np.flatnonzero(path >= path[k - first] - cut)
    low, high = plausible[0], plausible[-1]
    lower = start + 1 if low == first else rows[low - 1] + 1
    upper = stop - 1 if high == len(rows) - first else rows[high]
    return min(int(lower), position), max(int(upper), position)
