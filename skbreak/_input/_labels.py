"""Row labels: which of them are times, and how times of different types compare."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._factors import Array
from ._calendar import in_one_zone, look_like_dates, numbers_quarters, parse_dates


def quote_some(labels: Iterable[Any], most: int = 10) -> str:
    """List the first few labels for a message."""
    quoted = [repr(label) if isinstance(label, str) else str(label) for label in labels]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def is_dated(index: pd.Index) -> bool:
    """Tell whether an index holds times."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_numbered(index: pd.Index) -> bool:
    """Tell whether an index holds numbers other than the default 0, 1, ..."""
    is_numeric = index.dtype.kind in "iuf" and not index.hasnans
    return is_numeric and not np.array_equal(index, np.arange(len(index)))


def holds_dates(index: pd.Index) -> bool:
    """Tell whether an index holds dates in any form, readable or not."""
    if is_dated(index):
        return True
    if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index.dtype):
        return False
    labels = index.astype(object).dropna()
    is_typed = all(
        isinstance(x, datetime.date | np.datetime64 | pd.Period) for x in labels
    )
    return len(labels) > 0 and (is_typed or look_like_dates(_texts(labels)))


def counts_quarters(index: pd.Index) -> bool | None:
    """Apply `numbers_quarters` to an index."""
    if is_dated(index) or not holds_dates(index):
        return None
    return numbers_quarters(_texts(index))


def read_labels(index: pd.Index, quarters: bool | None = None) -> pd.Index:
    """Return dates in any form as a time index, and other labels as they are."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"X has a MultiIndex with levels {quote_some(index.names)}, but needs one "
            "row for each period. Pivot the other levels to the columns with "
            "X.unstack(), or drop them with X.droplevel()."
        )
    if not holds_dates(index):
        return index
    if index.hasnans:
        raise ValueError(
            f"The index of X has a missing date in row {index.isna().argmax()}. Fill "
            "it in, or drop such rows with X[X.index.notna()]."
        )
    if is_dated(index):
        return index
    labels = index.astype(object)
    if all(isinstance(x, pd.Period) for x in labels):
        return pd.PeriodIndex(labels)
    if all(isinstance(x, datetime.date | np.datetime64) for x in labels):
        return in_one_zone([pd.Timestamp(x) for x in labels]).rename(index.name)
    return parse_dates(_texts(labels), quarters=quarters).rename(index.name)


def are_comparable(labels: pd.Index, fitted: pd.Index) -> bool:
    """Tell whether ``labels`` can be placed among the ``fitted`` ones."""
    if is_dated(fitted):
        return is_dated(labels)
    is_rising = is_numbered(fitted) and bool(np.all(np.diff(fitted) > 0))
    return is_rising and is_numbered(labels)


def count_reached(labels: pd.Index, boundaries: pd.Index) -> Array:
    """Count the sorted ``boundaries`` that each label has reached.

    A period reaches a boundary if any of it does.
    """
    if isinstance(labels, pd.PeriodIndex):
        points, limits = _ordinals(labels, labels), _ordinals(boundaries, labels)
    elif isinstance(boundaries, pd.PeriodIndex):
        points, limits = (_ordinals(x, boundaries) for x in (labels, boundaries))
    elif isinstance(labels, pd.DatetimeIndex):
        points, limits = _in_one_unit(labels, boundaries)
    else:
        points, limits = labels.to_numpy(), boundaries.to_numpy()
    return np.searchsorted(limits, points, side="right")


def _texts(labels: pd.Index) -> list[str]:
    return [str(label) for label in labels]


def _ordinals(times: Any, like: pd.PeriodIndex) -> Array:
    """Number the periods, as long as those of ``like``, in which ``times`` begin."""
    if isinstance(times, pd.PeriodIndex):
        return times.asfreq(like.freq, how="start").asi8
    return times.tz_localize(None).to_period(like.freq).asi8


def _in_one_unit(times: Any, boundaries: Any) -> tuple[Array, Array]:
    """Express both in the coarser unit, since the finer may not hold distant dates."""
    if (times.tz is None) != (boundaries.tz is None):
        raise ValueError(
            f"The index of X has time zone {times.tz}, but the fitted index had "
            f"{boundaries.tz}. Use X.tz_localize(...) so that both have one, or neither."
        )
    points, limits = (
        (x if x.tz is None else x.tz_convert(None)).to_numpy()
        for x in (times, boundaries)
    )
    if np.promote_types(points.dtype, limits.dtype) == points.dtype:
        return points.astype(limits.dtype), limits
    floors = limits.astype(points.dtype)
    return points, floors + (floors < limits).astype(int)
