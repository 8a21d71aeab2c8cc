"""The picture of a monitor."""

from .._monitor import FactorBreakMonitor
from .._report.layout import format_labels
from ._axes import add_legend, check_input, make_axes, time_axis
from ._style import LINES, ORANGE, PALE, Axes, literal


def plot_monitor(monitor: FactorBreakMonitor, *, ax: Axes | None = None) -> Axes:
    """Plot a monitor's statistics against their limit, with its alarms.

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
    for cause, (style, color) in zip(history, LINES, strict=False):
        ax.plot(x, history[cause].to_numpy(), style, color=color, label=cause)
    ax.axhline(1, color=ORANGE, linestyle="--", label="limit")
    if log := monitor._log():
        rows = [entry.raised for entry in log]
        date = literal(format_labels(history.index, rows[:1])[0])
        first = f"alarm at {date}: {log[0].cause}"
        label = first if len(log) == 1 else f"{len(log)} alarms"
        ax.plot(x[rows], history.iloc[rows].max(axis=1), "ko", label=label)
        for entry in log:
            end = -1 if entry.cleared is None else entry.cleared
            ax.axvspan(x[entry.raised], x[end], color=PALE, zorder=0)
    if history.to_numpy().max() > 10:
        # One wild row must not flatten the rest.
        ax.set_yscale("symlog", linthresh=2, linscale=2)
    ax.set_ylabel("Statistic over its limit")
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax
