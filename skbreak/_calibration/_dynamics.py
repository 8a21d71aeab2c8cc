"""The serial dependence of the factors: in their level, and in their volatility."""

from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from .._factors import Array
from .._statistics import (
    innovations,
    n_scores,
    score_traces,
    second_moment,
    symmetric_power,
    whiten_regimes,
)

# The share of noise in an estimated factor, before the data speak.
_NOISE_SHARE = 0.08
# Beyond this, one Gauss-Newton step from 0 cannot be trusted.
_MAX_MOVING_AVERAGE = 0.5
# About the persistence of volatility in GARCH models, and the lag where it has died out.
_LAG_DECAY, _MAX_LAG = 0.9, 40
# Blocks grow from one row to their full length over this range of z-scores.
_EVIDENCE_RANGE = (1.0, 2.5)
# With fewer blocks, a shuffle would change too little.
_MIN_BLOCKS = 10


class Dynamics(NamedTuple):
    """The model ``g[t] = A g[t - 1] + u[t] - theta u[t - 1]``, and a sample's ``u``."""

    transition: Array
    moving_average: float
    innovations: Array  # one for each row
    to_first_row: Array  # turns an innovation into a first row


def spectral_radius(matrix: Array) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def fit_dynamics(factors: Array) -> Dynamics:
    """Fit a model from which centred, whitened ``factors`` can be rebuilt.

    Estimated factors carry noise, which hides some of their persistence from a
    VAR(1). The moving average term restores it.
    """
    n_rows, fitted = len(factors), innovations(factors)[1]
    theta, compensation = _fit_moving_average(factors, fitted)
    transition = _stabilize(_correct(fitted, n_rows) + compensation, n_rows)
    residuals = factors[1:] - factors[:-1] @ transition.T
    later = lfilter([1.0], [1.0, -theta], residuals, axis=0)
    covariance = second_moment(later)
    shocks = np.vstack([symmetric_power(covariance, 0.5) @ factors[0], later])
    return Dynamics(transition, theta, shocks, symmetric_power(covariance, -0.5))


def fit_autoregression(factors: Array) -> Array:
    """Return a stable ``A`` of ``g[t] = A g[t - 1] + u[t]``, for whitened factors."""
    return _correct(innovations(factors)[1], len(factors))


def _correct(transition: Array, n_rows: int) -> Array:
    """Take the noise and the bias out of a least-squares ``transition``."""
    size = len(transition)
    common = np.trace(transition) / size
    # Noise in the r^2 entries would pass for persistence, so shrink towards a
    # multiple of I (James-Stein). Unlike a diagonal, that favours no rotation.
    rest = transition - common * np.eye(size)
    noise = (size**2 - 1) * max(1 - common**2, 0.0) / n_rows
    spread = np.sum(rest**2)
    rest *= 1 - noise / spread if spread > noise else 0.0
    # Least squares understates rho by (1 + (r + 2) rho) / T.
    common = (common + 1 / n_rows) / max(1 - (size + 2) / n_rows, 0.5)
    return _stabilize(rest + common * np.eye(size), n_rows)


def _stabilize(transition: Array, n_rows: int) -> Array:
    return transition / max(1.0, spectral_radius(transition) / (1 - 1 / n_rows))


def _fit_moving_average(factors: Array, transition: Array) -> tuple[float, Array]:
    """Return theta, and the change in ``A`` that keeps the first autocorrelations.

    It is one Gauss-Newton step from the least-squares ``transition``. The prior's
    standard deviation is ``_NOISE_SHARE * rho / (1 - rho^2)``: the theta that such
    noise causes.
    """
    residuals = factors[1:] - factors[:-1] @ transition.T
    covariance = second_moment(residuals)
    shocks = residuals @ symmetric_power(covariance, -0.5)
    score = -np.sum(shocks[1:] * shocks[:-1])
    information = len(factors) * np.sum(transition**2)
    rho = np.trace(transition) / len(transition)
    weight = (_NOISE_SHARE * rho) ** 2
    theta = weight * score / (weight * information + (1 - rho**2) ** 2)
    theta = float(np.clip(theta, -_MAX_MOVING_AVERAGE, _MAX_MOVING_AVERAGE))
    return theta, theta * covariance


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
    # With one block to a regime, a shuffle would keep the break.
    shortest = int(np.diff([0, *breakpoints, n_rows]).min())
    longest = min(isqrt(2 * n_rows), n_rows // _MIN_BLOCKS, shortest // 2)
    evidence = volatility_clustering(innovations, breakpoints)
    return max(1, int(np.interp(evidence, _EVIDENCE_RANGE, (1, longest))))
