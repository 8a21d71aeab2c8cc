"""The order of the rows in time.

Past this module, a position is always a row's place in time order.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._factors.passthrough import NARROW_WIDTH
from .calendar import Spelling
from .labels import is_timed, read_labels
from .meaning import Meaning
from .mistakes import looks_long, repeated_labels
from .numeric_dates import numeric_order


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
