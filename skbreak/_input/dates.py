"""From the dates that a user names to positions on the timeline."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .labels import count_reached, is_dated, is_timed, read_labels
from .parameters import is_integer, is_number
from .timeline import Timeline


def as_list(dates: Any) -> list[Any]:
    """Return one date or several as a list."""
    return list(dates) if pd.api.types.is_list_like(dates) else [dates]


def locate_dates(dates: list[Any], timeline: Timeline) -> dict[int, Any]:
    """Return the dates in time order, each under the first row that is no earlier."""
    located: dict[int, Any] = {}
    for date in dates:
        position, labels = _locate(date, timeline), timeline.labels
        if not 0 < position < len(labels):
            first, last = (
                labels[[0, -1]]
                if timeline.meaning.kind != "none"
                else (0, len(labels) - 1)
            )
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
    for first, last in spans:
        start, stop = _locate(first, timeline), _locate_end(last, timeline)
        if start > stop or _locate(last, timeline) < start == stop:
            raise ValueError(
                f"exclude has ({first!r}, {last!r}), which ends before it begins. Give the "
                "first row, then the last."
            )
        if start < 0:
            raise ValueError(f"exclude has the position {first}. Count from 0 upwards.")
        located.append(
            (min(start, len(timeline.labels)), min(stop, len(timeline.labels)))
        )
    return located


def _locate_end(label: Any, timeline: Timeline) -> int:
    """Return the row after a label. As in pandas, ``"2020"`` holds all of that year."""
    labels = timeline.labels
    if not is_timed(labels):
        position = _locate(label, timeline)
        return position + int(timeline.meaning.kind == "none" or label in labels)
    time = _as_time(label, timeline)
    if is_dated(labels) and not isinstance(label, datetime.datetime):
        with suppress(ValueError):
            period = pd.Period(label if isinstance(label, pd.Period) else str(label))
            if _as_time(period.start_time, timeline).equals(time) or period is label:
                time = _as_time(period.end_time.floor("us"), timeline)
    return int(count_reached(time, labels)[0])


def _locate(date: Any, timeline: Timeline) -> int:
    labels = timeline.labels
    if is_timed(labels):
        reached = count_reached(labels, _as_time(date, timeline))
        return len(labels) - int(reached.sum())
    if timeline.meaning.kind != "none":
        if is_number(date) and np.isfinite(date):
            return int(np.sum(labels.to_numpy() < date))
        raise ValueError(
            f"The rows of X are labelled by numbers, such as {labels[-1]}, but the date is "
            f"{date!r}. Give such a number, or give X dates."
        )
    if is_integer(date):
        return int(date)
    if isinstance(date, str) and len(rows := np.flatnonzero(labels == date)) == 1:
        return int(rows[0])
    raise ValueError(
        f"The rows of X have no timeline, and {date!r} is not the label of one of them. Give "
        "a position, or give X dates."
    )


def _as_time(date: Any, timeline: Timeline) -> pd.Index:
    labels: Any = timeline.labels
    given = pd.Index([date], dtype=object, tupleize_cols=False)
    # Beside dates, 1984 could be a year or a position.
    is_readable = pd.api.types.is_scalar(date) and not (
        is_number(date) or pd.isna(date)
    )
    if is_readable and not is_dated(labels):
        given = pd.to_timedelta(given, errors="coerce").dropna()
    time: Any = (
        read_labels(given, timeline.meaning.spelling)[0] if is_readable else given
    )
    if not (len(time) and is_timed(time) and is_dated(time) == is_dated(labels)):
        raise ValueError(
            f"{date!r} cannot be read as a time like those of X. Give one such as "
            f"{str(labels[-1])!r}; for a position k, pass X.index[k]."
        )
    zone = getattr(labels, "tz", None)
    if isinstance(time, pd.DatetimeIndex) and (time.tz is None or zone is None):
        # What has no zone is read on the other's clock.
        return time.tz_localize(None).tz_localize(zone, [True], "shift_forward")
    return time
