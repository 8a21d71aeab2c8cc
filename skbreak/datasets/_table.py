"""A CSV file as spreadsheets save it: any encoding, separator and decimal mark."""

import csv
import json
import re
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from .._arrays import Array

_GAPS = {"", ".", ",", "na", "nan", "n/a", "#n/a", "null"}
_SWAP_MARKS = str.maketrans(",.", ".,")
# What a character of a Windows code page becomes. FRED's own names and numbers are ASCII.
UNREADABLE = "\ufffd"
# Digits in groups of three, parted by a comma, a space or an apostrophe.
_THOUSANDS = rf"^[+-]?[1-9]\d{{0,2}}([, '\u2019\u00a0\u202f{UNREADABLE}]\d{{3}})+(?!\d)"


def read_cells(path: Path) -> pd.DataFrame:
    """Return the text of each cell, by the number of its line. A short line ends in None.

    Lines and columns that are blank are left out.
    """
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), errors="replace")
    lines = text.splitlines()
    rows = csv.reader(lines, delimiter=_separator(lines), skipinitialspace=True)
    try:
        columns = list(zip_longest(*(map(str.strip, row) for row in rows)))
    except csv.Error as error:
        raise ValueError(
            f"{path.name} is no CSV file ({error}). Save it as one."
        ) from error
    cells = pd.DataFrame(np.array(columns, dtype=object).T, dtype=object)
    return without_blanks(cells.set_axis(cells.index + 1))


def _separator(lines: list[str]) -> str:
    """Numbers may hold commas, so any other separator that most lines have goes first."""
    written = [line for line in lines if line.strip()]
    for mark in "\t;|":
        if sum(mark in line for line in written) > len(written) / 2:
            return mark
    return ","


def without_blanks(cells: pd.DataFrame) -> pd.DataFrame:
    """Leave out the lines and the columns that have no text."""
    has_text = cells.to_numpy(dtype=bool)
    return cells.loc[has_text.any(axis=1), has_text.any(axis=0)]


def read_numbers(cells: pd.DataFrame) -> Array:
    """Convert the cells of named series. The whole file must use one decimal mark."""
    texts = pd.Series(cells.to_numpy().ravel(), dtype=object)
    values, is_misfit = _with_points(texts)
    fault = "is not a number like the others"
    if "," in "".join(texts.tolist()):
        others, is_other_misfit = _with_points(texts.str.translate(_SWAP_MARKS))
        if is_other_misfit.sum() < is_misfit.sum():
            values = others
            is_misfit = is_other_misfit
        elif not is_other_misfit.any():
            is_misfit = texts.str.contains(",")
            fault = "has a comma that could mark decimals or thousands"
    if is_misfit.any():
        row, column = divmod(is_misfit.idxmax(), cells.shape[1])
        raise ValueError(
            f"Line {cells.index[row]}, series {cells.columns[column]!r}: "
            f"{cells.iloc[row, column]!r} {fault}. Save the file with one decimal mark and "
            "no thousands separators, and leave gaps empty."
        )
    return values.to_numpy(dtype=float).reshape(cells.shape)


def _with_points(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Read numbers with decimal points. Flag, among the rest, those that are no gaps."""
    values = pd.to_numeric(texts, errors="coerce").astype(float)
    rest = texts[~np.isfinite(values)]
    # pandas would drop a separator of thousands wherever it stood, and read 1,5 as 15.
    rest = rest.str.replace(
        _THOUSANDS, lambda m: re.sub(r"[^\d-]", "", m[0]), regex=True
    )
    values[rest.index] = pd.to_numeric(rest, errors="coerce")
    return values, ~np.isfinite(values[rest.index]) & ~rest.str.lower().isin(_GAPS)
