"""A panel with a step in its means taken out, without a copy."""

from typing import Any, cast

import numpy as np

from ._panel import column_moments
from ._typing import Array


class _Recentred:
    """The little of an array that the extraction uses: its shape, and blocks of it."""

    def __init__(self, values: Array, row: int) -> None:
        self._values, self.shape = values, values.shape
        self._is_after = np.arange(len(values)) >= row
        self._before, self._after = (
            column_moments(part)[1] for part in (values[:row], values[row:])
        )

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, key: Any) -> Array:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        is_after = self._is_after[rows].reshape(-1, 1)
        means = np.where(is_after, self._after[columns], self._before[columns])
        return self._values[key] - means


def without_step(values: Array, row: int) -> Array:
    """Centre the rows before ``row``, and those from it on, each on their own means."""
    return cast(Array, _Recentred(values, row))
