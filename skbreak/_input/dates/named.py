"""From the dates that a user names, in ``dates`` or ``exclude``, to positions.

A name may be a label of the index, or a time in any other form. Text such as ``"2020"``
stands for a whole period, so a name has a first row and a last.
"""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..._parameters.values import is_integer, is_number
from .labels import count_reached, is_dated, is_timed, read_labels
from .text import unit_of
from .timeline import Timeline


def as_list(dates: Any) -> list[Any]:
    """Return one date or several as a list."""
    return list(dates) if pd.api.types.is_list_like(dates) else [dates]


def locate_dates(dates: list[Any], timeline: Timeline) -> dict[int, Any]:
    """Return the dates in time order, each under the first row that is no earlier."""
    located: dict[int, Any] = {}
    for date in dates:
        position = _rows_named(date, timeline)[0]
        labels = timeline.labels
        if not 0 < position < len(labels):
            is_counted = timeline.meaning.kind == "none"
            first, last = (0, len(labels) - 1) if is_counted else labels[[0, -1]]
            raise ValueError(
                f"The date {date!r} has no row on one side: X runs from {first} to {last}. "
                "Name the first row of the new regime."
            )
        if position in located:
            raise ValueError(
                f"The dates {located[position]!r} and {date!r} are one row. Give it once."
            )
        located[position] = date
    return dict(sorted(located.items()))


def locate_spans(spans: list[Any], timeline: Timeline) -> list[tuple[int, int]]:
    """Return the ``start`` and ``stop`` of the rows from each first label to its last."""
    located = []
    n_rows = len(timeline.labels)
    for first, last in spans:
        start = _rows_named(first, timeline)[0]
        last_start, stop = _rows_named(last, timeline)
        if start > stop or last_start < start == stop:
            raise ValueError(
                f"exclude has ({first!r}, {last!r}), which ends before it begins. Give the "
                "first row, then the last."
            )
        if start < 0:
            raise ValueError(f"exclude has the position {first}. Count from 0 upwards.")
        located.append((min(start, n_rows), min(stop, n_rows)))
    return located


def _rows_named(date: Any, timeline: Timeline) -> tuple[int, int]:
    """Return the first row that is no earlier than a date, and the first that is later."""
    labels = timeline.labels
    if isinstance(date, str) and not isinstance(labels, pd.DatetimeIndex):
        rows = np.flatnonzero(labels.astype(str) == date)
        if len(rows) == 1:
            return int(rows[0]), int(rows[0]) + 1
    if is_timed(labels):
        first, last = _ends(date, timeline)
        n_later = int(count_reached(labels, first).sum())
        return len(labels) - n_later, int(count_reached(last, labels)[0])
    if timeline.meaning.kind != "none":
        if is_number(date) and np.isfinite(date):
            return int(np.sum(labels < date)), int(np.sum(labels <= date))
        raise ValueError(
            f"The rows of X are labelled by numbers, such as {labels[-1]}, but the date is "
            f"{date!r}. Give such a number, or give X dates."
        )
    if is_integer(date):
        return int(date), int(date) + 1
    raise ValueError(
        f"The rows of X have no timeline, and {date!r} is not the label of one of them. Give "
        "a position, or give X dates."
    )


def _ends(date: Any, timeline: Timeline) -> tuple[pd.Index, pd.Index]:
    """Return its first and last time. As in pandas, ``"2020"`` holds all of that year."""
    labels: Any = timeline.labels
    period: Any = date
    if not isinstance(date, pd.Period):
        time: Any = _as_time(date, timeline)
        if not is_dated(labels) or isinstance(date, datetime.datetime):
            return time, time
        if not (unit := unit_of(str(date), timeline.meaning.spelling)):
            return time, time
        period = time.tz_localize(None).to_period(unit)[0]
        # Beside fiscal years or quarters, the text names one of those.
        fiscal = {"Y": pd.offsets.YearEnd, "Q": pd.offsets.QuarterEnd}.get(unit, ())
        if isinstance(labels, pd.PeriodIndex) and isinstance(labels.freq, fiscal):
            period = pd.Period(str(period), labels.freq)
    first = period.start_time
    last = period.end_time.floor("us")
    return _as_time(first, timeline), _as_time(last, timeline)


def _as_time(date: Any, timeline: Timeline) -> pd.Index:
    labels: Any = timeline.labels
    given = pd.Index([date], dtype=object, tupleize_cols=False)
    # Beside dates, 1984 could be a year or a position.
    is_scalar = pd.api.types.is_scalar(date)
    is_readable = is_scalar and not (is_number(date) or pd.isna(date))
    if is_readable and not is_dated(labels):
        given = pd.to_timedelta(given, errors="coerce").dropna()
    spelling = timeline.meaning.spelling
    time: Any = read_labels(given, spelling)[0] if is_readable else given
    if not (len(time) and is_timed(time) and is_dated(time) == is_dated(labels)):
        raise ValueError(
            f"{date!r} cannot be read as a time like those of X. Give one such as "
            f"{str(labels[-1])!r}; for a position k, pass X.index[k]."
        )
    zone = getattr(labels, "tz", None)
    if isinstance(time, pd.DatetimeIndex) and (time.tz is None or zone is None):
        # What has no zone is read on the other's clock.
        return time.tz_localize(None).tz_localize(
            zone, ambiguous=[True], nonexistent="shift_forward"
        )
    return time
