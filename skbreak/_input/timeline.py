"""The order of the rows in time.

Past this module, a position is always a row's place in time order.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._factors.passthrough import NARROW_WIDTH
from .calendar import Spelling
from .labels import is_timed, quote_some, read_labels
from .meaning import Meaning

PIVOT = (
    "If X is a long table, with a row for each period and series, pivot it: "
    "X.pivot(columns=..., values=...), with index=... if a column holds the periods."
)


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
    order = np.arange(len(labels))
    # A wide panel may be labelled with no more than its years: that gets a warning.
    is_long = n_columns <= NARROW_WIDTH and looks_long(labels)
    if not may_repeat and (is_long or (is_timed(labels) and labels.has_duplicates)):
        raise repeated_labels(labels)
    if is_timed(labels) and not labels.is_monotonic_increasing:
        order = labels.argsort(kind="stable")
        labels = labels[order]
    return Timeline(labels, order, Meaning.of(labels, spelling))


def grid_columns(values: Array) -> tuple[int, int] | None:
    """Return two columns that cross as the units and the periods of a long table do."""
    head = values[:, :6]  # keys stand among the first columns
    steps = np.diff(head.astype(float), axis=0)
    for slow in np.flatnonzero((steps != 0).mean(axis=0) <= 1 / 3):
        is_join = steps[:, slow] != 0
        for fast, step in enumerate(steps.T):
            is_sawtooth = np.all(step[~is_join] > 0) and np.all(step[is_join] < 0)
            has_repeats = is_sawtooth and 2 * len(np.unique(head[:, fast])) <= len(head)
            if has_repeats and is_join.any():
                return int(slow), fast
    return None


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
