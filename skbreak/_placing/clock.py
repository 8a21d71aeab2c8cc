"""When any row was observed, in periods since the first fitted one.

A trend or a cycle needs each row's time, and a difference needs the row before. Dates give
both. Without dates, a fitted row is known by a checksum of its values, and any other follows
the row before it in the call, or else the last fitted row.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, block_slices
from .._input.containers import Table
from .._input.dates.labels import as_times, is_dated, is_timed
from .._input.dates.numbers import LEAST_STAMP
from .._input.dates.timeline import Meaning, Timeline
from .._input.mistakes import repeated_labels
from .._preparation.base import Rows
from .._records import stored

_DAY = 86_400
# Where holes are rarer than this, those of a few periods are holidays, and count as one.
_RARE_HOLES = 0.08
_LONGEST_HOLIDAY = 4
# So many weeks show at which times of the week rows come, if it has at most so many periods.
_FEWEST_WEEKS = 4
_LONGEST_WEEK = 7 * 24 * 60
# Knuth's, which spreads the bits of a value over its checksum.
_HASH_MULTIPLIER = np.uint32(2654435761)


@stored
class Clock(NamedTuple):
    """Reads labels as times. Its ``unit`` is "seconds", "months", "numbers" or "rows"."""

    meaning: Meaning
    unit: str
    origin: Any  # the first fitted label, without its zone
    period: float  # in that unit
    times: Array  # of the fitted rows
    week: Array  # flags the periods of a week at which rows come
    holiday: int  # a hole of so many periods counts as one
    checksums: Array  # of the fitted rows, once a step needs them

    @classmethod
    def of(cls, timeline: Timeline) -> "Clock":
        """Learn the spacing of the fitted rows."""
        labels = timeline.labels
        meaning = timeline.meaning
        clock = cls(
            meaning=meaning,
            unit=_unit(labels, meaning),
            origin=None,
            period=1.0,
            times=np.arange(len(labels), dtype=float),
            week=np.ones(1, dtype=bool),
            holiday=1,
            checksums=np.empty(0, dtype=np.uint32),
        )
        if clock.unit == "rows":
            return clock
        clock = clock._replace(origin=_points(labels[:1], clock.unit)[0])
        # The lower quartile is one period even in a shuffled fold.
        spans = np.diff(clock._read(labels))
        clock = clock._replace(
            period=np.quantile(spans[spans > 0], 0.25, method="lower")
        )
        # When summer time ends, the wall clock runs back.
        clock = clock._replace(times=np.maximum.accumulate(clock._read(labels)))
        clock = clock._replace(week=clock._open_times())
        has_holidays = 0 < np.mean(clock.fitted_rows().lags > 1) < _RARE_HOLES
        return clock._replace(holiday=_LONGEST_HOLIDAY if has_holidays else 1)

    @property
    def calendar(self) -> tuple[float, ...]:
        """Return the periods to a day, a week and a year, if the labels are dates."""
        if self.unit == "months":
            return (12 / self.period,)
        if self.unit == "seconds" and self.meaning.kind == "dates":
            return tuple(days * _DAY / self.period for days in (1, 7, 365.25))
        return ()

    def knowing(self, values: Array) -> "Clock":
        """Return it able to recognise the fitted rows, which have these values."""
        return self._replace(checksums=row_checksums(values))

    def fitted_rows(self) -> Rows:
        """Return the places of the fitted rows."""
        lags = np.append(0, self.lags(self.times[:-1], self.times[1:]))
        return Rows(self.times, lags, fitted=np.arange(len(lags)))

    def place(self, table: Table) -> tuple[Array, Rows, int]:
        """Return the order in time of any rows, and their places in that order.

        The number of rows that come up to the last fitted one follows. The rest continue it.
        """
        sums = row_checksums(table.values)
        has_dates = self.unit in ("seconds", "months")
        labels = self.meaning.read(table.labels) if self.unit != "rows" else None
        if np.array_equal(sums, self.checksums) and (labels is None or not has_dates):
            return np.arange(len(sums)), self.fitted_rows(), len(sums)
        if labels is not None and self.meaning.kind != "rows":
            if labels.has_duplicates:
                raise repeated_labels(labels)
            order = labels.argsort()
            times = np.maximum.accumulate(self._read(labels)[order])
        else:
            times = self._guess_times(sums, labels)
            order = np.argsort(times, kind="stable")
            times = times[order]
        n_earlier = int(times.searchsorted(self.times[-1], side="right"))
        before = np.append(times[0], times[:-1])
        before[n_earlier : n_earlier + 1] = self.times[-1]
        lags = self.lags(before, times)
        lags[: min(n_earlier, 1)] = 0
        rows = Rows(times, lags, fitted=self._among_fitted(times, sums[order]))
        return order, rows, n_earlier

    def after(self, time: float, labels: pd.Index) -> Array:
        """Return the times of rows with these labels, which follow one at ``time``."""
        if self.unit == "rows":
            return time + np.arange(1.0, len(labels) + 1)
        return self._read(labels)

    def lags(self, earlier: Array, later: Array) -> Array:
        """Count the periods between times, without those at which no row ever comes."""
        lags = np.round(later - earlier)
        if not self.week.all():
            lags = self._count_open(later) - self._count_open(earlier)
        return np.where(lags > self.holiday, lags, 1).astype(np.intp)

    def _guess_times(self, sums: Array, labels: pd.Index | None) -> Array:
        """Return those of rows that have at most their numbers as ``labels``."""
        times = self._recognise(sums)
        if labels is not None:
            # A new file counts from the start again, and then its numbers say nothing.
            numbers = self._read(labels)
            if not np.any(np.isnan(times) & np.isin(numbers, self.times)):
                times = np.where(np.isnan(times), numbers, times)
        rows = np.arange(len(times))
        is_known = ~np.isnan(times)
        if not is_known.any():
            return self.times[-1] + 1 + rows
        # Any other row follows the one before it, and the first ones lead up to a known one.
        latest = np.maximum.accumulate(np.where(is_known, rows, is_known.argmax()))
        return times[latest] + rows - latest

    def _among_fitted(self, times: Array, sums: Array) -> Array:
        """Return the place of each row that has a fitted one's time and values, or -1."""
        fitted = np.full(len(times), -1)
        first = self.times.searchsorted(times)
        for rows in first + 1, first:  # an hour may come twice
            rows = rows.clip(max=len(self.times) - 1)
            is_same = (self.times[rows] == times) & (self.checksums[rows] == sums)
            fitted[is_same] = rows[is_same]
        return fitted

    def _recognise(self, sums: Array) -> Array:
        """Return the times of fitted rows that have no twin, and NaN for the others."""
        known, first, counts = np.unique(
            self.checksums, return_index=True, return_counts=True
        )
        at = known.searchsorted(sums).clip(max=len(known) - 1)
        is_known = (known[at] == sums) & (counts[at] == 1)
        # Among new rows, a few that repeat old values are new too.
        if not is_known[0] and is_known.mean() <= 0.5:
            return np.full(len(sums), np.nan)
        return np.where(is_known, self.times[first[at]], np.nan)

    def _read(self, labels: pd.Index) -> Array:
        elapsed = _points(labels, self.unit) - self.origin
        if self.unit == "seconds":
            elapsed = elapsed / np.timedelta64(1, "s")
        return elapsed / self.period

    def _open_times(self) -> Array:
        length = 7 * _DAY / self.period
        fits_a_week = length % 1 == 0 and length <= _LONGEST_WEEK
        is_weekly = self.unit == "seconds" and fits_a_week
        if not is_weekly or self.times[-1] < _FEWEST_WEEKS * length:
            return self.week
        phases = np.round(self.times).astype(np.intp) % int(length)
        return np.bincount(phases, minlength=int(length)) > 0

    def _count_open(self, times: Array) -> Array:
        weeks, phases = np.divmod(np.round(times).astype(np.intp), len(self.week))
        return weeks * self.week.sum() + self.week.cumsum()[phases]


def _unit(labels: pd.Index, meaning: Meaning) -> str:
    if meaning.kind in ("numbers", "rows"):
        # A stamp such as 200412 is no distance from the next.
        return "numbers" if labels[0] < LEAST_STAMP else "rows"
    if not is_timed(labels):
        return "rows"
    days = np.diff(_points(labels, "seconds")) / np.timedelta64(1, "D")
    may_be_months = is_dated(labels) and days.min() >= 25
    if may_be_months and np.diff(_points(labels, "months")).all():
        return "months"
    return "seconds" if days.any() else "rows"


def _points(labels: pd.Index, unit: str) -> Array:
    """Return labels that can be subtracted. Dates go by the wall clock, as people do."""
    if unit == "numbers":
        return labels.to_numpy(dtype=float)
    times: Any = as_times(labels)
    if unit == "months":
        return np.asarray(12.0 * times.year + times.month)
    if isinstance(times, pd.TimedeltaIndex):
        return times.to_numpy().astype("timedelta64[us]")
    return times.tz_localize(None).to_numpy().astype("datetime64[us]")


def row_checksums(values: Array, most: int = 32) -> Array:
    """Return one for each row, which is the same in single precision."""
    columns = slice(None, None, -(-values.shape[1] // most))
    sums = []
    for rows in block_slices(len(values), most):
        with np.errstate(over="ignore"):
            cells = np.asarray(values[rows, columns], dtype=np.float32, order="C")
        # A gap has many spellings, and so has 0.
        cells = np.where(np.isnan(cells), np.inf, cells) + np.float32(0)
        bits = cells.view(np.uint32)
        odd = np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint32) * _HASH_MULTIPLIER
        sums.append((bits ^ bits >> 15) @ odd)
    return np.concatenate(sums)
