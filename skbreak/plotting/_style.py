"""The pictures' colours, and the type of their axes, which needs no matplotlib to import."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

BLUE, ORANGE, PALE = "#0b4f8a", "#d55e00", "#dde5ee"
LINES = (("-", BLUE), ("-.", "#00795c"), (":", "#555555"), ("-", "#b07aa1"))
