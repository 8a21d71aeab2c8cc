"""Leading principal components, from the smaller side of the panel.

``Z'Z`` and ``Z Z'`` have the same eigenvalues, so only the smaller is formed, a block at a
time. Where both are large, an iterative solver finds the few components that are needed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._arrays import TINY, Array, Pair, block_slices

# read(rows, columns) returns a block without gaps.
Reader = Callable[[slice, slice], Array]
Shape = tuple[int, int]

# Bounds the basis; factors that stand out from the noise take under ten steps.
_MAX_LANCZOS_STEPS = 60


@dataclass(frozen=True)
class Spectrum:
    """Leading eigenvalues of ``Z'Z / T``, the sum of all, and the shape of ``Z``."""

    eigenvalues: Array
    total: float
    shape: Shape
    # For series in their own units: it computes the spectrum of their correlations.
    standardized: Callable[[], "Spectrum"] | None = None

    @property
    def rank(self) -> int:
        return int((self.eigenvalues > TINY * self.eigenvalues[0]).sum())


Count = Callable[[Spectrum], int]  # the number of factors in a spectrum
Depth = Callable[[int], int]  # the components to return, for so many factors


def factors_only(n_factors: int) -> int:
    """Ask for no component beyond the factors."""
    return n_factors


class Components(NamedTuple):
    """The spectrum, the number of factors, and unit directions: at least one each."""

    spectrum: Spectrum
    n_found: int
    directions: Array


def is_truncated(shape: Shape, n_values: int) -> bool:
    """Tell whether the panel is large enough on both sides for the iterative solver."""
    # Beyond 1,000, iterating is cheaper than forming and reducing the Gram matrix.
    return min(shape) > max(1000, n_values * _MAX_LANCZOS_STEPS)


def principal_components(
    read: Reader,
    shape: Shape,
    n_values: int,
    count: Count,
    depth: Depth = factors_only,
    gram: Array | None = None,
) -> Components:
    """Return ``n_values`` eigenvalues, and the directions that ``count`` asks for.

    Where more cost little, ``depth`` of that number come back. A long panel whose
    ``gram`` matrix ``Z'Z`` is known is not read.
    """
    n_values = min(n_values, *shape)
    blocks = partial(_blocks, read, shape)
    is_iterative = is_truncated(shape, n_values)
    if is_iterative:
        spectrum, vectors = _block_lanczos(blocks, shape, n_values, count)
    else:
        gram = _gram(read, shape) if gram is None else gram
        values, vectors = _leading_eigenpairs(gram, n_values)
        spectrum = Spectrum(values / shape[0], np.trace(gram) / shape[0], shape)
    n_found = count(spectrum)
    n_wanted = 0 if is_iterative else min(depth(n_found), spectrum.rank)
    vectors = vectors[:, : max(n_found, n_wanted, 1)]
    if len(vectors) < shape[1]:
        vectors = np.vstack([block @ vectors for block in blocks()])
        vectors /= np.linalg.norm(vectors, axis=0)
    return Components(spectrum, n_found, vectors)


def leading_spectrum(
    read: Reader, shape: Shape, n_values: int, count: Count, gram: Array | None = None
) -> Spectrum:
    """Return the eigenvalues of `principal_components`, without the directions."""
    if is_truncated(shape, n_values):
        return _block_lanczos(partial(_blocks, read, shape), shape, n_values, count)[0]
    gram = (_gram(read, shape) if gram is None else gram) / shape[0]
    values = np.maximum(np.linalg.eigvalsh(gram)[::-1][:n_values], 0.0)
    return Spectrum(values, np.trace(gram), shape)


def _blocks(read: Reader, shape: Shape) -> Iterator[Array]:
    """Yield blocks ``B`` whose ``B'B`` add up to the smaller Gram matrix."""
    is_wide = shape[1] > shape[0]
    for part in block_slices(max(shape), min(shape)):
        yield read(slice(None), part).T if is_wide else read(part, slice(None))


def _gram(read: Reader, shape: Shape) -> Array:
    gram = np.zeros((min(shape), min(shape)))
    for block in _blocks(read, shape):
        gram += block.T @ block
    return gram


def _leading_eigenpairs(matrix: Array, count: int) -> Pair:
    size = len(matrix)
    is_partial = size > 60  # from there on, the leading pairs alone are faster
    if is_partial:
        values, vectors = linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
    # The partial solver can come back short when eigenvalues are tied.
    if not is_partial or len(values) < count:
        values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values[::-1][:count], 0.0), vectors[:, ::-1][:, :count]


def _block_lanczos(
    blocks: Callable[[], Iterator[Array]], shape: Shape, n_values: int, count: Count
) -> tuple[Spectrum, Array]:
    """Find the leading eigenpairs with one pass over the panel a step.

    SciPy's solvers would make hundreds of passes to resolve eigenvectors in the
    noise. This stops once the directions that will be kept have converged.
    """
    n_rows = shape[0]
    size = min(shape)
    total = sum(np.einsum("ij,ij", block, block) for block in blocks()) / n_rows
    basis = np.empty((size, 0))
    projected = np.empty((0, 0))
    fresh = np.random.default_rng(0).standard_normal((size, n_values))
    previous = -1
    for _ in range(_MAX_LANCZOS_STEPS):
        # Twice, because a nearly exhausted block loses its orthogonality in QR.
        for _repeat in range(2):
            fresh = np.linalg.qr(fresh - basis @ (basis.T @ fresh))[0]
        basis = np.hstack([basis, fresh])
        image = np.zeros((n_values, size))
        for block in blocks():
            image += (fresh.T @ block.T) @ block
        overlaps = image @ basis
        projected = np.pad(projected, (0, n_values))
        projected[-n_values:] = overlaps  # eigh reads the lower triangle
        values, weights = _leading_eigenpairs(projected, n_values)
        spectrum = Spectrum(values / n_rows, total, shape)
        fresh = image.T - basis @ overlaps.T
        kept = max(count(spectrum), 1)
        errors = np.linalg.norm(fresh @ weights[-n_values:], axis=0)
        # The kept directions must be exact, and the next value near enough to judge.
        limits = np.append(np.full(kept, 1e-8), 0.1)[:n_values] * values[: kept + 1]
        limits += TINY * values[0]
        if kept == previous and np.all(errors[: kept + 1] <= limits):
            break
        previous = kept
    return spectrum, basis @ weights
