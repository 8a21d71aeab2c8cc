"""Serial dependence: autoregressions, and the long-run variance.

Rows that resemble their neighbours tell less than as many independent ones, and a test that
ignored this would reject too often. One cure is to fit an autoregression and test what it
leaves, the innovations. The other is the long-run variance, which adds up the
autocovariances.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ._arrays import TINY, Array, Pair, Stack, second_moment, symmetric_power, whiten


def burg_sums(now: Array, before: Array) -> Array:
    """Return the two sums of `burg_ratio` for each column. Blocks of rows can be added."""
    by_column = "t...,t...->..."
    products = np.einsum(by_column, now, before)
    squares = np.einsum(by_column, now, now) + np.einsum(by_column, before, before)
    return np.array([2 * products, squares])


def burg_ratio(sums: Array, most: float = 0.9999) -> Array:
    """Return an autocorrelation within ``most``, so that some innovation is left."""
    return np.clip(sums[0] / (sums[1] + np.finfo(sums.dtype).tiny), -most, most)


def persistence(series: Array, most: float) -> Array:
    """Return the first autocorrelation of each centred column, from 0 to ``most``."""
    return np.maximum(burg_ratio(burg_sums(series[1:], series[:-1]), most), 0)


def robust_deviation(moves: Array) -> Array:
    """Return each column's deviation about 0, from the smaller 70% of its values.

    A few steps or wild rows leave it as it is. NaN marks a gap.
    """
    counts = np.ceil(0.7 * np.sum(~np.isnan(moves), axis=0)).astype(int)
    sizes = np.partition(np.abs(moves), np.unique(counts - 1), axis=0)
    is_kept = np.arange(len(sizes))[:, None] < counts
    # Gaussian values give this mean.
    return np.sum(sizes, axis=0, where=is_kept) / counts.clip(1) / 0.4737


class AR2(NamedTuple):
    """Each series' own autoregression, as partial autocorrelations. Any pair is stable."""

    first: Array
    second: Array

    @classmethod
    def fit(cls, series: Array, observed: Array | None = None) -> "AR2":
        """Fit by Burg's method. The ``series`` have 0 where they are not ``observed``."""
        forward = series
        backward = series
        found = []
        for _ in cls._fields:
            forward = forward[1:]
            backward = backward[:-1]
            if observed is not None:
                observed = observed[1:] & observed[:-1]
                forward = forward * observed
                backward = backward * observed
            rho = burg_ratio(burg_sums(forward, backward))
            found.append(rho.astype(float))
            if len(found) == 1:
                forward, backward = forward - rho * backward, backward - rho * forward
        return cls(*found)

    @property
    def left(self) -> Array:
        """Return the innovations' deviation, over that of the series."""
        return np.sqrt((1 - self.first**2) * (1 - self.second**2))

    @property
    def typical(self) -> "AR2":
        """Return the autoregression of the average series."""
        return AR2(*np.mean(self, axis=1))

    @property
    def dependence(self) -> float:
        """Return how many rows of one series tell as much of a correlation as one draw."""
        first, second = self
        lags = [1, -first * (1 - second), -second]
        # From an impulse, this filter gives the autocorrelations.
        rho = lfilter([1, first * second], lags, np.eye(1, 200)[0])
        return float(2 * rho @ rho - 1)

    def remove(self, series: Array, observed: Array | None = None) -> Array:
        """Return the innovations, at the scale of the series.

        A cell is predicted from as much of its past as is there.
        """
        first, second = self
        last = first * (1 - second)
        scale = 1 / self.left
        now = np.asarray(scale, dtype=series.dtype)
        last = np.asarray(last * scale, dtype=series.dtype)
        older = np.asarray(second * scale, dtype=series.dtype)
        shocks = series * now
        shocks[2:] -= last * series[1:-1]
        shocks[2:] -= older * series[:-2]
        reach = slice(0, 2 if observed is None else None)
        short = (series[reach][1:] - first * series[reach][:-1]) / np.sqrt(1 - first**2)
        shocks[:1] = series[:1]
        shocks[1:2] = short[:1]
        if observed is not None:
            np.copyto(shocks[2:], short[1:], where=~observed[:-2])
            np.copyto(shocks[1:], series[1:], where=~observed[:-1])
            shocks *= observed
        return shocks

    def restore(self, shocks: Array) -> Array:
        """Undo `remove`, in place."""
        first, second = (part.astype(shocks.dtype) for part in self)
        shocks[1] = first * shocks[0] + np.sqrt(1 - first**2) * shocks[1]
        shocks[2:] *= self.left
        last = first * (1 - second)
        for t in range(2, len(shocks)):
            shocks[t] += last * shocks[t - 1] + second * shocks[t - 2]
        return shocks


def fit_var(factors: Array, seam: int = 0) -> Pair:
    """Return the residuals of a VAR(1), with 0 for the first row, and its matrix.

    A second segment can begin at ``seam``, whose first row has no past either.
    """
    before = factors[:-1]
    now = factors[1:]
    if seam:
        follows = (np.arange(1, len(factors)) != seam)[:, None]
        before = before * follows
        now = now * follows
    transition = np.linalg.lstsq(before.T @ before, before.T @ now, rcond=1e-10)[0].T
    return np.vstack([0 * factors[:1], now - before @ transition.T]), transition


def var_shocks(factors: Array, order: int) -> Array:
    """Return the residuals of a VAR, with 0 for the first rows, which have no past."""
    lags = np.hstack([factors[j : j - order] for j in range(order)])
    slopes = np.linalg.lstsq(lags.T @ lags, lags.T @ factors[order:], rcond=1e-10)[0]
    return np.vstack([0 * factors[:order], factors[order:] - lags @ slopes])


def innovations(factors: Array, max_order: int) -> Array:
    """Return those of whitened ``factors``, whitened too, from the VAR that BIC picks.

    Order 0 gives the factors themselves. The first rows have no past, and stay as they are.
    """
    n_rows, size = factors.shape
    centred = factors - factors.mean(axis=0)
    best = factors
    least = 0.0
    for order in range(1, min(max_order, n_rows // (3 * size + 1)) + 1):
        shocks = var_shocks(centred, order)[order:]
        volume = np.log(np.linalg.eigvalsh(second_moment(shocks)).clip(TINY)).sum()
        if (cost := n_rows * volume + order * size**2 * np.log(n_rows)) < least:
            shocks = np.vstack([centred[:order], whiten(shocks, center=False)])
            best = whiten(shocks, center=True)
            least = cost
    return best


def run_var(stack: Stack, transition: Array) -> None:
    """Turn innovations into a VAR(1), in place.

    Every second row follows a VAR(1) too, so this takes ``log T`` steps and not ``T``.
    """
    size, n_draws, n_rows = stack.shape
    if n_rows < 2 or np.abs(transition).max() < 1e-5:
        return

    def carried(rows: Stack) -> Stack:
        return (transition @ rows.reshape(size, -1)).reshape(size, n_draws, -1)

    odd = carried(np.ascontiguousarray(stack[..., : n_rows - 1 : 2]))
    odd += stack[..., 1::2]
    run_var(odd, transition @ transition)
    stack[..., 1::2] = odd
    stack[..., 2::2] += carried(odd)[..., : (n_rows - 1) // 2]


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
    n_rows = len(factors)
    fitted = fit_var(factors)[1]
    theta, compensation = _fit_moving_average(factors, fitted)
    transition = _stabilize(_correct(fitted, n_rows) + compensation, n_rows)
    residuals = factors[1:] - factors[:-1] @ transition.T
    later = lfilter([1.0], [1.0, -theta], residuals, axis=0)
    covariance = second_moment(later)
    shocks = np.vstack([symmetric_power(covariance, power=0.5) @ factors[0], later])
    return Dynamics(
        transition=transition,
        moving_average=theta,
        innovations=shocks,
        to_first_row=symmetric_power(covariance, power=-0.5),
    )


def unbiased_var(factors: Array) -> Array:
    """Return a stable ``A`` of ``g[t] = A g[t - 1] + u[t]``, for whitened factors."""
    return _correct(fit_var(factors)[1], len(factors))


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


def _fit_moving_average(
    factors: Array, transition: Array, noise_share: float = 0.08
) -> tuple[float, Array]:
    """Return theta, and the change in ``A`` that keeps the first autocorrelations.

    It is one Gauss-Newton step from the least-squares ``transition``. The prior's
    standard deviation is ``noise_share * rho / (1 - rho^2)``: the theta that the usual
    share of noise in an estimated factor causes.
    """
    residuals = factors[1:] - factors[:-1] @ transition.T
    covariance = second_moment(residuals)
    shocks = residuals @ symmetric_power(covariance, power=-0.5)
    score = -np.sum(shocks[1:] * shocks[:-1])
    information = len(factors) * np.sum(transition**2)
    rho = np.trace(transition) / len(transition)
    weight = (noise_share * rho) ** 2
    theta = weight * score / (weight * information + (1 - rho**2) ** 2)
    theta = float(np.clip(theta, -0.5, 0.5))  # as far as one step can be trusted
    return theta, theta * covariance


def pilot_lag(n_rows: Array | int) -> Array:
    """Return how many autocovariances go into Newey and West's (1994) rule."""
    return np.floor(4 * (np.asarray(n_rows) / 100) ** (2 / 9)).astype(int)


def newey_west_lag(autocovariances: Array, n_rows: Array | int) -> Array:
    """Return the Bartlett lag, from autocovariances at lags 0, 1, ... on axis 0."""
    s0 = autocovariances[0] + 2 * autocovariances[1:].sum(axis=0)
    s1 = 2 * np.arange(len(autocovariances)) @ autocovariances
    ratio = np.divide(s1, s0, out=np.zeros_like(s0), where=s0 != 0)
    lag = 1.1447 * np.cbrt(ratio**2 * n_rows)
    return np.minimum(lag, n_rows - 1).astype(int)


def bartlett_past(scores: Array, lag: int) -> Array:
    """Return ``y``, such that ``(s'y + y's) / T`` is the HAC estimate.

    Row ``t`` is half of ``s[t]`` plus the kernel-weighted rows before it, so the
    first ``k`` rows of ``y`` serve the first ``k`` rows of ``s`` too.
    """
    width = lag + 1
    sums = np.cumsum(scores, axis=0)
    windows = np.cumsum(sums, axis=0)
    windows[width:] = windows[width:] - windows[:-width]
    past = sums - scores / 2
    past[1:] -= windows[:-1] / width
    return past


def long_run_variance(series: Array, lag: int) -> float:
    """Return Bartlett's estimate for one centred series."""
    return float(2 * series @ bartlett_past(series, lag) / len(series))


def running_variances(scores: Array, lengths: Array, lags: Array) -> Array:
    """Return the HAC estimate of ``scores[:n]``, not re-centred, for each ``n``."""
    halves = np.empty((len(lengths), scores.shape[1], scores.shape[1]))
    for lag in np.unique(lags):
        chosen = lags == lag
        first = lengths[chosen].min() - 1
        last = lengths[chosen].max()
        past = bartlett_past(scores[:last], lag)
        steps = scores[first:last, :, None] * past[first:, None, :]
        steps[0] += scores[:first].T @ past[:first]
        halves[chosen] = steps.cumsum(axis=0)[lengths[chosen] - 1 - first]
    return (halves + halves.transpose(0, 2, 1)) / lengths[:, None, None]
