"""Chen, Dolado and Gonzalo's tests: a break in the first factor's regression on the rest.

Each path function takes one (n_rows, n_factors) sample and returns Andrews' statistic at
every ``k`` in ``min_size..T - min_size``. The HAC lag is ``4 (n / 100) ** (2 / 9)`` for a
regression on ``n`` rows: one chosen from the data would grow with a break, and hide it.
"""

import numpy as np

from .._arrays import Array, Pair, block_slices, symmetric_power, whiten
from .._timeseries import pilot_lag, running_variances
from .gaussian import VARIANCE_FLOOR


def whiten_regression(factors: Array, center: bool) -> Array:
    """Whiten the factors with none of the first mixed into the others."""
    if factors.shape[1] == 1:
        return whiten(factors, center)
    first = whiten(factors[:, :1], center)
    others = whiten(factors[:, 1:], center)
    errors = first - others @ (others.T @ first) / len(factors)
    return np.hstack([whiten(errors, center=False), others])


def regression_lm_path(factors: Array, min_size: int) -> Array:
    """Return the statistic from the scores of the regression on all rows."""
    factors = whiten_regression(factors, center=False)
    n_rows = np.array([len(factors)])
    scores = factors[:, :1] * factors[:, 1:]
    variance = running_variances(scores, n_rows, pilot_lag(n_rows))[0]
    k = np.arange(min_size, len(factors) - min_size + 1)
    sums = scores.cumsum(axis=0)[k - 1] @ symmetric_power(variance, power=-0.5)
    return (sums**2).sum(axis=1) / (k * (1 - k / n_rows))


def regression_wald_path(factors: Array, min_size: int) -> Array:
    """Return the statistic from the regressions on each side, each with its own HAC."""
    factors = whiten_regression(factors, center=False)
    n_rows, size = factors.shape
    products = factors[:, 1:, None] * factors[:, None]
    k = np.arange(min_size, n_rows - min_size + 1)
    path = np.empty(len(k))
    for at in block_slices(len(k), products[0].size ** 2):
        before, early = _running_regressions(products, k[at])
        after, late = _running_regressions(products[::-1], n_rows - k[at])
        variances = early + late + VARIANCE_FLOOR * np.eye(size - 1) / n_rows
        change = after - before
        path[at] = (change * np.linalg.solve(variances, change)).sum(axis=(1, 2))
    return path


def _running_regressions(products: Array, lengths: Array) -> Pair:
    """Return the coefficients on the first rows, and their covariance, for each length.

    The scores are a weighted sum of the ``products`` of the regressors with all factors,
    so the products' running HAC serves every length.
    """
    moments = products.cumsum(axis=0)[lengths - 1]
    size = products.shape[1]
    inverses = np.linalg.inv(moments[..., 1:] + VARIANCE_FLOOR * np.eye(size))
    coefficients = inverses @ moments[..., :1]
    weights = np.hstack([np.ones((len(lengths), 1)), -coefficients[..., 0]])
    outer = inverses[..., None] * weights[:, None, None]
    to_errors = outer.reshape(len(lengths), size, -1)
    flat = products.reshape(len(products), -1)
    of_means = running_variances(flat, lengths, pilot_lag(lengths))
    variances = of_means * lengths[:, None, None]
    return coefficients, to_errors @ variances @ to_errors.swapaxes(1, 2)
