"""Numbers that tell the time: years, stamps such as 200412, and counts of rows.

As an index they order the rows. As a column they are no series, and the best of them becomes
the index, as a column of dates would.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array
from .labels import as_numbers

# Whole numbers are taken for times if all are years, or too large to count rows: such as
# 200412, or seconds since 1970.
YEARS = (1000, 2999)
LEAST_STAMP = 100_000
# A column with such a name tells the time if it only rises, or only falls. The second kind
# must hold whole numbers too, since a price index can rise throughout.
_TIMES = ("date", "time", "timestamp", "year")
_COUNTS = ("index", "period", "unnamed: 0")
_PARTS_OF_A_YEAR = {"quarter": 4, "month": 12, "day": 31}
# Under any other name, fewer values could look like dates by chance.
_FEWEST_ROWS = 12
_YEAR_IN_TEXT = re.compile(r"^\d+$|(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")


def are_years(numbers: Any) -> bool:
    """Tell whether all of them could be years."""
    return bool(YEARS[0] <= numbers.min() and numbers.max() <= YEARS[1])


def are_stamps(numbers: Any) -> bool:
    """Tell whether all of them are months or days, written as 200412 or 20041231."""
    numbers = np.asarray(numbers)
    if not np.array_equal(numbers, np.floor(numbers)):
        return False
    if are_years(numbers // 10_000):
        numbers, days = np.divmod(numbers, 100)
        if days.min() < 1 or days.max() > 31:
            return False
    years, months = np.divmod(numbers, 100)
    return are_years(years) and bool(months.min() >= 1 and months.max() <= 12)


def tells_time(labels: pd.Index) -> bool:
    """Tell whether an index holds years or stamps."""
    numbers = as_numbers(labels)
    return numbers is not None and (are_years(numbers) or numbers.min() >= LEAST_STAMP)


def numeric_order(labels: pd.Index) -> Array:
    """Return the order in time of rows that have no dates: as they come, unless it is plain.

    Row numbers fall in a frame that was reversed on purpose, so they order nothing.
    """
    rows = np.arange(len(labels))
    numbers = as_numbers(labels)
    if numbers is None:
        numbers = _years_in(labels)
    elif numbers.is_unique and (are_years(numbers) or are_stamps(numbers)):
        return numbers.argsort()
    falls = numbers.is_monotonic_decreasing and numbers[0] > numbers[-1]
    return rows[::-1] if falls and tells_time(numbers) else rows


def time_columns(frame: pd.DataFrame) -> list[Any]:
    """Return the names of the numeric columns that tell the time."""
    if frame.columns.has_duplicates or frame.columns.nlevels > 1 or len(frame) < 2:
        return []
    lowered = pd.Series(frame.columns.map(str).str.lower(), frame.columns)
    # The first two rows rule out nearly any series, however many there are.
    head = frame.iloc[:2].select_dtypes("number", exclude=["timedelta", "complex"])
    first, second = head.astype(float).to_numpy()
    years = first[:, None] // [1, 100, 10_000]
    could_be = np.any((YEARS[0] <= years) & (years <= YEARS[1]), axis=1)
    could_be &= second % 1 == 0
    is_named = lowered[head.columns].isin(_TIMES + _COUNTS).to_numpy()
    suspects = head.columns[could_be | is_named]
    names = [name for name in suspects if _is_time(frame[name], lowered[name])]
    if "year" in lowered.to_numpy():
        parts = [name for name in head if lowered[name] in ("year", *_PARTS_OF_A_YEAR)]
        if len(parts) > 1 and _combine(frame[parts]) is not None:
            names += parts
    return [name for name in frame.columns if name in names]


def index_from(columns: pd.DataFrame) -> pd.Index:
    """Return the labels that some `time_columns` give the rows."""
    if (dates := _combine(columns)) is not None:
        return dates
    options = [pd.Index(column) for _, column in columns.items()]
    return max(options, key=lambda labels: (labels.is_unique, tells_time(labels)))


def _is_time(column: pd.Series, name: str) -> bool:
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(numbers).all():
        return False
    steps = np.diff(numbers)
    is_ordered = steps.any() and (steps.min() >= 0 or steps.max() <= 0)
    is_whole = np.array_equal(numbers, np.floor(numbers))
    if is_ordered and (name in _TIMES or (name in _COUNTS and is_whole)):
        return True
    if len(numbers) < _FEWEST_ROWS or not (is_whole and column.is_unique):
        return False
    # A series can rise through the numbers of the years, but not by exactly 1 a row.
    is_annual = are_years(numbers) and (name in _TIMES or np.all(np.abs(steps) == 1))
    return bool(is_annual) or are_stamps(numbers)


def _combine(columns: pd.DataFrame) -> pd.DatetimeIndex | None:
    """Return the dates that a year and its parts make, if they do."""
    named = {str(name).lower(): column for name, column in columns.items()}
    parts = {name: named[name] for name in _PARTS_OF_A_YEAR if name in named}
    if "year" not in named or not {"month", "quarter"} & set(parts):
        return None
    if not all(parts[name].between(1, _PARTS_OF_A_YEAR[name]).all() for name in parts):
        return None
    month = parts["month"] if "month" in parts else 3 * parts["quarter"] - 2
    fields = pd.DataFrame(
        {"year": named["year"], "month": month, "day": parts.get("day", 1)}
    )
    dates = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    return None if dates.hasnans else dates


def _years_in(labels: pd.Index) -> pd.Index:
    """Return the year in each label, such as ``FY2019``, or NaN."""
    years = (_YEAR_IN_TEXT.search(str(label)) for label in labels)
    return pd.Index([float(year[0]) if year else np.nan for year in years])
