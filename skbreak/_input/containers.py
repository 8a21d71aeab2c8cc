"""From any container to a matrix of numbers, its column names and its row labels.

Polars and Arrow tables have no index, and many pandas frames keep their dates in a column. So
a column that tells the time becomes the labels, and all other columns must be numeric.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pandas as pd
from narwhals.dependencies import is_polars_dataframe
from scipy.sparse import issparse
from sklearn.utils import check_array

from .._arrays import Array
from .._records import stored
from .dates.labels import NUMBERS, holds_dates, quote_some, read_labels
from .dates.numbers import index_from, tells_time, time_columns
from .dates.text import Spelling
from .dates.timeline import Meaning, Timeline, read_timeline
from .mistakes import PIVOT, refuse_transposed, repeated_labels

_DATES = datetime.date | datetime.timedelta | np.datetime64 | pd.Period
_TEXT_OR_DATE = str | bytes | _DATES
# What pandas calls an unnamed index in a Parquet file.
_STORED_INDEX = "__index_level_0__"
# The square of a larger value overflows.
MAX_MAGNITUDE = 1e140


@stored
class TimeColumn(NamedTuple):
    """A column that tells the time, and so is no series."""

    name: Any
    position: int


class Table(NamedTuple):
    """What the user passed, in the user's row order. ``values`` has NaN for gaps."""

    values: Array
    names: pd.Index
    index: pd.Index  # as given: not every step needs its dates, or may refuse them
    is_frame: bool
    is_labelled: bool = False  # or else the index only counts the rows
    time_columns: tuple[TimeColumn, ...] = ()

    @property
    def labels(self) -> pd.Index | None:
        """Return the index, if the user gave one."""
        return self.index if self.is_labelled else None

    def timeline(
        self, spelling: Spelling | None = None, may_repeat: bool = False
    ) -> Timeline:
        """Read the labels, and order the rows in time."""
        timeline = read_timeline(
            self.index,
            n_columns=len(self.names),
            spelling=spelling,
            may_repeat=may_repeat,
        )
        meaning = timeline.meaning if self.is_labelled else Meaning("none")
        return timeline._replace(meaning=meaning)

    def as_input(self) -> Any:
        """Return the series for another estimator: as a frame, if one came."""
        if self.is_frame:
            return pd.DataFrame(self.values, self.index, self.names)
        return self.values


def read_panel(X: Any, is_regression: bool = False) -> Table:
    """Read the ``X`` of a fit, which settles what each column is.

    Numbers that tell the time are no series, but they may be a regression's trend.
    """
    frame = None if is_regression else _as_frame(X)
    times = [] if frame is None else time_columns(frame)
    table = read_table(X, min_rows=2, times=times)
    refuse_transposed(table.names, table.index)
    return table


def read_table(X: Any, min_rows: int = 1, times: Sequence[Any] = ()) -> Table:
    """Read ``X``, in which any columns named in ``times`` tell the time.

    Arrays are not copied.
    """
    if isinstance(X, Mapping) and not issparse(X):  # the DOK format is a dict
        raise ValueError("X is a dict, not a table. Pass pandas.DataFrame(X).")
    frame = given = _as_frame(X)
    if given is not None:
        frame = _with_numbers_as_index(_with_dates_as_index(given), times)
    values = _array_values(X) if frame is None else _frame_values(frame)
    # Integers stay as they are, or a memmap of them would be loaded whole.
    is_integer = isinstance(values, np.ndarray) and values.dtype.kind in "iu"
    values = check_array(
        values,
        dtype=None if is_integer else [np.float64, np.float32],
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        input_name="X",
    )
    if frame is None or given is None:
        index, names = map(pd.RangeIndex, values.shape)
        table = Table(values=values, names=names, index=index, is_frame=False)
    else:
        is_labelled = frame is not given or isinstance(X, pd.DataFrame)
        is_labelled |= not frame.index.equals(pd.RangeIndex(len(frame)))
        taken = []
        if frame is not given:
            taken = np.flatnonzero(~given.columns.isin(frame.columns)).tolist()
        table = Table(
            values=values,
            names=frame.columns,
            index=frame.index,
            is_frame=True,
            is_labelled=is_labelled,
            time_columns=tuple(TimeColumn(given.columns[j], j) for j in taken),
        )
    if not is_integer:
        _refuse_infinities(table)
    return table


def row_labels(X: Any) -> pd.Index | None:
    """Return the labels of any table, numeric or not, if it has some."""
    if (frame := _as_frame(X)) is None:
        return None
    try:
        dated = _with_dates_as_index(frame)
    except ValueError:  # of several columns of dates, a later step may keep one
        return None
    is_labelled = frame is X or holds_dates(dated.index)
    return dated.index if is_labelled else None


def time_column(X: Any) -> Any:
    """Return the name of the column that has the dates of any table, numeric or not."""
    labels = row_labels(X)
    if labels is None or labels is getattr(X, "index", None):
        return None
    return _STORED_INDEX if labels.name is None else labels.name


def numeric_columns(X: Any) -> pd.Index | None:
    """Return the names of a table's columns of numbers, unless it is a numeric array."""
    if (frame := _as_mixed_frame(X)) is None:
        return None
    frame = _with_dates_as_index(frame)
    if _has_only_numbers(frame):
        return frame.columns
    kinds = (pd.api.types.infer_dtype(column) for _, column in frame.items())
    return frame.columns[[kind in NUMBERS for kind in kinds]]


def select_columns(X: Any, names: pd.Index) -> Any:
    """Return these columns of a table, with its labels. A numeric array stays whole."""
    if (frame := _as_mixed_frame(X)) is None:
        return X
    frame = _with_dates_as_index(frame)
    if frame.index.nlevels > 1:
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        frame = frame.set_axis(
            next(filter(holds_dates, levels), pd.RangeIndex(len(frame)))
        )
    if len(names):
        return frame.loc[:, frame.columns.isin(names)]
    # A row is then known by its checksum, which tells nothing of a target.
    checksums = pd.util.hash_pandas_object(frame.astype(str), index=False)
    return (checksums / 2.0**64).to_frame("checksum")


def take_rows(X: Any, rows: Array) -> Any:
    """Return the rows at these positions, in the container that they came in."""
    if hasattr(X, "iloc"):
        return X.iloc[rows]
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    return X.take(rows) if hasattr(X, "to_pylist") else X[rows]  # Arrow, or any other


def _as_frame(X: Any) -> pd.DataFrame | None:
    if isinstance(X, pd.DataFrame):
        return X
    if is_polars_dataframe(X):  # whose own conversion needs pyarrow
        columns = nw.from_native(X).iter_columns()
        return pd.DataFrame({column.name: _as_series(column) for column in columns})
    if hasattr(X, "to_pandas") and hasattr(X, "schema"):
        return X.to_pandas()  # restores the index that pandas stored
    return None


def _as_mixed_frame(X: Any) -> pd.DataFrame | None:
    """Make a frame of an array or a list too, if it holds text."""
    if not isinstance(X, list | tuple | np.ndarray | pd.Series):
        return _as_frame(X)
    cells = np.asarray(X)
    if cells.dtype.kind in "OUS" and any(isinstance(c, str) for c in cells.flat):
        return pd.DataFrame(X)
    return None


def _as_series(column: nw.Series[Any]) -> pd.Series:
    if column.dtype.is_numeric():
        column = column.cast(nw.Float64)
    series = pd.Series(column.to_numpy())
    zone = getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make the one column of dates the index, unless that has dates already."""
    if _has_only_numbers(frame):
        ends = [i for i in (0, -1) if _STORED_INDEX in frame.columns[i:][:1]]
        dated = ends[:1]
    else:
        columns = enumerate(frame.items())
        dated = [i for i, (_, column) in columns if holds_dates(pd.Index(column))]
    if not dated or frame.index.nlevels > 1 or holds_dates(frame.index):
        return frame
    if len(dated) > 1:
        raise ValueError(
            f"X has several columns of dates: {quote_some(frame.columns[dated])}. Keep "
            "the one that orders the rows, and drop the others."
        )
    others = np.delete(np.arange(frame.shape[1]), dated)
    return frame.iloc[:, others].set_axis(pd.Index(frame.iloc[:, dated[0]]))


def _with_numbers_as_index(frame: pd.DataFrame, times: Sequence[Any]) -> pd.DataFrame:
    """Take out the columns of ``times``, which label the rows unless the index does."""
    if not len(times) or not (is_time := frame.columns.isin(times)).any():
        return frame
    series = frame.loc[:, ~is_time]
    if holds_dates(frame.index) or tells_time(frame.index):
        return series
    return series.set_axis(index_from(frame.loc[:, is_time]))


def _array_values(X: Any) -> Any:
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(float), np.nan)
    if not isinstance(X, list | tuple | np.ndarray):
        return X
    values = np.asarray(X)
    is_mixed = values.ndim == 2 and values.dtype.kind in "OUSMm"
    return _frame_values(pd.DataFrame(X)) if is_mixed else values


def _has_only_numbers(frame: pd.DataFrame) -> bool:
    dtypes = set(frame.dtypes)
    return all(isinstance(d, np.dtype) and d.kind in "fiubc" for d in dtypes)


def _frame_values(frame: pd.DataFrame) -> Array:
    if _has_only_numbers(frame):
        dtypes = set(frame.dtypes)
        is_uniform = len(dtypes) == 1 or any(dtype.kind == "c" for dtype in dtypes)
        return frame.to_numpy() if is_uniform else frame.to_numpy(dtype=float)
    values = np.empty(frame.shape, order="F")
    for position, (name, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column.dtype):
            is_coded = isinstance(column.dtype, pd.CategoricalDtype)
            column = column.astype(object)
            for cell in column.dropna():
                if is_coded or isinstance(cell, _TEXT_OR_DATE):
                    found = "categories" if is_coded else repr(cell)
                    raise _not_a_series(name, found, column)
            column = column.where(column.notna(), np.nan)
        values[:, position] = column.to_numpy(dtype=float, na_value=np.nan)
    return values


def _not_a_series(name: Any, found: str, column: pd.Series) -> ValueError:
    if holds_dates(column.index) and column.index.has_duplicates:
        return repeated_labels(read_labels(column.index)[0])
    names_series = 1 < column.astype(str).nunique() <= len(column) / 2
    return ValueError(
        f"Column {quote_some([name])} holds {found}, but every series must be numeric. "
        "Convert or drop it. A frame takes its dates from the index, or else from one "
        f"column. {PIVOT if names_series else ''}".strip()
    )


def _refuse_infinities(table: Table) -> None:
    values = table.values
    largest = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values), dtype=float)
    for column in np.flatnonzero(largest > MAX_MAGNITUDE):
        raise ValueError(
            f"X holds infinity or a value beyond {MAX_MAGNITUDE:g} in column "
            f"{quote_some([table.names[column]])}, row "
            f"{table.index[np.nanargmax(np.abs(values[:, column]))]}. Replace it with NaN "
            "to treat it as a gap."
        )
