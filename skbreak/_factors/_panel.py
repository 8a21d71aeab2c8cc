"""A panel read in standardised blocks, so that it never has to fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._typing import Array

# 8 MB: enough for matrix products to run at full speed.
_BLOCK_VALUES = 2**20
# Plain arithmetic is fastest on blocks that fit in the cache.
_CACHED_VALUES = 2**17
# For an iterative solver, panels up to this size (80 MB) are standardised only once.
_KEPT_VALUES = 10**7
# Single precision holds deviations of this scale, and of its inverse.
_LEAST_ROUGH = 1e-25


def block_slices(
    length: int, width: int, *, fits_cache: bool = False
) -> Iterator[slice]:
    """Cut ``length`` lines of ``width`` values into blocks of bounded size."""
    step = max(1, (_CACHED_VALUES if fits_cache else _BLOCK_VALUES) // max(width, 1))
    return (slice(start, start + step) for start in range(0, length, step))


@dataclass(frozen=True)
class Panel:
    """The chosen rows and columns of ``values``, less ``mean``, over ``scale``.

    ``mean`` and ``scale`` have one entry for each chosen column.
    """

    values: Array
    rows: Array
    columns: Array
    mean: Array
    scale: Array
    is_read_often: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def row_blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield whole rows, with NaN in the gaps. The blocks must not be changed."""
        for rows in block_slices(*self.shape):
            yield rows, self.read(rows, slice(None))

    def read(self, rows: slice, columns: slice) -> Array:
        """Return one block, which must not be changed."""
        most = _KEPT_VALUES if self.is_read_often else _BLOCK_VALUES
        if len(self.rows) * len(self.columns) <= most:
            return self._whole[rows, columns]
        return self._standardize(rows, columns)

    def read_rough(self, rows: slice, columns: slice, units: Array) -> Array:
        """Return a new block in single precision, with each column over its ``units``."""
        raw = self._raw(rows, columns)
        scale = self.scale[columns] * units
        block = np.empty(raw.shape, np.float32)
        if np.all((scale > _LEAST_ROUGH) & (scale < 1 / _LEAST_ROUGH)):
            np.subtract(raw, self.mean[columns], out=block, casting="same_kind")
            block *= (1 / scale).astype(np.float32)
        else:
            block[:] = (raw - self.mean[columns]) / scale
        return block

    def _raw(self, rows: slice, columns: slice) -> Array:
        if self.shape == self.values.shape:
            return self.values[rows, columns]
        return self.values[np.ix_(self.rows[rows], self.columns[columns])]

    @cached_property
    def _whole(self) -> Array:
        return self._standardize(slice(None), slice(None))

    def _standardize(self, rows: slice, columns: slice) -> Array:
        raw = self._raw(rows, columns)
        block = np.subtract(raw, self.mean[columns], dtype=float)
        block /= self.scale[columns]
        return block


def column_moments(values: Array) -> tuple[Array, Array, Array]:
    """Return the count, mean and variance of each column's observed cells.

    A column that varies by no more than rounding gets variance 0.
    """
    mean = np.zeros(values.shape[1])
    # The second pass works on deviations, so a huge offset costs no digits.
    for is_second_pass in (False, True):
        count, total, squares = np.zeros((3, len(mean)))
        for rows in block_slices(*values.shape, fits_cache=True):
            block = values[rows] - mean if is_second_pass else values[rows]
            sums = block.sum(axis=0, dtype=float)
            count += len(block)
            if np.isnan(sums).any():
                gaps = np.isnan(block)
                count -= gaps.sum(axis=0)
                block = np.where(gaps, 0.0, block)
                sums = block.sum(axis=0, dtype=float)
            total += sums
            if is_second_pass:
                squares += np.einsum("ti,ti->i", block, block)
        shift = total / np.maximum(count, 1)
        mean += shift
    variance = squares / np.maximum(count, 1) - shift**2
    variance[variance <= (4 * np.finfo(float).eps * mean) ** 2] = 0.0
    return count, mean, variance


def observed_per_row(values: Array, columns: Array) -> Array:
    """Count each row's observed cells among ``columns``."""
    blocks = (values[rows][:, columns] for rows in block_slices(*values.shape))
    return np.concatenate([(~np.isnan(block)).sum(axis=1) for block in blocks])
