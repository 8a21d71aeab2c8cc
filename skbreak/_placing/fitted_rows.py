"""The place of any row on a fitted timeline: by its label, or else by its values.

Dates can be trusted. Row numbers cannot, since every new file counts from 0 again, so they
are checked against the rows' fingerprints. A row that nothing places is taken to come last.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._factors.model import FactorModel
from .._input.containers import Table
from .._input.dates.labels import count_reached
from .._input.dates.timeline import Meaning, could_count_rows
from .fingerprints import Fingerprints, are_same_rows, mix, recognize_rows

# More factors in a fingerprint would only slow the search for neighbours.
_MOST_FACTORS = 10


class Placement(NamedTuple):
    """Each row's regime, and counts of the rows whose place is in doubt."""

    regimes: Array
    by_label: bool  # or else by their values
    is_later: Array  # it comes after the fitted rows
    n_altered: int = 0  # they resemble fitted rows, but match none
    n_repeated: int = 0  # they were fitted in several regimes


@dataclass(frozen=True)
class FittedRows:
    """What is kept of the fitted rows. All but ``index`` are in the caller's order."""

    meaning: Meaning
    index: pd.Index
    breakpoints: Array
    regimes: Array
    model: FactorModel
    factors: Array
    fingerprints: Fingerprints

    @cached_property
    def prints(self) -> Array:
        """Return the fingerprint of each."""
        mixtures = self.fingerprints.mixtures
        factors = self.factors[:, : _MOST_FACTORS * self.fingerprints.needs_factors]
        return np.hstack([mixtures, np.nan_to_num(factors)])

    def make_prints(self, values: Array) -> Array:
        """Return the fingerprints of any rows."""
        mixtures = mix(self.model, values, self.fingerprints.mixtures.shape[1])
        if not self.fingerprints.needs_factors:
            return mixtures
        return np.hstack([mixtures, self.model.factors(values)[:, :_MOST_FACTORS]])

    def place(self, table: Table) -> Placement:
        """Place rows by their labels, unless those are numbers that could be a new file's."""
        labels = self.meaning.read(table.labels)
        fitted = self.meaning.read(self.index)
        if labels is None or fitted is None:
            return self._by_values(table.values)
        regimes = count_reached(labels, fitted[self.breakpoints])
        # The last fitted label reaches the earliest of these, and the rest come after it.
        order = labels.argsort()
        is_later = np.ones(len(labels), dtype=bool)
        is_later[order[: count_reached(fitted[-1:], labels[order])[0]]] = False
        placement = Placement(regimes, by_label=True, is_later=is_later)
        if self.meaning.kind == "rows":
            return self._by_row_numbers(table.values, labels, fitted, placement)
        if self.meaning.kind == "numbers" and could_count_rows(labels, fitted):
            return self._by_values(table.values)
        return placement

    def in_time_order(self, table: Table, placement: Placement) -> Array:
        """Return the positions of the later rows: by their labels, or else as they come."""
        later = np.flatnonzero(placement.is_later)
        labels = self.meaning.read(table.labels)
        if labels is None or not placement.by_label:
            return later
        return later[np.argsort(labels[later], kind="stable")]

    def _by_row_numbers(
        self, values: Array, labels: pd.Index, fitted: pd.Index, placement: Placement
    ) -> Placement:
        """Go by a row's number, unless its values show that the rows were numbered anew."""
        rows = fitted.get_indexer(labels)
        prints = self.make_prints(values)
        is_unseen = rows < 0
        is_other = ~is_unseen & ~are_same_rows(prints, self.prints, rows)
        # Only held-out rows are sure to fall into the holes among the fitted numbers.
        if is_other.any() or labels.max() < fitted[0] or len(labels) == 1:
            return self._by_values(values)
        if is_unseen.any() and len(np.unique(self.prints, axis=0)) == len(self.prints):
            found = recognize_rows(prints, self.prints, self.regimes).rows
            is_renumbered = is_unseen & (found >= 0)
            placement.regimes[is_renumbered] = self.regimes[found[is_renumbered]]
            placement.is_later[is_renumbered] = False
        return placement

    def _by_values(self, values: Array) -> Placement:
        last = self.regimes.max()
        prints = self.make_prints(values)
        rows, is_repeated, n_near = recognize_rows(prints, self.prints, self.regimes)
        # Only in the fitted matrix itself does its position tell which repeat a row is.
        if is_repeated.any() and len(values) == len(self.regimes):
            own = np.arange(len(values))
            if are_same_rows(prints, self.prints, own).all():
                return Placement(self.regimes.copy(), by_label=False, is_later=rows < 0)
        unknown = values[rows < 0]
        if last and self.fingerprints.are_pieced_together(unknown):
            n_near = int(np.sum(rows < 0))
        regimes = np.where(rows < 0, last, self.regimes[rows])
        return Placement(
            regimes=regimes,
            by_label=False,
            is_later=rows < 0,
            n_altered=n_near,
            n_repeated=int(is_repeated.sum()),
        )
