"""The pictures' colours and labels, and a type for axes that needs no matplotlib."""

from typing import TYPE_CHECKING, Any

from .._arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

BLUE = "#0b4f8a"
ORANGE = "#d55e00"
PALE = "#dde5ee"
LINES = (
    ("-", BLUE),
    ("-.", "#00795c"),
    (":", "#555555"),
    ("-", "#b07aa1"),
    ("--", "#8c6d31"),
)


def literal(label: Any, most: int = 28) -> str:
    """Cut the middle out of a long label, and keep dollar signs from being mathematics."""
    text = " ".join(str(label).splitlines())
    if len(text) > most:
        text = f"{text[: most // 2 + 2]}\N{HORIZONTAL ELLIPSIS}{text[3 - most // 2 :]}"
    return text.replace("$", r"\$")


def spaced(positions: Array, n_rows: int, most: int) -> list[int]:
    """Return which of the sorted ``positions`` get a label, if ``most`` fit across."""
    kept: list[int] = []
    for i, position in enumerate(positions):
        if not kept or position - positions[kept[-1]] >= n_rows / most:
            kept.append(i)
    return kept
