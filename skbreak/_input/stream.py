"""New rows that continue a timeline."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._arrays import Array
from .containers import Table
from .labels import as_numbers, count_reached, holds_dates, is_timed, quote_some
from .meaning import Meaning
from .timeline import Timeline, read_timeline

# Dates stand for the longest of these periods of which the fitted rows have one each.
_PERIODS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
_SUMMER_TIME = pd.Timedelta(hours=1)


def has_no_rows(X: Any) -> bool:
    """Tell whether a batch is empty, as a poll that brought nothing is."""
    shape = (len(X),) if isinstance(X, list | tuple) else getattr(X, "shape", ())
    return tuple(shape[:1]) == (0,)


def as_rows(X: Any, names: pd.Index) -> Any:
    """Turn dicts, or a single row given as a Series or a vector, into a table."""
    if isinstance(X, Mapping) and not issparse(X):
        X = [X]
    if isinstance(X, list | tuple) and all(isinstance(row, Mapping) for row in X):
        return _from_dicts(X, names)
    if isinstance(X, pd.Series):
        return X.to_frame().T
    is_vector = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
    return np.reshape(X, (1, -1)) if is_vector else X


def _from_dicts(rows: Sequence[Mapping[Any, Any]], names: pd.Index) -> pd.DataFrame:
    keys, known = dict.fromkeys(key for row in rows for key in row), set(names)
    others = [key for key in keys if key not in known]
    index = pd.Index([row.get(others[0]) for row in rows]) if others else None
    if index is not None and (len(others) > 1 or not holds_dates(index)):
        raise ValueError(
            f"X has keys that name no fitted series: {quote_some(pd.Index(others))}. Correct "
            "or drop them. One key may hold the date."
        )
    cells = [[row.get(name) for name in names] for row in rows]
    if any(pd.api.types.is_list_like(cell) for row in cells for cell in row):
        raise ValueError("A dict must be one row. For columns, pass a DataFrame.")
    return pd.DataFrame(cells, index, names)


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
        numbers = pd.RangeIndex(first, first + len(order))
        return Timeline(numbers, order, meaning), is_doubtful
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
        is_repeat = periods[1:] == periods[:-1]
    elif isinstance(fitted, pd.DatetimeIndex) and (period := _period_of(fitted)):
        last = last.tz_convert(labels.tz) if labels.tz else last
        times = last.tz_localize(None).append(labels.tz_localize(None))
        periods, name = times.to_period(period), _PERIODS[period]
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
    old, new = last[0].utcoffset(), max(label.utcoffset() for label in labels)
    is_summer = last.tz.utcoffset(None) is not None and old < new <= old + _SUMMER_TIME
    return labels.tz_convert(datetime.timezone(new) if is_summer else last.tz)


def gather_labels(labels: list[Any], name: Any = None) -> pd.Index:
    """Return labels that came one after another as an index, in the zone of the last."""
    if zone := getattr(labels[-1], "tzinfo", None):
        labels = [label.tz_convert(zone) for label in labels]
    return pd.Index(labels, name=name)
