"""Array arithmetic that every part uses: blocks, groups of rows, and whitening.

A panel may be larger than memory, so most code takes it a block at a time, and the sizes of
those blocks are set here.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.sparse import csr_matrix

Array: TypeAlias = NDArray[Any]
Pair: TypeAlias = tuple[Array, Array]
# Samples of factors, shaped (n_factors, n_draws, n_rows), so that arithmetic on
# one factor runs over every draw and date at once.
Stack: TypeAlias = NDArray[Any]

# Rounding error, for quantities in standard units.
TINY = 1e-12
# Values held at once (8 MB): enough for matrix products to run at full speed.
_BLOCK_VALUES = 2**20


def fits_one_block(n_values: int) -> bool:
    """Tell whether so many values may be held at once."""
    return n_values <= _BLOCK_VALUES


def lines_per_block(width: int, *, fits_cache: bool = False) -> int:
    """Return how many lines of ``width`` values to take at once.

    Plain arithmetic is fastest on small blocks, which fit in the processor's cache.
    """
    return max(1, _BLOCK_VALUES // (8 if fits_cache else 1) // max(width, 1))


def block_slices(
    stop: int, width: int, *, start: int = 0, fits_cache: bool = False
) -> Iterator[slice]:
    """Cut lines ``start:stop``, of ``width`` values each, into blocks of bounded size."""
    step = lines_per_block(width, fits_cache=fits_cache)
    return (slice(at, min(at + step, stop)) for at in range(start, stop, step))


def even_edges(length: int, n_groups: int) -> Array:
    """Return the edges of groups whose lengths differ by at most 1."""
    return np.linspace(0, length, n_groups + 1).round().astype(np.intp)


def even_sample(length: int, most: int) -> Array:
    """Return at most so many positions, evenly spread from the first to the last."""
    return even_edges(length - 1, min(length, most) - 1)


def random_sample(length: int, most: int) -> Array:
    """Return at most so many positions, which no cycle lines up with. They never vary."""
    return np.random.default_rng(0).permutation(length)[:most]


def edges_through(cut: int, length: int, n_groups: int, fewest: int) -> Array:
    """Return edges with one at ``cut``, and ``fewest`` groups on each side if they fit."""
    sides = cut, length - cut
    counts = (min(n, max(round(n_groups * n / length), fewest)) for n in sides)
    before, after = map(even_edges, sides, counts)
    return np.append(before, cut + after[1:])


def aligned_edges(cut: int, length: int, n_groups: int, fewest: int) -> Array | None:
    """Return edges of equal groups with one at ``cut``, unless a side is too short for that.

    There are ``n_groups`` or more, to give each side ``fewest``, but not so many that draws
    on them would be slow. End rows may be left out.
    """
    size = min(length // n_groups, min(cut, length - cut) // fewest)
    if size * max(2 * n_groups, 400) < length:
        return None
    return np.arange(cut % size, length + 1, size)


def sum_groups(items: Array, edges: Array) -> Array:
    """Do as `numpy.add.reduceat` along the first axis, several times faster."""
    ones = np.ones(edges[-1], dtype=items.dtype)
    shape = (len(edges) - 1, *items.shape[1:])
    members = csr_matrix((ones, np.arange(edges[-1]), edges))
    return (members @ items.reshape(len(items), -1)).reshape(shape)


def column_medians(cells: Array) -> Array:
    """Do as `numpy.nanmedian`, but faster, and with no warning of an empty column."""
    counts = np.sum(~np.isnan(cells), axis=0)
    middle = np.array([(counts - 1) // 2, counts // 2])
    return np.take_along_axis(np.sort(cells, axis=0), middle, axis=0).mean(axis=0)


def accumulate(totals: Array) -> Array:
    """Turn sums over groups into running sums along the first axis, in place."""
    if totals[0].size < 200:  # beyond, a loop of additions beats NumPy's serial cumsum
        return np.cumsum(totals, axis=0, out=totals)
    for before, now in pairwise(totals):
        now += before
    return totals


def running_sums(steps: Array, out: Array, block: int = 16) -> None:
    """Do as `numpy.cumsum` along the last axis, which holds whole blocks.

    Matrix products are several times faster than its serial loop. They overwrite ``steps``.
    """
    flat = steps.reshape(-1, block)
    ones = np.ones((block, block), dtype=steps.dtype)
    totals = (flat @ ones[0]).reshape(*steps.shape[:-1], -1)
    steps[..., block::block] += totals[..., :-1].cumsum(axis=-1)
    np.matmul(flat, np.triu(ones), out=out.reshape(flat.shape))


def softplus(odds: Array) -> Array:
    """Return ``log(1 + exp(odds))``, several times faster than `numpy.logaddexp`."""
    return np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))


def solve_each(matrices: Array, vectors: Array) -> Array:
    """Solve one system for each row of ``vectors``, by least squares if any is singular."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(matrices) @ vectors[..., None])[..., 0]


def inverse_root(covariance: Array) -> Array:
    """Invert a Cholesky factor, as a triangle: the general solver takes thrice as long."""
    return dtrtri(dpotrf(covariance)[0])[0].T


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1, which takes out volatility and tames outliers."""
    lengths = np.sqrt(np.einsum("ti,ti->t", rows, rows))[:, None]
    return rows / np.where(lengths > 0, lengths, 1.0)


def second_moment(factors: Array) -> Array:
    """Return ``G'G / T``."""
    return factors.T @ factors / len(factors)


def symmetric_power(matrix: Array, power: float) -> Array:
    """Raise a covariance matrix to a power, with a floor under its eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    floor = 1e-14 * values[-1] if values[-1] > 0 else 1.0  # rounding error
    return (vectors * np.maximum(values, floor) ** power) @ vectors.T


def whiten(factors: Array, center: bool) -> Array:
    """Impose ``G'G / T = I`` (eq. 3.1), turning the factors as little as possible."""
    if center:
        factors = factors - factors.mean(axis=0)
    # Equal scales first, or a column in small units would fall under the floor.
    norms = np.sqrt(np.einsum("tj,tj->j", factors, factors))
    factors = factors / np.where(norms > 0, norms, 1.0)
    return factors @ symmetric_power(second_moment(factors), power=-0.5)


def whiten_regimes(factors: Array, breakpoints: Array, center: bool) -> Array:
    """Whiten each regime on its own, which takes the breaks out of the factors."""
    parts = np.split(factors, breakpoints)
    regimes = [part - part.mean(axis=0) if center else part for part in parts]
    return np.vstack(
        [g @ symmetric_power(second_moment(g), power=-0.5) for g in regimes]
    )
