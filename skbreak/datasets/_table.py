"""A CSV file as spreadsheets save it: any encoding, separator and decimal mark."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np

from .._arrays import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GAPS = {"", ".", "na", "nan", "n/a", "#n/a", "null"}
# What may separate thousands, whichever the decimal mark.
_SPACERS = " '\u2019\u00a0\u202f"
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}

Line = tuple[int, list[str]]


def read_lines(path: Path) -> list[Line]:
    """Return each line that is not blank, as its number and its cells."""
    text = _decode(path.read_bytes())
    # Numbers may hold commas, but never the other separators.
    lines = [line for line in text.splitlines() if line.strip()]
    common = (s for s in "\t;|" if 2 * sum(s in line for line in lines) > len(lines))
    separator = next(common, ",")
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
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
    cells = {
        (row, i): cell
        for row, (_, texts) in enumerate(lines)
        for i, cell in enumerate(texts)
        if cell.lower() not in _GAPS
    }

    def where(at: tuple[int, int]) -> str:
        return f"Line {lines[at[0]][0]}, series {names[at[1]]!r}"

    has_commas = any("," in cell for cell in cells.values())
    misfits = {
        mark: [at for at, cell in cells.items() if not _NUMBERS[mark].fullmatch(cell)]
        for mark in (".," if has_commas else ".")
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        at = misfits[mark][0]
        raise ValueError(
            f"{where(at)}: {cells[at]!r} is not a number like the others. Save the file "
            "with one decimal mark and no thousands separators, and leave gaps empty."
        )
    if has_commas and not any(misfits.values()):
        at = next(at for at, cell in cells.items() if "," in cell)
        raise ValueError(
            f"{where(at)}: the comma in {cells[at]!r} could mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    plain = str.maketrans(dict.fromkeys(f".,{_SPACERS}", "") | {mark: "."})
    values = np.full((len(lines), len(names)), np.nan)
    for at, cell in cells.items():
        values[at] = float(cell.translate(plain))
    return values


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("The file is a workbook or an archive. Save it as CSV.")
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
