"""Changed versions of a panel that take no copy of it.

Each has the little of an array that the factors need: a shape, and blocks by slices.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .._arrays import Array, fits_one_block

_Change = Callable[[Array, Any, Any], Array]  # of a block, its rows and its columns


class _SomeRows:
    def __init__(self, values: Array, rows: Array) -> None:
        self.values = values
        self.rows = rows
        self.shape = (len(rows), values.shape[1])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Array:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(columns, slice):
            return self.values[self.rows[rows], columns]
        return self.values[np.ix_(self.rows[rows], columns)]


class _Changed:
    def __init__(self, values: Array, change: _Change) -> None:
        self.values = values
        self.change = change
        self.shape = values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> Array:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return self.change(self.values[key], rows, columns)


def select_rows(values: Array, rows: Array) -> Array:
    """Return the rows at these rising positions. Only a small selection is a copy."""
    if isinstance(given := cast(object, values), _SomeRows):
        values = given.values
        rows = given.rows[rows]
    if len(rows) and rows[-1] - rows[0] < len(rows):
        return values[rows[0] : rows[-1] + 1]
    is_small = fits_one_block(8 * len(rows) * values.shape[1])
    return values[rows] if is_small else cast(Array, _SomeRows(values, rows))


def recentre(values: Array, breaks: list[int], means: Array) -> Array:
    """Subtract each regime's ``means`` from its rows."""
    regimes = np.searchsorted(breaks, np.arange(len(values)), side="right")
    return _change(values, lambda x, t, i: x - means[:, i][regimes[t]])


def rescale(values: Array, means: Array, of_rows: Array, of_columns: Array) -> Array:
    """Subtract the columns' ``means``, and multiply by a number for each row and column."""

    def change(block: Array, rows: Any, columns: Any) -> Array:
        return (block - means[columns]) * of_columns[columns] * of_rows[rows, None]

    return _change(values, change)


def _change(values: Array, change: _Change) -> Array:
    view = cast(Array, _Changed(values, change))
    return view[:] if fits_one_block(len(values) * values.shape[1]) else view
