"""The order of the rows in time.

Past this module, a position is always a row's place in time order.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._factors import NARROW_WIDTH, Array
from ._labels import counts_quarters, is_dated, quote_some, read_labels

PIVOT = (
    "If X is a long table, with a row for each period and series, pivot it: "
    "X.pivot(columns=..., values=...), with index=... if a column holds the periods."
)


class Timeline(NamedTuple):
    """The row labels, oldest first, and the caller's row for each."""

    labels: pd.Index
    order: Array
    quarters: bool | None = None  # how text such as 1984:3 was read

    def sort(self, rows: Array) -> Array:
        """Put the caller's rows in time order, with no copy if they already are."""
        return rows if np.all(np.diff(self.order) > 0) else rows[self.order]

    def unsort(self, rows: Array) -> Array:
        """Put rows that are in time order back in the caller's."""
        return rows[np.argsort(self.order)]


def read_timeline(
    index: pd.Index, n_columns: int, quarters: bool | None = None
) -> Timeline:
    """Order the rows by date, or leave them as they come if they have none."""
    quarters = counts_quarters(index) if quarters is None else quarters
    labels = read_labels(index, quarters)
    if is_dated(labels) and labels.has_duplicates:
        raise repeated_labels(labels)
    if not is_dated(labels):
        # A wide panel may be labelled with no more than its years: that gets a warning.
        if n_columns <= NARROW_WIDTH and looks_long(labels):
            raise repeated_labels(labels)
        return Timeline(labels, np.arange(len(labels)))
    order = labels.argsort()
    in_order = labels if labels.is_monotonic_increasing else labels[order]
    return Timeline(in_order, order, quarters)


def looks_long(labels: pd.Index) -> bool:
    """Tell whether numbers repeat as the periods of a long table do."""
    if labels.dtype.kind not in "iuf" or labels.is_unique or labels.hasnans:
        return False
    numbers = labels.to_numpy(dtype=float)
    # Frames joined by pandas.concat each count from 0.
    is_joined = np.all((np.diff(numbers) == 1) | (numbers[1:] == 0))
    return 2 * labels.nunique() <= len(labels) and not is_joined


def repeated_labels(labels: pd.Index) -> ValueError:
    """Return the error for periods that have several rows."""
    return ValueError(
        f"The index of X repeats {quote_some(labels[labels.duplicated()].unique())}, "
        f"but X needs one row for each period. {PIVOT} Otherwise keep one row for each "
        "label, for example with X.groupby(level=0).mean()."
    )
