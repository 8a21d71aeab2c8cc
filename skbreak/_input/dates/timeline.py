"""The order of the rows in time, and what their labels mean.

Both are settled once, by the fitted rows, and later rows are read in the same way. Past this
module, a position is always a row's place in time order.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._factors.passthrough import NARROW_WIDTH
from ..._records import stored
from ..mistakes import looks_long, repeated_labels
from .labels import as_numbers, is_dated, is_timed, read_labels
from .numbers import YEARS, numeric_order, tells_time
from .text import Spelling


@stored
class Meaning(NamedTuple):
    """The ``kind`` of some labels, and how any dates among them are spelled.

    The kinds are ``"dates"``, ``"elapsed"``, ``"numbers"`` that tell the time, bare
    ``"rows"`` numbers, and ``"none"`` for labels that place no row.
    """

    kind: str
    quarters: bool | None = None
    day_first: bool | None = None

    @classmethod
    def of(cls, labels: pd.Index, spelling: Spelling) -> "Meaning":
        """Judge the fitted ``labels``, as read and in the order that is used."""
        if is_timed(labels):
            return cls(
                kind="dates" if is_dated(labels) else "elapsed",
                quarters=spelling.quarters,
                day_first=spelling.day_first,
            )
        numbers = as_numbers(labels)
        rises = numbers is not None and numbers.is_monotonic_increasing
        if numbers is None or not (rises and numbers.is_unique):
            return cls("none")
        is_whole = np.array_equal(numbers, np.round(numbers))
        is_time = not is_whole or tells_time(numbers)
        return cls("numbers" if is_time else "rows")

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.quarters, self.day_first)

    def read(self, index: pd.Index | None) -> pd.Index | None:
        """Return other rows' labels, if they are of this kind."""
        if index is None or self.kind == "none":
            return None
        if self.kind in ("numbers", "rows"):
            return as_numbers(index)
        labels = read_labels(index, self.spelling)[0]
        is_alike = is_timed(labels) and is_dated(labels) == (self.kind == "dates")
        return labels if is_alike else None


def could_count_rows(numbers: pd.Index, fitted: pd.Index) -> bool:
    """Tell whether some are too small to be years or stamps like the ``fitted`` ones."""
    return bool(numbers.min() < YEARS[0] <= fitted[0])


class Timeline(NamedTuple):
    """The row labels, oldest first, and the caller's row for each."""

    labels: pd.Index
    order: Array
    meaning: Meaning

    def sort(self, rows: Array) -> Array:
        """Put the caller's rows in time order, with no copy if they already are."""
        return rows if np.all(np.diff(self.order) > 0) else rows[self.order]

    def unsort(self, rows: Array) -> Array:
        """Put rows that are in time order back in the caller's."""
        return rows[np.argsort(self.order)]


def read_timeline(
    index: pd.Index,
    n_columns: int,
    spelling: Spelling | None = None,
    may_repeat: bool = False,
) -> Timeline:
    """Order the rows by time, or leave them as they come if they have none.

    A panel has one row for each period, but the dates of a regression ``may_repeat``.
    """
    labels, spelling = read_labels(index, spelling)
    order = labels.argsort(kind="stable") if is_timed(labels) else numeric_order(labels)
    if np.any(np.diff(order) < 0):
        labels = labels[order]
    if not may_repeat and _has_repeats(labels, n_columns):
        raise repeated_labels(labels)
    return Timeline(labels, order, Meaning.of(labels, spelling))


def _has_repeats(labels: pd.Index, n_columns: int) -> bool:
    if is_timed(labels):
        return labels.has_duplicates
    # A wide panel may be labelled with no more than its years: that gets a warning.
    may_be_years = n_columns > NARROW_WIDTH and labels.is_monotonic_increasing
    return looks_long(labels) and not may_be_years
