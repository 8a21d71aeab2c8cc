"""New rows that continue a timeline."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from .containers import Table
from .labels import as_numbers, count_reached, holds_dates, is_timed
from .meaning import Meaning
from .timeline import Timeline, read_timeline

# Dates stand for the longest of these periods of which the fitted rows have one each.
_PERIODS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
_SUMMER_TIME = pd.Timedelta(hours=1)


def has_no_rows(X: Any) -> bool:
    """Tell whether a batch is empty, as a poll that brought nothing is."""
    shape = (len(X),) if isinstance(X, list | tuple) else getattr(X, "shape", ())
    return tuple(shape[:1]) == (0,)


def as_rows(X: Any) -> Any:
    """Turn a single row, given as a Series or a vector, into a table of one row."""
    if isinstance(X, pd.Series):
        return X.to_frame().T
    is_vector = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
    return np.reshape(X, (1, -1)) if is_vector else X


def continue_timeline(
    table: Table, meaning: Meaning, fitted: pd.Index, seen: list[Any]
) -> tuple[Timeline, bool]:
    """Return the timeline of rows that must follow those ``fitted`` and ``seen``.

    A flag tells whether they bear the numbers of rows that have been seen.
    """
    order = np.arange(len(table.values))
    last = pd.Index(seen[-1:]) if seen else fitted[-1:]
    if not is_timed(fitted) and holds_dates(table.index):
        raise ValueError(
            "X has dates, but the training rows had none. Give dates to both, or to neither."
        )
    if meaning.kind == "none":
        is_numeric, first = as_numbers(fitted) is not None, len(fitted) + len(seen)
        labels = pd.RangeIndex(first, first + len(order)) if is_numeric else table.index
        return Timeline(labels, order, meaning), False
    labels = meaning.read(table.labels)
    if meaning.kind == "rows":
        if labels is not None and _follow(labels, last):
            return Timeline(labels, order, meaning), False
        # A new file counts from 0 or 1 again.
        is_doubtful = labels is not None and bool(labels[0] > 1)
        first = int(last[0]) + 1
        return Timeline(
            pd.RangeIndex(first, first + len(order)), order, meaning
        ), is_doubtful
    if labels is None:
        raise ValueError(
            f"X has no labels like those of the training rows, which end at {fitted[-1]}. "
            "Pass new rows with their labels, such as X.iloc[[-1]]."
        )
    timeline = read_timeline(labels, len(table.names))
    if not _follow(timeline.labels, last):
        raise ValueError(
            f"X has a row labelled {labels.min()}, and rows up to {last[0]} have been "
            "seen. Pass only later rows, each once; to revise a row, fit again."
        )
    labels = _like(timeline.labels, last)
    _refuse_repeated_periods(labels, last, fitted)
    return timeline._replace(labels=labels), False


def _refuse_repeated_periods(labels: Any, last: Any, fitted: Any) -> None:
    """Refuse two dates of one period, such as the first and the last day of a month."""
    if isinstance(fitted, pd.PeriodIndex):
        periods, name = last.append(labels), "period"
    elif isinstance(fitted, pd.DatetimeIndex) and (period := _period_of(fitted)):
        times = (_on_the_clock(each, fitted) for each in (last, labels))
        periods, name = (
            next(times).append(next(times)).to_period(period),
            _PERIODS[period],
        )
    else:
        return
    if periods.has_duplicates:
        raise ValueError(
            f"X gives the {name} {periods[periods.duplicated()][0]} a second row, under "
            f"another date, but the training rows have one for each {name}. Pass each "
            "once; to revise a row, fit again."
        )


def _period_of(dates: pd.DatetimeIndex) -> str | None:
    dates = _on_the_clock(dates[-100:], dates)
    for period in _PERIODS:
        steps = np.diff(dates.to_period(period).asi8)
        if steps.min() > 0:
            return period if np.median(steps) == 1 else None
    return None


def _on_the_clock(times: Any, fitted: Any) -> pd.DatetimeIndex:
    """Return them without a zone, so that summer time moves none to another day.

    Under one UTC offset, rows that come at about midnight fall on either side of it.
    """
    clock = (times if times.tz is None else times.tz_convert(fitted.tz)).tz_localize(
        None
    )
    latest = fitted[-1].tz_localize(None)
    ahead, is_fixed = (
        latest.round("D") - latest,
        fitted.tz is None or _has_one_offset(fitted),
    )
    return (
        clock + ahead + 1.5 * _SUMMER_TIME
        if is_fixed and abs(ahead) <= _SUMMER_TIME
        else clock
    )


def _has_one_offset(times: Any) -> bool:
    return times.tz.utcoffset(None) is not None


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
    old, new = last[0].utcoffset(), max(label.utcoffset() for label in labels)
    is_summer = _has_one_offset(last) and old < new <= old + _SUMMER_TIME
    return labels.tz_convert(datetime.timezone(new) if is_summer else last.tz)


def gather_labels(labels: list[Any], name: Any = None) -> pd.Index:
    """Return labels that came one after another as an index, in the zone of the last."""
    if zone := getattr(labels[-1], "tzinfo", None):
        labels = [label.tz_convert(zone) for label in labels]
    return pd.Index(labels, name=name)
