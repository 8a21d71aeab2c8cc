"""The serial dependence of the factors: in their level, and in their volatility."""

from math import isqrt

import numpy as np

from .._statistics import (
    n_scores,
    score_traces,
    second_moment,
    symmetric_power,
    whiten_regimes,
)
from .._typing import Array

_MAX_LAG = 40
_LAG_DECAY = 0.9
# Blocks grow from one row to their full length over this range of z-scores.
_EVIDENCE_RANGE = (1.0, 2.5)
_MIN_BLOCKS = 10


def spectral_radius(matrix: Array) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def fit_autoregression(factors: Array) -> tuple[Array, Array, Array]:
    """Fit a stable ``g[t] = A g[t - 1] + u[t]`` to centred, whitened factors.

    Returns the transition matrix, one innovation for each row, and the matrix that
    turns an innovation into a first row. Together they rebuild ``factors``.
    """
    n_rows, size = factors.shape
    before, now = factors[:-1], factors[1:]
    transition = now.T @ before @ np.linalg.pinv(before.T @ before, hermitian=True)
    common = np.trace(transition) / size
    # Noise in the r^2 entries would pass for persistence, so shrink towards a
    # multiple of I (James-Stein). Unlike a diagonal, that favours no rotation.
    rest = transition - common * np.eye(size)
    noise = (size**2 - 1) * max(1 - common**2, 0.0) / n_rows
    spread = np.sum(rest**2)
    rest *= 1 - noise / spread if spread > noise else 0.0
    # Least squares understates rho by (1 + (r + 2) rho) / T.
    common = (common + 1 / n_rows) / max(1 - (size + 2) / n_rows, 0.5)
    transition = rest + common * np.eye(size)
    transition /= max(1.0, spectral_radius(transition) / (1 - 1 / n_rows))

    innovations = factors.copy()
    innovations[1:] -= factors[:-1] @ transition.T
    covariance = second_moment(innovations[1:])
    innovations[0] = symmetric_power(covariance, 0.5) @ factors[0]
    return transition, innovations, symmetric_power(covariance, -0.5)


def volatility_clustering(innovations: Array, breakpoints: Array) -> float:
    """Return the evidence that volatility persists within regimes, as a z-score.

    It weighs the autocorrelations of the scores ``vech(u u' - I)``, with weights
    that decay as those of a GARCH process do.
    """
    n_rows, size = innovations.shape
    shocks = whiten_regimes(innovations, breakpoints, center=True)
    max_lag = min(isqrt(n_rows), _MAX_LAG)
    traces = score_traces(shocks, max_lag, with_mean=False)
    if traces[0] <= 1e-9 * n_rows:
        return 0.0
    # Each regime's own variance takes 1 / T out of every autocorrelation.
    correlations = traces[1:] / traces[0] + (len(breakpoints) + 1) / n_rows
    weights = _LAG_DECAY ** np.arange(max_lag)
    error = np.sqrt(weights @ weights / (n_rows * n_scores(size, with_mean=False)))
    return float(weights @ correlations / error)


def block_length(innovations: Array, breakpoints: Array) -> int:
    """Choose how many innovations stay together when they are shuffled.

    The likeliest ``breakpoints`` are taken out first. Otherwise a break would pass
    for clustered volatility and hide itself.
    """
    n_rows = len(innovations)
    # With too few blocks, or only one to a regime, a shuffle would change little.
    shortest = int(np.diff([0, *breakpoints, n_rows]).min())
    longest = min(isqrt(2 * n_rows), n_rows // _MIN_BLOCKS, shortest // 2)
    evidence = volatility_clustering(innovations, breakpoints)
    return max(1, int(np.interp(evidence, _EVIDENCE_RANGE, (1, longest))))
