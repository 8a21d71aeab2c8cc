"""A step in the means of the factors.

A large step becomes a factor of its own, so the factors show it whatever its direction.
"""

import numpy as np

from .._factors import Array, Stack
from ._cost import VARIANCE_FLOOR
from ._sums import accumulate

# Rounding error in single precision.
_LEAST_VARIANCE = 1e-5


def mean_path(factors: Array) -> Array:
    """Return the likelihood ratio of a step at ``0..T`` in whitened, centred factors."""
    n_rows, k = len(factors), np.arange(len(factors) + 1)
    sums = np.vstack([0 * factors[:1], factors.cumsum(axis=0)])
    explained = np.einsum("kj,kj->k", sums, sums) / np.maximum(k * (n_rows - k), 1)
    return -n_rows * np.log(np.maximum(1 - explained, VARIANCE_FLOOR))


def step_path(stack: Stack, min_size: int, n_lags: int) -> Array:
    """Return the likelihood ratio of a step, given the ``n_lags`` rows before each row.

    It is shaped (n_draws, n_dates), for the dates ``min_size..T - min_size``. With the
    lags in the regression, a persistent factor does not pass for a step.
    """
    size, _, n_rows = stack.shape
    n_used = n_rows - n_lags
    shifts = [stack[..., lag : lag + n_used] for lag in range(n_lags + 1)]
    columns = np.concatenate(shifts).swapaxes(0, 1)
    columns = columns - columns.mean(axis=-1, keepdims=True)
    gram = columns @ columns.swapaxes(1, 2)
    gram += (
        VARIANCE_FLOOR
        * (1 + gram.max(axis=(1, 2), keepdims=True))
        * np.eye(gram.shape[1])
    )
    # The first part of this basis spans the lags, and the rest what they leave.
    basis = np.linalg.inv(np.linalg.cholesky(gram)) @ columns
    lengths = np.arange(min_size, n_rows - min_size + 1) - n_lags
    sums = basis.cumsum(axis=-1)[..., lengths[0] - 1 : lengths[-1]] ** 2
    return _step_ratio(
        sums[:, :-size].sum(axis=1), sums[:, -size:].sum(axis=1), lengths, n_used
    )


def own_step_paths(series: Array, min_size: int) -> Array:
    """Return `step_path` of each series by itself, with two lags and time first."""
    basis: list[Array] = []
    for part in (series[:-2], series[1:-1], series[2:]):
        part = part - part.mean(axis=0)
        for earlier in basis:
            part -= earlier * np.einsum("t...,t...->...", earlier, part)
        part /= np.sqrt(np.einsum("t...,t...->...", part, part) + _LEAST_VARIANCE)
        basis.append(part)
    lengths = np.arange(min_size, len(series) - min_size + 1) - 2
    for part in basis:
        accumulate(part)
    older, old, now = (part[lengths[0] - 1 : lengths[-1]] ** 2 for part in basis)
    lengths = lengths.astype(series.dtype).reshape(-1, *[1] * (series.ndim - 1))
    return _step_ratio(older + old, now, lengths, len(series) - 2)


def _step_ratio(in_lags: Array, in_rest: Array, lengths: Array, n_rows: int) -> Array:
    """Compute it from the squared sums of each part of the basis over the first rows."""
    left = np.maximum(lengths * (1 - lengths / n_rows) - in_lags, _LEAST_VARIANCE)
    return -n_rows * np.log(np.maximum(1 - in_rest / left, _LEAST_VARIANCE))
