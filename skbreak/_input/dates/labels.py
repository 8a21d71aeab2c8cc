"""Row labels: which of them are times, and how times of different types compare.

Dates may be timestamps, periods, Python objects or text, with a zone or without. They become
one of pandas' time indexes here. Every comparison goes through `count_reached`, so that a
period and a date mean the same everywhere.
"""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, Pair
from .text import Spelling, in_one_zone, look_like_dates, parse_dates

_DATES = datetime.date | np.datetime64
_DURATIONS = datetime.timedelta | np.timedelta64
# What pandas infers of numbers, whatever their dtype.
NUMBERS = "floating", "integer", "mixed-integer-float", "decimal", "boolean"


def quote_some(labels: Iterable[Any], most: int = 10) -> str:
    """List the first few labels for a message."""
    quoted = [repr(label) if isinstance(label, str) else str(label) for label in labels]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def is_timed(index: pd.Index) -> bool:
    """Tell whether an index holds dates or elapsed time."""
    return is_dated(index) or isinstance(index, pd.TimedeltaIndex)


def is_dated(index: pd.Index) -> bool:
    """Tell whether an index holds dates."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def as_numbers(index: pd.Index) -> pd.Index | None:
    """Return an index of numbers in a type that can be subtracted, and None for any other."""
    if index.nlevels > 1 or index.hasnans:
        return None
    if isinstance(index.dtype, pd.CategoricalDtype) or index.dtype == object:
        index = index.astype(object).infer_objects()
    if index.dtype.kind not in "iuf":
        return None
    return index.astype(float if index.dtype.kind == "f" else np.int64)


def as_times(index: pd.Index) -> pd.Index | None:
    """Return dates or elapsed time in a type whose differences are durations."""
    if isinstance(index, pd.PeriodIndex):
        # Before pandas 3, to_timestamp reaches only the years 1677 to 2262.
        starts = index.asfreq(pd.offsets.Micro(), how="start")
        return pd.DatetimeIndex(starts.asi8.view("datetime64[us]"), name=index.name)
    return index if is_timed(index) else None


def holds_dates(index: pd.Index) -> bool:
    """Tell whether an index holds dates or elapsed time in any form, readable or not."""
    if is_timed(index):
        return True
    if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index.dtype):
        return False
    labels = index.astype(object).dropna()
    if pd.api.types.infer_dtype(labels) in NUMBERS:  # 1.2004 is no month
        return False
    is_typed = all(isinstance(x, _DATES | _DURATIONS | pd.Period) for x in labels)
    return len(labels) > 0 and (is_typed or look_like_dates([*map(str, labels)]))


def read_labels(
    index: pd.Index, spelling: Spelling | None = None
) -> tuple[pd.Index, Spelling]:
    """Return times in any form as a time index, and other labels as they are.

    The ``spelling`` of any dates in text comes too.
    """
    spelling = spelling or Spelling()
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"X has a MultiIndex with levels {quote_some(index.names)}, but needs one "
            "row for each period. Pivot the other levels to the columns with "
            "X.unstack(), or drop them with X.droplevel()."
        )
    if not holds_dates(index):
        return index, spelling
    if index.hasnans:
        raise ValueError(
            f"The index of X has a missing date in row {index.isna().argmax()}. Fill "
            "it in, or drop such rows with X[X.index.notna()]."
        )
    if is_timed(index):
        return index, spelling
    labels = index.astype(object)
    if all(isinstance(x, pd.Period) for x in labels):
        labels = pd.PeriodIndex(labels)
    elif all(isinstance(x, _DURATIONS) for x in labels):
        labels = pd.TimedeltaIndex(labels)
    elif all(isinstance(x, _DATES) for x in labels):
        labels = in_one_zone([pd.Timestamp(x) for x in labels])
    else:
        labels, spelling = parse_dates([*map(str, labels)], spelling)
    return labels.rename(index.name), spelling


def count_reached(labels: pd.Index, boundaries: pd.Index) -> Array:
    """Count the sorted ``boundaries`` that each label has reached.

    A period reaches a boundary if any of it does.
    """
    if isinstance(labels, pd.PeriodIndex):
        points = _ordinals(labels, labels)
        limits = _ordinals(boundaries, labels)
    elif isinstance(boundaries, pd.PeriodIndex):
        points = _ordinals(labels, boundaries)
        limits = _ordinals(boundaries, boundaries)
    elif isinstance(labels, pd.DatetimeIndex):
        points, limits = _in_one_unit(labels, boundaries)
    else:
        points = labels.to_numpy()
        limits = boundaries.to_numpy()
    return np.searchsorted(limits, points, side="right")


def _ordinals(times: Any, like: pd.PeriodIndex) -> Array:
    """Number the periods, as long as those of ``like``, in which ``times`` begin."""
    if isinstance(times, pd.PeriodIndex):
        return times.asfreq(like.freq, how="start").asi8
    return times.tz_localize(None).to_period(like.freq).asi8


def _in_one_unit(times: Any, boundaries: Any) -> Pair:
    """Express both in the coarser unit, since the finer may not hold distant dates."""
    if (times.tz is None) != (boundaries.tz is None):
        raise ValueError(
            f"The index of X has time zone {times.tz}, but the fitted index had "
            f"{boundaries.tz}. Use X.tz_localize(...) so that both have one, or neither."
        )
    if times.tz is not None:
        times = times.tz_convert(None)
        boundaries = boundaries.tz_convert(None)
    points = times.to_numpy()
    limits = boundaries.to_numpy()
    if np.promote_types(points.dtype, limits.dtype) == points.dtype:
        return points.astype(limits.dtype), limits
    floors = limits.astype(points.dtype)
    unit = np.datetime_data(points.dtype)[0]
    return points, floors + (floors < limits).astype(f"timedelta64[{unit}]")
