"""Scores of the Gaussian likelihood and their long-run variance (eq. 3.6).

A row's scores are the products of its factors, less their means. Their long-run variance
allows for heavy tails and serial dependence, and sets the limit distribution of the tests.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, lines_per_block
from .._timeseries import bartlett_past, newey_west_lag, pilot_lag
from .gaussian import triangle


def n_scores(n_factors: int, with_mean: bool) -> int:
    """Return the number of moments that a break may change."""
    return n_factors * (n_factors + 1) // 2 + n_factors * with_mean


def score_scales(n_factors: int) -> Array:
    """Return the standard deviations of ``vech(g g')`` for Gaussian factors."""
    rows, columns = triangle(n_factors)
    return np.where(rows == columns, np.sqrt(2), 1.0)


def moment_scores(factors: Array, with_mean: bool) -> Array:
    """Return ``vech(g g' - I)`` by row, after ``g`` itself if means may change.

    Each score has variance 1 when the whitened ``factors`` are Gaussian.
    """
    rows, columns = triangle(factors.shape[1])
    scores = factors[:, rows] * factors[:, columns] - (rows == columns)
    scores /= score_scales(factors.shape[1])
    return np.hstack([factors, scores]) if with_mean else scores


def score_traces(factors: Array, max_lag: int, with_mean: bool) -> Array:
    """Return ``sum_t s[t]'s[t - j]`` of the `moment_scores`, for j up to ``max_lag``.

    They follow from inner products of the factors, so the scores are not formed.
    """
    n_rows, size = factors.shape
    series = np.ascontiguousarray(factors.T)
    norms = np.append(0.0, np.einsum("jt,jt->t", series, series).cumsum())
    traces = np.zeros(max_lag + 1)
    for lag in range(min(max_lag + 1, n_rows)):
        products = np.einsum("jt,jt->t", series[:, lag:], series[:, : n_rows - lag])
        squares = norms[-1] - norms[lag] + norms[n_rows - lag]
        traces[lag] = (products @ products - squares + size * (n_rows - lag)) / 2
        traces[lag] += products.sum() if with_mean else 0.0
    return traces


def trace_lag(factors: Array, with_mean: bool) -> int:
    """Choose the lag from `score_traces`, which no rotation of the factors changes."""
    n_rows = len(factors)
    pilot = int(pilot_lag(len(factors)))
    candidates = [score_traces(factors, pilot, with_mean)]
    if with_mean:
        # Factors persist far more than their products, which would dilute their lag.
        candidates.append(candidates[0] - score_traces(factors, pilot, with_mean=False))
    return max(int(newey_west_lag(traces, n_rows)) for traces in candidates)


def score_blocks(
    factors: Array, with_mean: bool, lag: int = 0
) -> Iterator[tuple[Array, int]]:
    """Yield the `moment_scores` in blocks, each led by up to ``lag`` earlier rows.

    The number of those comes with each block.
    """
    step = max(lines_per_block(n_scores(factors.shape[1], with_mean)), lag)
    for start in range(0, len(factors), step):
        first = max(start - lag, 0)
        yield moment_scores(factors[first : start + step], with_mean), start - first


def score_variance(factors: Array, with_mean: bool, lag: int) -> Array:
    """Return the Bartlett HAC estimate of the scores, which are never held whole."""
    half = np.zeros((n_scores(factors.shape[1], with_mean),) * 2)
    for scores, n_earlier in score_blocks(factors, with_mean, lag):
        half += scores[n_earlier:].T @ bartlett_past(scores, lag)[n_earlier:]
    return (half + half.T) / len(factors)


def mean_long_run_variance(factors: Array, with_mean: bool) -> float:
    """Return the scores' mean long-run variance, which is 1 if i.i.d. Gaussian.

    No matrix must stay positive here, so the lags get full weight: Bartlett's
    weights would understate it.
    """
    n_rows, size = factors.shape
    lag = max(trace_lag(factors, with_mean), int(pilot_lag(n_rows)))
    traces = score_traces(factors, lag, with_mean)
    return (2 * traces.sum() - traces[0]) / (n_rows * n_scores(size, with_mean))
