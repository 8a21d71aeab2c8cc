"""A covariance with today's volatility.

Correlations need years of rows, but volatility changes within weeks. So a covariance from
many rows is scaled to the variance of the last few: once for the first factor, which is the
market in returns, and once for all the rest.
"""

import numpy as np

from .._arrays import TINY, Array
from .covariance import Covariance

# Today's volatility is pulled this share of the way to the usual. Tuned on daily shares.
_SHRINKAGE = 0.25


def rescaled(covariance: Covariance, deviations: Array, weights: Array) -> Covariance:
    """Scale the first factor, and the rest apart, to the weighted variance of some rows.

    Their ``deviations`` from the mean have NaN in the gaps.
    """
    is_known = covariance.groups >= 0
    units = np.sqrt(np.where(is_known, covariance.variances, np.inf))
    loadings = covariance.loadings / units[:, None]
    noise = covariance.noise / units**2
    axis = np.linalg.eigh(loadings.T @ loadings)[1][:, -1]
    first = loadings @ axis
    is_seen = ~np.isnan(deviations) & is_known
    cells = np.nan_to_num(deviations / units)
    rest = np.maximum(1 - first**2, 0.01)
    # Each row's factor is a weighted sum of its cells, whose variance the model gives.
    sums = is_seen * first / rest
    scores = np.sum(sums * cells, axis=1)
    information = sums @ first + TINY
    usual = np.sum((sums @ loadings) ** 2, axis=1) + sums**2 @ noise
    misfits = cells**2 @ (1 / rest) - scores**2 / information
    found = np.array([scores**2 / information, misfits]) @ weights
    n_free = (is_seen.sum(axis=1) - 1).clip(0)
    expected = np.array([usual / information, n_free]) @ weights
    ratios = (found.clip(0) + TINY) / (expected + TINY)
    of_first, of_rest = np.sqrt(_SHRINKAGE + (1 - _SHRINKAGE) * ratios)
    turn = of_rest * np.eye(len(axis)) + (of_first - of_rest) * np.outer(axis, axis)
    noise = covariance.noise * of_rest**2
    return covariance._replace(loadings=covariance.loadings @ turn, noise=noise)
