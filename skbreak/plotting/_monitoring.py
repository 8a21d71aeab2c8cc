"""The picture of a monitor."""

from typing import TYPE_CHECKING

import numpy as np

from .._monitor import FactorBreakMonitor
from .._report import format_labels
from ._axes import (
    BLUE,
    ORANGE,
    add_legend,
    check_input,
    literal,
    make_axes,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_monitor(monitor: FactorBreakMonitor, *, ax: "Axes | None" = None) -> "Axes":
    """Plot a monitor's three statistics against their limit, with any alarm.

    Parameters
    ----------
    monitor : FactorBreakMonitor
        A monitor that has seen new rows.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(monitor, FactorBreakMonitor)
    if (history := monitor.history_).empty:
        raise ValueError("No new row has been seen. Call update first.")
    ax = make_axes(ax)
    x = time_axis(ax, history.index)
    for cause, style, color in zip(
        history, ("-", "-.", ":"), (BLUE, "#00795c", "#555555"), strict=True
    ):
        ax.plot(x, history[cause].to_numpy(), style, color=color, label=cause)
    ax.axhline(1, color=ORANGE, linestyle="--", label="limit")
    if monitor.alarm_ is not None:
        row = int(np.argmax(history.max(axis=1) > 1))
        date = literal(format_labels(history.index, [row])[0])
        label = f"alarm at {date}: {monitor.cause_}"
        ax.plot(x[row], history.iloc[row].max(), "o", color="black", label=label)
    ax.set_ylabel("Statistic over its limit")
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax
