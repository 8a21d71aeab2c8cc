"""Han and Inoue's Wald and LM statistics, and the Wald statistics of section 4.1.

Each function takes one (n_rows, n_factors) sample and returns the statistic at
every ``k`` in ``min_size..T - min_size``.
"""

import numpy as np

from .._arrays import Array, block_slices, symmetric_power, whiten
from .._timeseries import newey_west_lag, pilot_lag, running_variances
from .gaussian import VARIANCE_FLOOR
from .scores import moment_scores, score_blocks, score_variance, trace_lag


def has_singular_scores(factors: Array, with_mean: bool) -> bool:
    """Tell whether the variance that these statistics invert is singular."""
    variance = score_variance(whiten(factors, with_mean), with_mean, lag=0)
    return bool(np.linalg.eigvalsh(variance)[0] < 100 * VARIANCE_FLOOR)


def wald_path(factors: Array, min_size: int) -> Array:
    """Return ``A(k)' V^-1 A(k)``, with ``V`` from the two subsamples' own HACs."""
    factors = whiten(factors, center=False)
    scores = moment_scores(factors, with_mean=False)
    summed = _summed_scores(factors)
    n_rows, size = scores.shape
    k = np.arange(min_size, n_rows - min_size + 1)
    share = k / n_rows
    differences = np.cumsum(scores, axis=0)[min_size - 1 : k[-1]]
    differences /= (np.sqrt(n_rows) * share * (1 - share))[:, None]
    lags_before = _running_lags(summed, k)
    lags_after = _running_lags(summed[::-1], n_rows - k)
    path = np.empty(len(k))
    for at in block_slices(len(k), size**2):
        before = running_variances(scores, k[at], lags_before[at])
        after = running_variances(scores[::-1], n_rows - k[at], lags_after[at])
        p = share[at, None, None]
        variances = before / p + after / (1 - p) + VARIANCE_FLOOR * np.eye(size)
        solved = np.linalg.solve(variances, differences[at, :, None])[..., 0]
        path[at] = (differences[at] * solved).sum(axis=1)
    return path


def lm_path(factors: Array, min_size: int) -> Array:
    """Return ``A(k)' V^-1 A(k)``, with ``V`` from the full-sample HAC."""
    factors = whiten(factors, center=False)
    lag = int(_running_lags(_summed_scores(factors), np.array([len(factors)]))[0])
    return _standardized_path(
        factors, with_mean=False, min_size=min_size, lag=lag, weighted=False
    )


def wald_mean_path(factors: Array, min_size: int, weighted: bool = False) -> Array:
    """Return ``Wald_m(k)``, times ``k (T - k) / T^2`` if ``weighted``."""
    factors = whiten(factors, center=True)
    lag = trace_lag(factors, with_mean=True)
    return _standardized_path(
        factors, with_mean=True, min_size=min_size, lag=lag, weighted=weighted
    )


def _summed_scores(factors: Array) -> Array:
    """Return the sum of ``vech(g g' - I)``, which sets the lag."""
    squares = np.einsum("tj,tj->t", factors, factors)
    return (factors.sum(axis=1) ** 2 + squares) / 2 - factors.shape[1]


def _standardized_path(
    factors: Array, with_mean: bool, min_size: int, lag: int, weighted: bool
) -> Array:
    root = symmetric_power(score_variance(factors, with_mean, lag), power=-0.5)
    carried = np.zeros(len(root))
    norms = []
    for scores, _ in score_blocks(factors, with_mean):
        sums = carried + np.cumsum(scores, axis=0)
        norms.append(((sums @ root) ** 2).sum(axis=1))
        carried = sums[-1]
    n_rows = len(factors)
    k = np.arange(min_size, n_rows - min_size + 1)
    path = np.concatenate(norms)[k - 1] / n_rows
    return path if weighted else path / (k / n_rows * (1 - k / n_rows))


def _running_lags(series: Array, lengths: Array) -> Array:
    """Return the Newey-West lag of ``series[:n]`` for each ``n`` in ``lengths``."""
    pilots = pilot_lag(lengths)
    products = np.zeros((pilots.max() + 1, len(series)))
    for j, row in enumerate(products):
        row[j:] = series[j:] * series[: len(series) - j]
    in_pilot = np.arange(len(products))[:, None] <= pilots
    return newey_west_lag(products.cumsum(axis=1)[:, lengths - 1] * in_pilot, lengths)
