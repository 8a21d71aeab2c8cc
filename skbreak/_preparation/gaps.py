"""The step "gaps": cells that were filled in become blank again.

A filled cell is quieter or wilder than its series, so a stretch of them passes for a break.
The finders in `_gaps` see whole series. What they found is remembered for the fitted rows.
Any other row is judged by itself and the row before: by a value that is never data, or by a
repeat in a series that is held between its updates.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._gaps.finders import find_filled
from .._records import stored
from .base import Rows, Series


@stored
class Gaps(NamedTuple):
    """The series that have filled cells, or may get some."""

    columns: Array
    bits: Array  # the filled cells of the fitted rows, eight rows to a byte
    fills: Array  # each series' value that is never data, or NaN
    last: Array  # the latest value of each series that is held, and NaN for the others
    are_held: Array

    @classmethod
    def fit(cls, series: Series) -> "Gaps | None":
        """Run the finders."""
        found = find_filled(series.values, series.moments)
        if series.keeps_stuck:
            found = [each for each in found if not each.is_stuck]
        if not any(len(each.rows) for each in found):
            return None
        columns = np.unique([each.column for each in found])
        bits = np.zeros((-(-len(series.values) // 8), len(columns)), dtype=np.uint8)
        fills = np.full(len(columns), np.nan)
        are_held = np.zeros(len(columns), dtype=bool)
        for each in found:
            j = columns.searchsorted(each.column)
            flags = np.bincount(each.rows, minlength=len(series.values))
            bits[:, j] |= np.packbits(flags)
            fills[j] = each.value if np.isnan(fills[j]) else fills[j]
            are_held[j] |= each.is_held
        return cls(
            columns=columns,
            bits=bits,
            fills=fills,
            last=np.full(len(columns), np.nan),
            are_held=are_held,
        )

    @property
    def done(self) -> Array:
        return np.unpackbits(self.bits, axis=0).sum(axis=0, dtype=int)

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Gaps"]:
        is_repeat = cells == rows.before(cells, self.last)
        is_filled = (cells == self.fills) | (is_repeat & self.are_held)
        fitted = rows.fitted[rows.fitted >= 0]
        masks = (128 >> fitted % 8).astype(np.uint8)[:, None]
        is_filled[rows.fitted >= 0] = self.bits[fitted // 8] & masks > 0
        last = np.where(self.are_held, cells[-1], np.nan)
        return np.where(is_filled, np.nan, cells), self._replace(last=last)
