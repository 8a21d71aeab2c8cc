"""FRED-MD and FRED-QD files, and the panel that ships with the package."""

import re
from collections.abc import Callable
from importlib import resources
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.dates.labels import quote_some
from .._input.dates.text import Spelling, looks_like_date, parse_dates
from .._parameters.values import check_flag
from .._report.warn import warn
from ._table import UNREADABLE, read_cells, read_numbers, without_blanks


class _Transform(NamedTuple):
    """What a code does to a series."""

    then: Callable[[pd.Series], pd.Series]  # after any logarithm
    n_lost_rows: int
    takes_logs: bool = False


_TRANSFORMS = {
    1: _Transform(lambda x: x, n_lost_rows=0),
    2: _Transform(lambda x: x.diff(), n_lost_rows=1),
    3: _Transform(lambda x: x.diff().diff(), n_lost_rows=2),
    4: _Transform(lambda x: x, n_lost_rows=0, takes_logs=True),
    5: _Transform(lambda x: x.diff(), n_lost_rows=1, takes_logs=True),
    6: _Transform(lambda x: x.diff().diff(), n_lost_rows=2, takes_logs=True),
    7: _Transform(lambda x: (x / x.shift() - 1).diff(), n_lost_rows=2),
}
# McCracken and Ng's rule.
_OUTLIER_RANGES = 10
_TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average|count)\b.*", re.IGNORECASE)


def load_us_macro(
    *, transform: bool = True, remove_outliers: bool = False
) -> pd.DataFrame:
    """Load 117 monthly US macroeconomic series, from 1959 to July 2026.

    This is the public-domain part of FRED-MD, vintage 2026-08: McCracken and Ng
    (2016), "FRED-MD: A Monthly Database for Macroeconomic Research", Journal of Business
    & Economic Statistics 34(4), as the Federal Reserve Bank of St. Louis publishes it. The
    series come from the Bureau of Economic Analysis, the Bureau of Labor Statistics, the
    Census Bureau, the Federal Reserve Board and the Treasury, or were constructed by
    McCracken and Ng.

    Parameters
    ----------
    transform : bool, default=True
        Whether to make the series stationary, as in `read_fred`.
    remove_outliers : bool, default=False
        Whether to replace outliers with NaN, as in `read_fred`.

    Returns
    -------
    pandas.DataFrame
        One row for each month, with NaN in the gaps.

    Examples
    --------
    >>> from skbreak.datasets import load_us_macro
    >>> load_us_macro().shape
    (809, 117)
    """
    with resources.as_file(resources.files(__package__) / "us_macro.csv") as path:
        return read_fred(path, transform=transform, remove_outliers=remove_outliers)


def read_fred(
    path: str | PathLike[str], *, transform: bool = True, remove_outliers: bool = False
) -> pd.DataFrame:
    """Read a FRED-MD or FRED-QD file, as published or as a spreadsheet saved it.

    Parameters
    ----------
    path : str or path-like
        A CSV file: a row of names, a row of transformation codes, then dated rows.
    transform : bool, default=True
        Whether to apply each series' code: 1 level, 2 difference, 3 second
        difference, 4 logarithm, 5 and 6 its first and second difference, 7 difference
        of the growth rate. The first one or two rows, which differencing uses up,
        are dropped.
    remove_outliers : bool, default=False
        Whether to replace with NaN the values more than 10 interquartile ranges from
        their series' median, as McCracken and Ng do. They are judged on the whole transformed
        series, also with ``transform=False``, so later rows decide on earlier ones. The
        detector needs none of this: it sets wild rows aside.

    Returns
    -------
    pandas.DataFrame
        One row for each period, oldest first, with a ``DatetimeIndex``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skbreak.datasets import read_fred
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "current.csv")
    ...     _ = path.write_text("sasdate,UNRATE\\nTransform:,2\\n1/1/1959,6\\n2/1/1959,5.5")
    ...     read_fred(path)["UNRATE"].tolist()
    [-0.5]
    """
    check_flag("transform", transform)
    check_flag("remove_outliers", remove_outliers)
    codes, cells = _split(read_cells(Path(path)))
    series = cells.iloc[:, 1:]
    values = read_numbers(series)
    dates, _ = parse_dates(cells.iloc[:, 0].tolist(), Spelling(), is_calendar=True)
    panel = pd.DataFrame(values, dates, series.columns)
    panel = panel.rename_axis("date").sort_index()
    _check_calendar(pd.DatetimeIndex(panel.index))
    if not (transform or remove_outliers):
        return panel
    if not transform:
        return panel.mask(_level_outliers(panel, codes))
    panel = _transform(panel, codes)
    return panel.mask(_outliers(panel)) if remove_outliers else panel


def _outliers(panel: pd.DataFrame) -> pd.DataFrame:
    """Flag McCracken and Ng's outliers, with the quartiles of their MATLAB code."""
    observed = panel.dropna(axis="columns", how="all")
    quartiles = np.nanquantile(observed, [0.25, 0.5, 0.75], axis=0, method="hazen")
    low, median, high = quartiles.reshape(3, -1)
    is_far = ((observed - median).abs() > _OUTLIER_RANGES * (high - low)) & (high > low)
    return is_far.reindex(columns=panel.columns, fill_value=False)


def _level_outliers(levels: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """Flag the levels whose transformed value is an outlier. A trend makes none."""
    is_coded = [_code(text) in _TRANSFORMS for text in codes]
    if not all(is_coded):
        uncoded = quote_some(levels.columns[~np.array(is_coded)])
        message = (
            f"Outliers were kept in {uncoded}: they are judged on the transformed series, "
            "and the file has no valid code."
        )
        warn([message])
    coded = levels.loc[:, is_coded]
    changes = _transform(coded, list(compress(codes, is_coded)), is_quiet=True)
    flags = _outliers(changes)
    return flags.reindex(index=levels.index, columns=levels.columns, fill_value=False)


def _code(text: str) -> float:
    return pd.to_numeric(text.replace(",", "."), errors="coerce")


def _split(cells: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """Return the codes, and the dated lines under their names. Any title is left out."""
    firsts = [str(first).lower().rstrip(": ") for first, *_ in cells.to_numpy()]
    marked = [i for i, first in enumerate(firsts) if first in ("transform", "factors")]
    if "transform" not in firsts or marked[0] == 0:
        raise ValueError(
            "The file is not in FRED-MD or FRED-QD layout: CSV, with a row of names and "
            "then a row that starts with 'Transform:'. Use pandas to read others."
        )
    names_at = firsts.index("sasdate") if "sasdate" in firsts else marked[0] - 1
    rows = list(range(marked[-1] + 1, len(cells)))
    while rows and _is_footer(cells.iloc[rows[-1]].dropna().tolist()):
        rows.pop()
    if not rows:
        raise ValueError("The file has names and codes but no dated rows.")
    cells = without_blanks(cells.iloc[[names_at, firsts.index("transform"), *rows]])
    names = cells.iloc[0, 1:].fillna("")
    lengths = cells.notna().sum(axis="columns")
    if (is_faulty := (names == "") | names.duplicated()).any() or names.empty:
        raise ValueError(
            f"Line {cells.index[0]} has the empty or repeated name "
            f"{next(iter(names[is_faulty]), '')!r}. Give every column with values a name "
            "of its own."
        )
    if lengths.min() < lengths.max():
        raise ValueError(
            f"Line {lengths.idxmin()} has {lengths.min()} cells, but the row of names has "
            f"{lengths.max()}. Mend or remove that line."
        )
    if garbled := [name for name in names if UNREADABLE in name]:
        listed = quote_some(garbled)
        warn([f"Some letters of {listed} are unknown. Save the file as UTF-8."])
    codes = cells.iloc[1, 1:].tolist()
    return codes, cells.iloc[2:].set_axis(["date", *names], axis="columns")


def _is_footer(cells: list[str]) -> bool:
    """Tell a footnote, or a closing row of totals, from a period."""
    is_note = not any(cells[1:]) and not looks_like_date(cells[0])
    return is_note or bool(_TOTALS.fullmatch(cells[0]))


def _check_calendar(dates: pd.DatetimeIndex) -> None:
    """Refuse a missing or repeated period, across which differences would be wrong."""
    steps = np.diff(dates.year * 12 + dates.month)
    is_faulty = (steps == 0) | (steps != steps[steps > 0].min(initial=12))
    if is_faulty.any():
        at = int(is_faulty.argmax())
        raise ValueError(
            f"The date {dates[at + 1]:%Y-%m-%d} follows {dates[at]:%Y-%m-%d}, but the file "
            "must have one row for every month or quarter. Add or remove rows there."
        )


def _transform(
    levels: pd.DataFrame, codes: list[str], is_quiet: bool = False
) -> pd.DataFrame:
    series = {}
    n_lost = 0
    for (name, x), text in zip(levels.items(), codes, strict=True):
        code = 1 if not text and x.isna().all() else _code(text)
        if code not in _TRANSFORMS:
            raise ValueError(
                f"Series {name!r} has the transformation code {text!r}, but codes run "
                "from 1 to 7. Correct it in the file, or pass transform=False."
            )
        code = int(code)
        then, n_lost_rows, takes_logs = _TRANSFORMS[code]
        is_undefined = (x <= 0) if takes_logs else (x == 0) & (code == 7)
        if is_undefined.any() and not is_quiet:
            message = (
                f"Series {name!r} has {is_undefined.sum()} value(s) for which code {code} "
                f"is undefined, first on {is_undefined.idxmax():%Y-%m-%d}. They became NaN."
            )
            warn([message])
        x = x.mask(is_undefined)
        series[name] = then(x.transform(np.log) if takes_logs else x)
        n_lost = max(n_lost, n_lost_rows)
    return pd.DataFrame(series).iloc[n_lost:]
