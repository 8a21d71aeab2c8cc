"""A panel read in standardised blocks, so that it never has to fit in memory.

A standardised copy would double the memory, and a panel on disk may have no room for one.
So the means and scales are kept beside the user's values, and applied to each block as it
is read.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array, block_slices, fits_one_block

# For an iterative solver, panels up to this size (80 MB) are standardised only once.
_KEPT_VALUES = 10**7


@dataclass(frozen=True)
class Panel:
    """The chosen columns of ``values``, less ``mean``, over ``scale``.

    ``mean`` and ``scale`` have one entry for each chosen column.
    """

    values: Array
    columns: Array
    mean: Array
    scale: Array
    is_read_often: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.values), len(self.columns)

    def row_blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield whole rows, with NaN in the gaps. The blocks must not be changed."""
        for rows in block_slices(*self.shape):
            yield rows, self.read(rows, slice(None))

    def read(self, rows: slice, columns: slice) -> Array:
        """Return one block, which must not be changed."""
        size = len(self.values) * len(self.columns)
        if fits_one_block(size) or (self.is_read_often and size <= _KEPT_VALUES):
            return self._whole[rows, columns]
        return self._standardize(rows, columns)

    def read_rough(self, rows: slice, columns: slice, units: Array) -> Array:
        """Return a new block in single precision, with each column over its ``units``."""
        raw = self._raw(rows, columns)
        scale = self.scale[columns] * units
        block = np.empty(raw.shape, dtype=np.float32)
        if scale.min() > 1e-25 and scale.max() < 1e25:  # single precision holds these
            np.subtract(raw, self.mean[columns], out=block, casting="same_kind")
            block *= (1 / scale).astype(np.float32)
        else:
            block[:] = (raw - self.mean[columns]) / scale
        return block

    def times(self, matrix: Array) -> Array:
        """Multiply a panel that has no gaps by a matrix."""
        weights = matrix / self.scale[:, None]
        blocks = block_slices(*self.shape, fits_cache=self.shape[1] < 4096)
        raw = (self._raw(rows, slice(None)) for rows in blocks)
        centred = (np.subtract(block, self.mean, dtype=float) for block in raw)
        return np.vstack([block @ weights for block in centred])

    def _raw(self, rows: slice, columns: slice) -> Array:
        if self.shape == self.values.shape:
            return self.values[rows, columns]
        return self.values[rows, self.columns[columns]]

    @cached_property
    def _whole(self) -> Array:
        return self._standardize(slice(None), slice(None))

    def _standardize(self, rows: slice, columns: slice) -> Array:
        raw = self._raw(rows, columns)
        block = np.subtract(raw, self.mean[columns], dtype=float)
        block /= self.scale[columns]
        return block


def observed_per_row(values: Array, columns: Array) -> Array:
    """Count each row's observed cells among ``columns``."""
    blocks = (values[rows][:, columns] for rows in block_slices(*values.shape))
    return np.concatenate([(~np.isnan(block)).sum(axis=1) for block in blocks])
