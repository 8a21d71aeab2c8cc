"""From what the user passed to a checked array and its time index."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.utils import check_array

from ._dates import looks_like_date, parse_dates
from ._typing import Array

# The square of a larger value overflows.
_LARGEST = 1e140
_BLOCK_VALUES = 2**18
_CLOCK_NAMES = {"date", "index", "period", "time", "timestamp", "unnamed: 0", "year"}
_TEXT_OR_DATE = (
    str,
    bytes,
    datetime.date,
    datetime.timedelta,
    np.datetime64,
    pd.Period,
)


class Timeline(NamedTuple):
    """The row labels, oldest first, and the caller's row for each."""

    labels: pd.Index
    order: Array

    def sort(self, rows: Array) -> Array:
        """Put the caller's rows in time order, with no copy if they already are."""
        return rows if np.all(np.diff(self.order) > 0) else rows[self.order]

    def unsort(self, rows: Array) -> Array:
        """Put rows that are in time order back in the caller's."""
        return rows[np.argsort(self.order)]


def check_values(X: Any, min_rows: int = 1) -> Array:
    """Return ``X`` as a numeric matrix with NaN for gaps. Arrays are not copied."""
    if isinstance(X, Mapping) and not issparse(X):  # the DOK format is a dict
        raise ValueError("X is a dict, not a table. Pass pandas.DataFrame(X).")
    values = X
    if isinstance(X, pd.DataFrame):
        values = _frame_values(X)
    elif hasattr(X, "to_pandas") and hasattr(X, "schema"):
        values = _arrow_values(X)
    elif isinstance(X, np.ma.MaskedArray):
        values = np.ma.filled(X.astype(float), np.nan)
    elif isinstance(X, list | tuple | np.ndarray):
        values = np.asarray(X)
        if values.ndim == 2 and values.dtype.kind in "OUSMm":
            values = _frame_values(pd.DataFrame(X))
    # Integers stay as they are, or a memmap of them would be loaded whole.
    is_integer = isinstance(values, np.ndarray) and values.dtype.kind in "iu"
    values = check_array(
        values,
        dtype=None if is_integer else [np.float64, np.float32],
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        input_name="X",
    )
    if not is_integer:
        _refuse_infinities(values, X)
    return values


def rounding_error(values: Array) -> float:
    """Return the relative error with which ``values`` are stored."""
    return float(np.finfo("f4" if values.dtype == "f4" else "f8").eps)


def looks_like_clock(name: Any, column: Array) -> bool:
    """Tell whether a numeric column seems to count time rather than be a series."""
    is_named = str(name).lower() in _CLOCK_NAMES
    return is_named and bool(
        np.all(np.diff(column) >= 0) or np.all(np.diff(column) <= 0)
    )


def looks_transposed(X: Any) -> bool:
    """Tell whether the dates of ``X`` label its columns and not its rows."""

    def has_dates(labels: pd.Index) -> bool:
        return all(looks_like_date(str(label)) for label in labels[[0, -1]])

    if not isinstance(X, pd.DataFrame) or is_dated(X.index) or has_dates(X.index):
        return False
    return is_dated(X.columns) or has_dates(X.columns)


def looks_newest_first(labels: pd.Index) -> bool:
    """Tell whether numeric labels fall and could be dates, such as 2024 or 202412."""
    is_numeric = pd.api.types.is_numeric_dtype(labels.dtype)
    is_falling = is_numeric and labels.is_monotonic_decreasing
    # The row numbers of a frame that was reversed on purpose fall too, but to 0.
    return bool(is_falling and labels[0] > labels[-1] >= 1000)


def column_labels(X: Any, n_columns: int) -> pd.Index:
    """Return the names of the series, or their positions."""
    names = getattr(X, "column_names", getattr(X, "columns", range(n_columns)))
    return pd.Index(names)


def quote_some(labels: Iterable[Any]) -> str:
    """List the first few labels for a message."""
    quoted = [repr(label) if isinstance(label, str) else str(label) for label in labels]
    more = f" and {len(quoted) - 10} more" if len(quoted) > 10 else ""
    return ", ".join(quoted[:10]) + more


def is_dated(index: pd.Index) -> bool:
    """Tell whether an index holds times."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def check_index(X: Any, n_rows: int) -> pd.Index:
    """Return the row labels in the caller's order, as a time index if they are dates."""
    if not isinstance(X, pd.DataFrame):
        return pd.RangeIndex(n_rows)
    if isinstance(X.index, pd.MultiIndex):
        raise ValueError(
            f"X has a MultiIndex with levels {quote_some(X.index.names)}, but needs one "
            "row for each period. Move the other levels to the columns with "
            "X.unstack(), or drop them with X.droplevel()."
        )
    index = X.index if is_dated(X.index) else _as_dates(X.index)
    if is_dated(index) and index.hasnans:
        raise _missing_date(index)
    return index


def check_timeline(X: Any, n_rows: int) -> Timeline:
    """Order the rows by date, or leave them as they come if they have none."""
    index = check_index(X, n_rows)
    if not is_dated(index):
        return Timeline(index, np.arange(n_rows))
    if index.has_duplicates:
        raise ValueError(
            f"The index of X repeats {quote_some(index[index.duplicated()].unique())}. "
            "Keep one row for each date, for example with X.groupby(level=0).mean()."
        )
    order = index.argsort()
    return Timeline(index if index.is_monotonic_increasing else index[order], order)


def is_out_of_order(X: Any) -> bool:
    """Tell whether ``X`` has readable dates that do not run oldest first."""
    try:
        index = check_index(X, 0)
    except ValueError:
        return False
    return is_dated(index) and not index.is_monotonic_increasing


def comparable_times(index: pd.Index, boundaries: pd.Index) -> tuple[Array, Array]:
    """Express dates, and the first dates of regimes, on one clock.

    A period counts as reaching a boundary if any of it does.
    """
    zones = [getattr(times, "tz", None) for times in (index, boundaries)]
    has_periods = any(
        isinstance(times, pd.PeriodIndex) for times in (index, boundaries)
    )
    if not has_periods and zones.count(None) == 1:
        raise ValueError(
            f"The index of X has time zone {zones[0]}, but the fitted index had "
            f"{zones[1]}. Use X.tz_localize(...) so that both have one, or neither."
        )

    def instants(times: Any, end: str) -> Array:
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp(how=end)  # type: ignore[arg-type]
        elif times.tz is not None:
            times = times.tz_localize(None) if has_periods else times.tz_convert(None)
        return times.to_numpy()

    return instants(index, "end"), instants(boundaries, "start")


def _as_dates(index: pd.Index) -> pd.Index:
    """Convert an index of dates held in some other form; leave any other as it is."""
    if pd.api.types.is_numeric_dtype(index.dtype):
        return index
    labels = index.astype(object).dropna()
    if len(labels) and all(
        isinstance(x, datetime.date | np.datetime64) for x in labels
    ):
        zones = {getattr(x, "tzinfo", None) for x in labels}
        return pd.to_datetime(index.astype(object), utc=len(zones) > 1)
    if len(labels) and all(isinstance(x, pd.Period) for x in labels):
        return pd.PeriodIndex(index.astype(object))
    texts = [str(label) for label in labels]
    if 2 * sum(map(looks_like_date, texts)) < max(len(texts), 1):
        return index
    if index.hasnans:
        raise _missing_date(index)
    return parse_dates(texts).rename(index.name)


def _missing_date(index: pd.Index) -> ValueError:
    return ValueError(
        f"The index of X has a missing date in row {index.isna().argmax()}. Fill it "
        "in, or drop such rows with X[X.index.notna()]."
    )


def _frame_values(frame: pd.DataFrame) -> Array:
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiubc" for dtype in dtypes):
        has_complex = any(dtype.kind == "c" for dtype in dtypes)
        is_uniform = len(dtypes) == 1 or has_complex
        return frame.to_numpy() if is_uniform else frame.to_numpy(dtype=float)
    values = np.empty(frame.shape, order="F")
    for position, (name, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column.dtype):
            is_coded = isinstance(column.dtype, pd.CategoricalDtype)
            column = column.astype(object)
            for cell in column.dropna():
                if is_coded or isinstance(cell, _TEXT_OR_DATE):
                    raise _not_a_series(name, "categories" if is_coded else repr(cell))
            column = column.where(column.notna(), np.nan)
        values[:, position] = column.to_numpy(dtype=float, na_value=np.nan)
    return values


def _arrow_values(table: Any) -> Array:
    """Convert a polars or pyarrow table, whose own conversion turns dates to numbers."""
    if not hasattr(table, "get_columns"):
        return _frame_values(table.to_pandas())
    for column in table.get_columns():
        is_empty = column.null_count() == len(column)
        if not (column.dtype.is_numeric() or is_empty or column.dtype == bool):
            raise _not_a_series(column.name, f"{column.dtype} values")
    return table.cast(float).to_numpy()


def _not_a_series(name: Any, found: str) -> ValueError:
    return ValueError(
        f"Column {quote_some([name])} holds {found}, but every column must be numeric. "
        "Make dates the index of a pandas frame with set_index, and convert or drop "
        "other columns."
    )


def _refuse_infinities(values: Array, X: Any) -> None:
    # Walk along the axis that is contiguous in memory.
    is_flipped = values.flags.f_contiguous
    lines = values.T if is_flipped else values
    step = max(1, _BLOCK_VALUES // lines.shape[1])
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        extremes = np.fmax.reduce(block, axis=None), -np.fmin.reduce(block, axis=None)
        if float(max(extremes)) > _LARGEST:
            where = np.argwhere(np.abs(block, dtype=float) > _LARGEST)[0] + (start, 0)
            row, column = where[::-1] if is_flipped else where
            label = X.index[row] if isinstance(X, pd.DataFrame) else row
            name = quote_some([column_labels(X, values.shape[1])[column]])
            raise ValueError(
                f"X holds infinity or a value beyond {_LARGEST:g} in column {name}, row "
                f"{label}. Replace it with NaN to treat it as a gap."
            )
