"""Following new rows one at a time, with work that does not grow with their number."""

from typing import Any, NamedTuple

import numpy as np

from .._evidence import Sample
from .._factors import Array, FactorModel
from .._statistics import unit_rows
from ._limits import Limits
from ._readings import (
    LONGEST_WINDOW,
    Reader,
    Readings,
    extend_pairs,
    level_windows,
    normal_scores,
    pair_terms,
    pair_windows,
)

CAUSES = ("loadings", "factors", "noise")
# New loadings raise the noise too, and sooner. If the rows behind such an alarm agree
# by this many deviations, the loadings are the cause.
_AGREEMENT = 1.4
# They are too if they cross their own limit within this many rows of it.
_SECOND_LOOK = 10


class Tracker(NamedTuple):
    """A monitor's whole state. Following rows gives a new one."""

    reader: Reader
    limits: Limits
    recent: Readings  # the rows of the longest window, newest first
    scores: Array  # of their sizes
    pair_sums: Array  # over the last 1, 2, ... of them
    n_seen: int = 0
    alarm: tuple[int, int, str] | None = (
        None  # its row, the change's first row, the cause
    )
    evidence: Array | None = None  # sums for each series, since the change began

    @classmethod
    def start(cls, sample: Sample, limits: Limits) -> "Tracker":
        """Return the state before any new row, which has only the last row's factors."""
        reader = Reader.fit(sample.extraction)
        last = reader.read(sample.values[-1:], np.zeros(len(reader.transition)))
        return cls(reader, limits, last, np.empty((2, 0)), np.empty(0))

    @classmethod
    def from_arrays(cls, model: FactorModel, stored: tuple[Any, ...]) -> "Tracker":
        reader, limits, recent, *rest = stored
        return cls(Reader(model, *reader), Limits(*limits), Readings(*recent), *rest)

    def to_arrays(self) -> tuple[Any, ...]:
        """Return the state without the model, in plain tuples, so that pickles last."""
        return (self.reader[1:], tuple(self.limits), tuple(self.recent), *self[3:])

    def follow(self, values: Array) -> tuple["Tracker", list[Array]]:
        """Return the state after these rows, and each one's ratios to the limits."""
        tracker, history = self, []
        for row in values:
            tracker = tracker._with_row(row)
            tracker, ratios = tracker._judged()
            history.append(ratios)
        return tracker, history

    def contributions(self, suspect: str) -> Array:
        """Return each series' share of the evidence for the alarm, or else ``suspect``."""
        cause = self.alarm[2] if self.alarm else suspect
        sums = self._sums(LONGEST_WINDOW) if self.evidence is None else self.evidence
        counts, squares, common, exposure = sums[:4]
        if cause == "loadings":
            parts = (sums[4:] ** 2).sum(axis=0) / np.where(
                exposure > 0, exposure, np.inf
            )
        else:
            parts = common if cause == "factors" else squares / np.maximum(counts, 1)
        return parts / (parts.sum() or 1.0)

    def _with_row(self, row: Array) -> "Tracker":
        limits, n_kept = self.limits, min(self.n_seen, LONGEST_WINDOW - 1)
        new = self.reader.read(row[None], self.recent.factors[0])
        earlier = Readings(*(a[:n_kept] for a in self.recent))
        terms, shape = (a[0] for a in pair_terms(new, earlier))
        terms = terms - limits.bias[0] * shape
        terms[:1] -= limits.bias[1] * (terms[:1] != 0)
        scores = normal_scores(new.sizes, limits.reference).T
        return self._replace(
            recent=Readings(*map(np.concatenate, zip(new, earlier, strict=True))),
            scores=np.hstack([scores, self.scores[:, :n_kept]]),
            pair_sums=extend_pairs(
                self.pair_sums, terms / limits.pair_deviations[:n_kept]
            ),
            n_seen=self.n_seen + 1,
        )

    def _judged(self) -> tuple["Tracker", Array]:
        levels = level_windows(self.scores, self.limits.deviations)
        windows = np.vstack([pair_windows(self.pair_sums), levels])
        ratios = windows.max(axis=1) / self.limits.limits
        if self.alarm:
            row, first, cause = self.alarm
            # One row cannot agree with another, so the next few may yet tell.
            if cause == "noise" and ratios[0] > 1 and self.n_seen - row <= _SECOND_LOOK:
                cause = "loadings"
            evidence = self.evidence + self._sums(1)
            return self._replace(alarm=(row, first, cause), evidence=evidence), ratios
        if ratios.max() <= 1:
            return self, ratios
        cause, lag = CAUSES[ratios.argmax()], int(windows[ratios.argmax()].argmax())
        if cause == "noise" and windows[0, lag] > _AGREEMENT:
            cause = "loadings"
        alarm = (self.n_seen - 1, self.n_seen - 1 - lag, cause)
        return self._replace(alarm=alarm, evidence=self._sums(lag + 1)), ratios

    def _sums(self, n_rows: int) -> Array:
        """Return what `contributions` needs of the latest rows."""
        rows, model = Readings(*(a[:n_rows] for a in self.recent)), self.reader.model
        # The factors' squared norm, split among the series by their common components.
        directions = unit_rows(model.loadings[model.support].T)
        common = (rows.factors @ directions) ** 2 * rows.observed
        totals = [a.sum(axis=0) for a in (rows.observed, rows.errors**2, common)]
        exposure = (rows.shocks**2).mean(axis=1) @ rows.observed
        return np.vstack([*totals, exposure, rows.shocks.T @ rows.errors])
