"""New rows that continue a timeline, as a monitor gets them.

They may come one at a time, as dicts or vectors, and with dates of another type than the
training had. A row that counted twice would distort the statistics, so each must be later
than all that have been seen.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._arrays import Array
from .._input.containers import Table
from .._input.dates.labels import (
    as_numbers,
    count_reached,
    holds_dates,
    is_dated,
    is_timed,
    quote_some,
)
from .._input.dates.numbers import are_stamps, are_years, tells_time
from .._input.dates.timeline import Meaning, Timeline, read_timeline
from .._records import stored
from .clock import row_checksums

# Dates stand for the longest of these periods of which the fitted rows have one each.
_PERIODS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
_SUMMER_TIME = pd.Timedelta(hours=1)


def has_no_rows(X: Any) -> bool:
    """Tell whether a batch is empty, as a poll that brought nothing is."""
    shape = (len(X),) if isinstance(X, list | tuple) else getattr(X, "shape", ())
    return tuple(shape[:1]) == (0,)


def as_rows(X: Any, names: pd.Index, fitted: pd.Index) -> Any:
    """Turn dicts, or a single row given as a Series or a vector, into a table.

    The ``fitted`` labels tell whether a number in a dict can be its date.
    """
    if isinstance(X, Mapping) and not issparse(X):
        X = [X]
    if isinstance(X, list | tuple) and all(isinstance(row, Mapping) for row in X):
        return _from_dicts(X, names, fitted)
    if isinstance(X, pd.Series):
        return X.to_frame().T
    is_vector = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
    return np.reshape(X, (1, -1)) if is_vector else X


def _from_dicts(
    rows: Sequence[Mapping[Any, Any]], names: pd.Index, fitted: pd.Index
) -> pd.DataFrame:
    keys = dict.fromkeys(key for row in rows for key in row)
    others = [key for key in keys if key not in names]
    index = None
    if len(others) == 1:
        (key,) = others
        index = _as_dates(pd.Index([row.get(key) for row in rows], name=key), fitted)
    if others and index is None:
        raise ValueError(
            f"X has keys that name no fitted series: {quote_some(pd.Index(others))}. Correct "
            "or drop them. One key may hold the date."
        )
    cells = [[row.get(name) for name in names] for row in rows]
    if any(pd.api.types.is_list_like(cell) for row in cells for cell in row):
        raise ValueError("A dict must be one row. For columns, pass a DataFrame.")
    return pd.DataFrame(cells, index, names)


def _as_dates(labels: pd.Index, fitted: pd.Index) -> pd.Index | None:
    """Return the values of a key that names no series, if they are dates."""
    if holds_dates(labels):
        return labels
    if (numbers := as_numbers(labels)) is None:
        return None
    is_whole = np.array_equal(numbers, np.floor(numbers))
    is_calendar = is_whole and (are_years(numbers) or are_stamps(numbers))
    if is_dated(fitted):
        return numbers.astype(int).astype(str) if is_calendar else None
    is_like = is_whole and tells_time(fitted) and tells_time(numbers)
    return numbers if is_like or labels.name == fitted.name else None


@stored
class LastRow(NamedTuple):
    """The number that the caller gave the latest row, and a checksum of its values."""

    number: int
    checksum: int

    @classmethod
    def of(cls, table: Table, meaning: Meaning) -> "LastRow | None":
        """Return that of a table, if its labels are bare row numbers."""
        numbers = meaning.read(table.labels) if meaning.kind == "rows" else None
        if numbers is None:
            return None
        return cls(int(numbers[-1]), int(row_checksums(table.values[-1:])[0]))

    def is_in(self, table: Table, numbers: pd.Index) -> bool:
        """Tell whether a table has that row again. Polls of one row all count from 0."""
        rows = table.values[numbers == self.number]
        return (
            self.number > 1 and len(rows) > 0 and self.checksum in row_checksums(rows)
        )


def continue_timeline(
    table: Table,
    meaning: Meaning,
    fitted: pd.Index,
    seen: list[Any],
    last_row: LastRow | None,
) -> Timeline:
    """Return the timeline of rows that must follow those ``fitted`` and ``seen``."""
    order = np.arange(len(table.values))
    last = pd.Index(seen[-1:]) if seen else fitted[-1:]
    if not is_timed(fitted) and holds_dates(table.index):
        raise ValueError(
            "X has dates, but the training rows had none. Give dates to both, or to neither."
        )
    if meaning.kind == "none":
        is_numeric = as_numbers(fitted) is not None
        first = len(fitted) + len(seen)
        labels = pd.RangeIndex(first, first + len(order)) if is_numeric else table.index
        return Timeline(labels, order, meaning)
    labels = meaning.read(table.labels)
    if meaning.kind == "rows":
        if labels is not None and _follow(labels, last):
            return Timeline(labels, order, meaning)
        if labels is not None and not _is_new_file(table, labels, last_row):
            raise _seen_already(labels, last)
        first = int(last[0]) + 1
        return Timeline(pd.RangeIndex(first, first + len(order)), order, meaning)
    if labels is None:
        raise ValueError(
            f"X has no labels like those of the training rows, which end at {fitted[-1]}. "
            "Pass new rows with their labels, such as X.iloc[[-1]]."
        )
    timeline = read_timeline(labels, len(table.names))
    if not _follow(timeline.labels, last):
        raise _seen_already(labels, last)
    labels = _like(timeline.labels, last)
    _refuse_repeated_periods(labels, last, fitted)
    return timeline._replace(labels=labels)


def _is_new_file(table: Table, numbers: pd.Index, last_row: LastRow | None) -> bool:
    """Tell whether rows count from 0 or 1 again, or go on from rows that did."""
    if last_row and last_row.is_in(table, numbers):
        return False
    goes_on = last_row is not None and _follow(numbers, pd.Index([last_row.number]))
    return goes_on or bool(numbers[0] <= 1)


def _seen_already(labels: pd.Index, last: pd.Index) -> ValueError:
    return ValueError(
        f"X has a row labelled {labels.min()}, and rows up to {last[0]} have been seen "
        "already. Pass only later rows, each once and in order; to revise a row, fit again."
    )


def _refuse_repeated_periods(labels: Any, last: Any, fitted: Any) -> None:
    """Refuse two dates of one period, such as the first and the last day of a month."""
    if isinstance(fitted, pd.PeriodIndex):
        periods = last.append(labels)
        name = "period"
        is_repeat = periods[1:] == periods[:-1]
    elif isinstance(fitted, pd.DatetimeIndex) and (period := _period_of(fitted)):
        last = last.tz_convert(labels.tz) if labels.tz else last
        times = last.tz_localize(None).append(labels.tz_localize(None))
        periods = times.to_period(period)
        name = _PERIODS[period]
        is_repeat = _steps(times, period) == 0
    else:
        return
    if is_repeat.any():
        raise ValueError(
            f"X gives the {name} {periods[1:][is_repeat][0]} a second row, under "
            f"another date, but the training rows have one for each {name}. Pass each "
            "once; to revise a row, fit again."
        )


def _period_of(dates: pd.DatetimeIndex) -> str | None:
    dates = dates[-100:].tz_localize(None)
    for period in _PERIODS:
        if (steps := _steps(dates, period)).min() > 0:
            return period if np.median(steps) == 1 else None
    return None


def _steps(times: Any, period: str) -> Array:
    """Count the periods between rows. Summer time may put two at the ends of one."""
    shifted = (times + k * _SUMMER_TIME for k in (-1, 0, 1))
    early, own, late = (each.to_period(period).asi8 for each in shifted)
    return np.maximum(np.diff(own), (early < own)[:-1] & (late > own)[1:])


def _follow(labels: pd.Index, last: pd.Index) -> bool:
    is_late = count_reached(last, labels[:1])[0] == 0
    return bool(is_late and labels.is_monotonic_increasing and labels.is_unique)


def _like(labels: Any, last: Any) -> pd.Index:
    """Express dates in the type and the zone of the ``last`` one that was seen."""
    if isinstance(last, pd.PeriodIndex):
        is_period = isinstance(labels, pd.PeriodIndex)
        return labels if is_period else labels.tz_localize(None).to_period(last.freq)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp().tz_localize(last.tz)
    if not getattr(last, "tz", None):
        return labels
    # Dates from text know only their offset. In the largest, no midnight moves to the eve.
    old = last[0].utcoffset()
    new = max(label.utcoffset() for label in labels)
    is_summer = last.tz.utcoffset(None) is not None and old < new <= old + _SUMMER_TIME
    return labels.tz_convert(datetime.timezone(new) if is_summer else last.tz)


def gather_labels(labels: list[Any], name: Any = None) -> pd.Index:
    """Return labels that came one after another as an index, in the zone of the last."""
    if zone := getattr(labels[-1], "tzinfo", None):
        labels = [label.tz_convert(zone) for label in labels]
    return pd.Index(labels, name=name)
