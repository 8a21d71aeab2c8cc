"""A step in the means of the factors, lasting or temporary.

A large step becomes a factor of its own, so the factors show it whatever its direction.
"""

import numpy as np

from .._factors import Array, Stack
from ._cost import VARIANCE_FLOOR

# Spells are first tried on a grid of this many dates.
_GRID = 64
# Rounding error in single precision, which halves the time of the draws.
_LEAST_VARIANCE = 1e-5


def mean_path(factors: Array) -> Array:
    """Return the likelihood ratio of a step at ``0..T`` in whitened, centred factors."""
    n_rows = len(factors)
    explained = _explained(_partial_sums(factors), 0, np.arange(n_rows + 1))
    return -n_rows * np.log(np.maximum(1 - explained, VARIANCE_FLOOR))


def best_step(factors: Array, min_size: int) -> tuple[int, int]:
    """Return the rows ``start:stop`` whose mean differs most from that of the others."""
    sums, end = _partial_sums(factors), len(factors) - min_size + 1
    dates = np.arange(min_size, end)

    def best(starts: Array, stops: Array) -> tuple[int, int]:
        starts, stops = (a.ravel() for a in np.meshgrid(starts, stops))
        is_long = stops - starts >= min_size
        at = np.where(is_long, _explained(sums, starts, stops), -1).argmax()
        return starts[at], stops[at]

    grid = dates[:: -(-len(dates) // _GRID)]
    start, stop = best(np.append(0, grid), grid)
    start, stop = best(np.append(0, dates), np.array([stop]))
    return best(np.array([0, start]), dates)


def step_statistics(stack: Stack, min_size: int) -> Array:
    """Return the largest likelihood ratio of a step, given each row's predecessor.

    With the lag in the regression, a persistent factor does not pass for a step.
    """
    size, _, n_rows = stack.shape
    columns = np.concatenate([stack[..., :-1], stack[..., 1:]]).swapaxes(0, 1)
    columns = columns - columns.mean(axis=-1, keepdims=True)
    gram = columns @ columns.swapaxes(1, 2)
    gram += (
        VARIANCE_FLOOR * (1 + gram.max(axis=(1, 2), keepdims=True)) * np.eye(2 * size)
    )
    # The first half of this basis spans the lags, and the second what they leave.
    basis = np.linalg.inv(np.linalg.cholesky(gram)) @ columns
    dates = np.append(1, np.arange(max(min_size, 2), n_rows - min_size + 1))
    sums = (basis.cumsum(axis=-1) - basis)[..., dates - 1].astype(np.float32)
    lengths = (dates - dates[:, None]).astype(np.float32)
    is_long = lengths + (dates == 1)[:, None] >= max(min_size, 1 + (min_size == 1))
    variances = np.where(is_long, lengths * (1 - lengths / (n_rows - 1)), np.inf)
    left = variances - _squared_distances(sums[:, :size])
    np.maximum(left, _LEAST_VARIANCE, out=left)
    explained = (_squared_distances(sums[:, size:]) / left).max(axis=(1, 2))
    unexplained = np.maximum(1 - explained.astype(float), _LEAST_VARIANCE)
    return -(n_rows - 1) * np.log(unexplained)[:, None]


def _partial_sums(factors: Array) -> Array:
    return np.vstack([0 * factors[:1], factors.cumsum(axis=0)])


def _explained(sums: Array, starts: Array | int, stops: Array) -> Array:
    lengths, differences = stops - starts, sums[stops] - sums[starts]
    spread = np.maximum(lengths * (len(sums) - 1 - lengths), 1)
    return np.einsum("kj,kj->k", differences, differences) / spread


def _squared_distances(points: Array) -> Array:
    norms = np.einsum("djp,djp->dp", points, points)[:, None]
    ones = np.ones_like(norms)
    left = np.concatenate([-2 * points, norms, ones], axis=1)
    return left.swapaxes(1, 2) @ np.concatenate([points, ones, norms], axis=1)
