"""Han and Inoue's Wald and LM statistics, and the Wald statistics of section 4.1.

Each function takes one (n_rows, n_factors) sample and returns the statistic at
every ``k`` in ``min_size..T - min_size``.
"""

import numpy as np

from .._factors import Array
from ._cost import VARIANCE_FLOOR
from ._long_run import (
    bartlett_past,
    long_run_variance,
    moment_scores,
    newey_west_lag,
    pilot_lag,
    score_scales,
    trace_lag,
)
from ._moments import second_moment, symmetric_power, whiten

# Bounds the memory of the variances held at once (16 MB).
_VALUES_PER_STEP = 2**21


def has_singular_scores(factors: Array, with_mean: bool) -> bool:
    """Tell whether the variance that these statistics invert is singular."""
    scores = moment_scores(whiten(factors, with_mean), with_mean)
    return bool(np.linalg.eigvalsh(second_moment(scores))[0] < 100 * VARIANCE_FLOOR)


def wald_path(factors: Array, min_size: int) -> Array:
    """Return ``A(k)' V^-1 A(k)``, with ``V`` from the two subsamples' own HACs."""
    scores, summed = _scores_and_sum(factors)
    n_rows, size = scores.shape
    k, share, partial_sums = _bridge(scores, min_size)
    differences = partial_sums / (share * (1 - share))[:, None]
    lags_before = _running_lags(summed, k)
    lags_after = _running_lags(summed[::-1], n_rows - k)
    path = np.empty(len(k))
    step = max(1, _VALUES_PER_STEP // size**2)
    for start in range(0, len(k), step):
        at = slice(start, start + step)
        before = _running_variances(scores, k[at], lags_before[at])
        after = _running_variances(scores[::-1], n_rows - k[at], lags_after[at])
        p = share[at, None, None]
        variances = before / p + after / (1 - p) + VARIANCE_FLOOR * np.eye(size)
        solved = np.linalg.solve(variances, differences[at, :, None])[..., 0]
        path[at] = (differences[at] * solved).sum(axis=1)
    return path


def lm_path(factors: Array, min_size: int) -> Array:
    """Return ``A(k)' V^-1 A(k)``, with ``V`` from the full-sample HAC."""
    scores, summed = _scores_and_sum(factors)
    lag = int(_running_lags(summed, np.array([len(scores)]))[0])
    return _standardized_path(scores, min_size, lag, weighted=False)


def wald_mean_path(factors: Array, min_size: int, weighted: bool = False) -> Array:
    """Return ``Wald_m(k)``, times ``k (T - k) / T^2`` if ``weighted``."""
    factors = whiten(factors, center=True)
    scores, lag = moment_scores(factors, True), trace_lag(factors, True)
    return _standardized_path(scores, min_size, lag, weighted)


def _scores_and_sum(factors: Array) -> tuple[Array, Array]:
    """Return the scores, and the sum of ``vech(g g' - I)`` that sets the lag."""
    scores = moment_scores(whiten(factors, center=False), with_mean=False)
    return scores, scores @ score_scales(factors.shape[1])


def _bridge(scores: Array, min_size: int) -> tuple[Array, Array, Array]:
    """Return each candidate, its share of the rows, and the scores' partial sum."""
    n_rows = len(scores)
    k = np.arange(min_size, n_rows - min_size + 1)
    return k, k / n_rows, np.cumsum(scores, axis=0)[k - 1] / np.sqrt(n_rows)


def _standardized_path(scores: Array, min_size: int, lag: int, weighted: bool) -> Array:
    _, share, partial_sums = _bridge(scores, min_size)
    root = symmetric_power(long_run_variance(scores, lag), -0.5)
    path = ((partial_sums @ root) ** 2).sum(axis=1)
    return path if weighted else path / (share * (1 - share))


def _running_lags(series: Array, lengths: Array) -> Array:
    """Return the Newey-West lag of ``series[:n]`` for each ``n`` in ``lengths``."""
    pilots = pilot_lag(lengths)
    products = np.zeros((pilots.max() + 1, len(series)))
    for j, row in enumerate(products):
        row[j:] = series[j:] * series[: len(series) - j]
    in_pilot = np.arange(len(products))[:, None] <= pilots
    return newey_west_lag(products.cumsum(axis=1)[:, lengths - 1] * in_pilot, lengths)


def _running_variances(scores: Array, lengths: Array, lags: Array) -> Array:
    """Return the HAC estimate of ``scores[:n]``, not re-centred, for each ``n``."""
    halves = np.empty((len(lengths), scores.shape[1], scores.shape[1]))
    for lag in np.unique(lags):
        chosen = lags == lag
        first, last = lengths[chosen].min() - 1, lengths[chosen].max()
        past = bartlett_past(scores[:last], lag)
        steps = scores[first:last, :, None] * past[first:, None, :]
        steps[0] += scores[:first].T @ past[:first]
        halves[chosen] = steps.cumsum(axis=0)[lengths[chosen] - 1 - first]
    return (halves + halves.transpose(0, 2, 1)) / lengths[:, None, None]
