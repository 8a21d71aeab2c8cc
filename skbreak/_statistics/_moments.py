"""Second moments of factors, packed as the rows of an upper triangle."""

from functools import lru_cache

import numpy as np

from .._factors import Array, Stack

# Eigenvalues below this share of the largest are rounding error.
_EIGENVALUE_FLOOR = 1e-14


@lru_cache(maxsize=64)
def triangle(size: int) -> tuple[Array, Array]:
    """Return the row and the column of each packed entry."""
    return np.triu_indices(size)


def as_stack(factors: Array) -> Stack:
    """Turn one (n_rows, n_factors) sample into a stack of one."""
    return np.ascontiguousarray(factors.T)[:, None, :]


def with_constant(stack: Stack) -> Stack:
    """Put a factor of ones first: eliminating it centres the others."""
    return np.concatenate([np.ones_like(stack[:1]), stack])


def total_moments(stack: Stack) -> Array:
    """Sum ``g g'`` over all rows. The shape is (n_entries, n_draws, 1)."""
    samples = stack.transpose(1, 0, 2)
    rows, columns = triangle(len(stack))
    return (samples @ samples.transpose(0, 2, 1))[:, rows, columns].T[..., None]


def running_moments(
    stack: Stack, initial: Array | float = 0.0, out: Array | None = None
) -> Array:
    """Sum ``g g'`` over the first 0, 1, ..., n_rows rows, on top of ``initial``."""
    size, n_draws, n_rows = stack.shape
    shape = (size * (size + 1) // 2, n_draws, n_rows + 1)
    moments = np.empty(shape) if out is None else out
    moments[..., :1] = initial
    start = 0
    for i in range(size):
        np.multiply(stack[i], stack[i:], out=moments[start : start + size - i, :, 1:])
        start += size - i
    return np.cumsum(moments, axis=-1, out=moments)


def block_moments(stack: Stack, edges: Array) -> Array:
    """Sum ``g g'`` over each block of one sample. The shape is (n_entries, n_blocks)."""
    rows, columns = triangle(len(stack))
    factors = stack[:, 0]
    products = (factors[i] * factors[j] for i, j in zip(rows, columns, strict=True))
    return np.array([np.add.reduceat(product, edges[:-1]) for product in products])


def symmetric_power(matrix: Array, power: float) -> Array:
    """Raise a covariance matrix to a power, with a floor under its eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    floor = _EIGENVALUE_FLOOR * values[-1] if values[-1] > 0 else 1.0
    return (vectors * np.maximum(values, floor) ** power) @ vectors.T


def second_moment(factors: Array) -> Array:
    """Return ``G'G / T``."""
    return factors.T @ factors / len(factors)


def whiten(factors: Array, center: bool) -> Array:
    """Impose ``G'G / T = I`` (eq. 3.1), turning the factors as little as possible."""
    if center:
        factors = factors - factors.mean(axis=0)
    # Equal scales first, or a column in small units would fall under the floor.
    norms = np.sqrt(np.einsum("tj,tj->j", factors, factors))
    factors = factors / np.where(norms > 0, norms, 1.0)
    return factors @ symmetric_power(second_moment(factors), -0.5)


def whiten_regimes(factors: Array, breakpoints: Array, center: bool) -> Array:
    """Whiten each regime on its own, which takes the breaks out of the factors."""
    regimes = [
        part - part.mean(axis=0) if center else part
        for part in np.split(factors, breakpoints)
    ]
    return np.vstack(
        [part @ symmetric_power(second_moment(part), -0.5) for part in regimes]
    )
