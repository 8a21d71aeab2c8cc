"""The health of the feed: rows that were padded, and series that repeat or fall silent.

Those are faults of the data, and no change in the structure. Read as data, a padded row would
look very calm, and a silent series would never raise an alarm.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, block_slices
from .._factors.model import FactorModel
from .._records import stored
from .panel import LONGEST_WINDOW

# Fewer cells than this can agree by chance.
_LEAST_ALIKE = 3
# A tie or a silence is a fault once it is this many times the training's.
_TIMES_USUAL = 3


class Faults(NamedTuple):
    """What one row shows to be wrong with the feed, that no row before it did."""

    silent: Array  # the columns that have now been missing for too long
    n_silent_rows: int
    padding: str | None  # what seems to fill its gaps

    @property
    def are_any(self) -> bool:
        return bool(len(self.silent) or self.padding)


@stored
class Feed(NamedTuple):
    """What is usual for each series, and how it has come in lately."""

    patience: Array  # the rows that it may be missing
    most_ties: float  # the cells of a row that may have one value
    last: Array  # its latest value
    repeats: Array  # of that value
    silence: Array  # the rows since it was read
    was_padded: bool = False

    @property
    def is_silent(self) -> Array:
        return self.silence >= self.patience

    @classmethod
    def fit(cls, values: Array, observed: Array) -> "Feed":
        """Learn from the training rows, of which the ``observed`` cells could be read."""
        read = np.flatnonzero(observed.any(axis=1))
        sampled = read[:: max(len(read) // 50, 1)]
        ties = max((_commonest(values[row])[1] for row in sampled), default=1)
        patience = np.maximum(_TIMES_USUAL * _longest_gaps(observed), LONGEST_WINDOW)
        most_ties = float(_LEAST_ALIKE + _TIMES_USUAL * ties)
        last = values[-1].astype(float)
        silence = (~observed[-1]).astype(int)
        return cls(
            patience=patience,
            most_ties=most_ties,
            last=last,
            repeats=0 * silence,
            silence=silence,
        )

    def after(
        self, row: Array, observed: Array, model: FactorModel
    ) -> tuple["Feed", Faults]:
        """Take in a row, of which the ``observed`` cells could be read."""
        silence = (self.silence + 1) * (model.support & ~observed)
        padding = None if self.was_padded else self._padding(row, model)
        last = np.where(np.isnan(row), self.last, row)
        repeats = np.where(observed & (row != self.last), 0, self.repeats + observed)
        was_padded = self.was_padded or padding is not None
        feed = Feed(
            patience=self.patience,
            most_ties=self.most_ties,
            last=last,
            repeats=repeats,
            silence=silence,
            was_padded=was_padded,
        )
        silent = np.flatnonzero(silence == self.patience)
        return feed, Faults(silent, int(silence[silent].max(initial=0)), padding)

    def _padding(self, row: Array, model: FactorModel) -> str | None:
        used = model.support
        value, count = _commonest(row[used])
        is_blank = _is_blank(row[None, used], self.last[None, used])[0]
        is_all_alike = is_blank and count == np.isfinite(row[used]).sum()
        if count > self.most_ties or is_all_alike:
            return f"the value {value:g} in {count} series"
        if is_blank:
            return "the values of the row before"
        is_mean = np.abs(row - model.mean) <= 1e-9 * model.scale
        if np.any(is_mean & used & (row != row.round(4))):
            return "a series' training mean"
        return None


def informative_cells(values: Array, before: Array) -> Array:
    """Flag the cells that are no gaps, and in no row that is flat or a copy of the last.

    Closed days and a frozen feed give such rows. The row ``before`` precedes the first.
    """
    cells = np.empty(values.shape, dtype=bool)
    for rows in block_slices(*values.shape, fits_cache=True):
        block = values[rows]
        earlier = np.vstack([before, block[:-1]])
        cells[rows] = ~np.isnan(block) & ~_is_blank(block, earlier)[:, None]
        before = block[-1]
    return cells


def are_alive(values: Array) -> Array:
    """Flag the series that take a new value in most of these rows, from the first on."""
    is_new = np.abs(np.diff(values, axis=0)) > 0
    return (is_new.mean(axis=0) > 0.75) & is_new[0]


def _longest_gaps(observed: Array) -> Array:
    """Return each series' most rows between two that it has."""
    silence, longest = np.zeros((2, observed.shape[1]), dtype=int)
    if observed.all():
        return longest
    has_begun = np.zeros(observed.shape[1], dtype=bool)
    for row in observed:
        longest = np.maximum(longest, silence * (row & has_begun))
        silence = (silence + 1) * ~row
        has_begun = has_begun | row
    return longest


def _is_blank(rows: Array, earlier: Array) -> Array:
    is_gap = np.isnan(rows)
    is_flat = np.fmax.reduce(rows, axis=1) == np.fmin.reduce(rows, axis=1)
    is_copy = ((rows == earlier) | is_gap).all(axis=1)
    return (is_flat | is_copy) & ((~is_gap).sum(axis=1) >= _LEAST_ALIKE)


def _commonest(row: Array) -> tuple[float, int]:
    values, counts = np.unique(row[~np.isnan(row)], return_counts=True)
    return (values[counts.argmax()], int(counts.max())) if len(values) else (np.nan, 0)
