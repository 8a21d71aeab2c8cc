"""What the labels of the rows mean, which is settled once, by the fitted rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._records import stored
from .calendar import Spelling
from .labels import as_numbers, is_dated, is_timed, read_labels
from .numeric_dates import YEARS, tells_time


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
            return cls("dates" if is_dated(labels) else "elapsed", *spelling)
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
