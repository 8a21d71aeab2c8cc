"""A CSV file as spreadsheets save it: any encoding, separator and decimal mark."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np

from .._factors import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GAPS = {"", ".", "na", "nan", "n/a", "#n/a", "null"}

Line = tuple[int, list[str]]


def read_lines(path: Path) -> list[Line]:
    """Return each line that is not blank, as its number and its cells."""
    text = _decode(path.read_bytes())
    # Numbers may hold commas, but never the other separators.
    lines = [line for line in text.splitlines() if line.strip()]
    separator = next(
        (s for s in "\t;|" if 2 * sum(s in line for line in lines) > len(lines)), ","
    )
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True
    )
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ValueError(f"{path.name} is not a CSV file ({error}).") from error
    rows = [(number, cells) for number, cells in rows if any(cells)]
    # A table need not start in the sheet's first column.
    while rows and not any(cells[0] for _, cells in rows):
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows


def read_numbers(lines: list[Line], names: list[str]) -> Array:
    """Convert cells to numbers. The whole file must use one decimal mark."""
    has_commas = any("," in cell for _, cells in lines for cell in cells)
    has_points = any(re.search(r"\.\d", cell) for _, cells in lines for cell in cells)
    mark = "," if has_commas and not has_points else r"\."
    number = re.compile(rf"[+-]?(\d+{mark}?\d*|{mark}\d+)([eE][+-]?\d+)?")
    values = np.full((len(lines), len(names)), np.nan)
    for row, (line, cells) in zip(values, lines, strict=True):
        for i, cell in enumerate(cells):
            if number.fullmatch(cell):
                row[i] = float(cell.replace(",", "."))
            elif cell.lower() not in _GAPS:
                raise ValueError(
                    f"Line {line}, series {names[i]!r}: {cell!r} is not a plain number. "
                    "Save the file with one decimal mark and no thousands separators, "
                    "and leave gaps empty."
                )
    _refuse_doubtful_commas(lines, names)
    return values


def _refuse_doubtful_commas(lines: list[Line], names: list[str]) -> None:
    """Refuse a file whose every comma could as well separate thousands."""
    with_commas = [
        (line, names[i], cell)
        for line, cells in lines
        for i, cell in enumerate(cells)
        if "," in cell
    ]
    grouped = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
    if with_commas and all(grouped.fullmatch(cell) for *_, cell in with_commas):
        line, name, cell = with_commas[0]
        raise ValueError(
            f"Line {line}, series {name!r}: the comma in {cell!r} could mark decimals or "
            "thousands. Save the file with decimal points and no thousands separators."
        )


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(
            "The file is a workbook or an archive. Save or unpack it as CSV."
        )
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # FRED's names and numbers are ASCII, so the code page can only affect a title.
        return data.decode("cp1252", errors="replace")
