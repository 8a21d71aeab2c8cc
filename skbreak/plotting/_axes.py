"""What the pictures share: axes, legends and labels."""

from datetime import tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._arrays import Array
from .._input.labels import as_numbers, is_dated
from .._result import BreakTestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, PALE = "#0b4f8a", "#d55e00", "#dde5ee"
LINES = (("-", BLUE), ("-.", "#00795c"), (":", "#555555"), ("-", "#b07aa1"))


def make_axes(ax: "Axes | None", size: tuple[float, float] = (9, 4.5)) -> "Axes":
    """Return ``ax``, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Pictures need matplotlib. Install it, or skbreak's extra 'plot'."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def add_legend(ax: "Axes") -> None:
    """Put the legend above the axes, where it hides no data."""
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        frameon=False,
        borderaxespad=0,
    )


def time_axis(
    ax: "Axes", labels: pd.Index, positions: Array | None = None, vertical: bool = False
) -> Array:
    """Return the x of each row: its date or number, or else its position, labelled."""
    axis = ax.yaxis if vertical else ax.xaxis
    if is_dated(labels):
        return _date_axis(ax, labels, vertical)
    if (numbers := as_numbers(labels)) is not None and numbers.is_monotonic_increasing:
        return numbers.to_numpy()
    ticks = np.unique(np.linspace(0, len(labels) - 1, 6).astype(int))
    positions = np.arange(len(labels)) if positions is None else positions
    axis.set_ticks(positions[ticks], [literal(label) for label in labels[ticks]])
    return positions


def _date_axis(ax: "Axes", labels: Any, vertical: bool) -> Array:
    from matplotlib import dates

    times = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    axis = ax.yaxis if vertical else ax.xaxis
    shared = (
        [axis]
        if vertical
        else [a.xaxis for a in ax.get_shared_x_axes().get_siblings(ax)]
    )
    # For evenly spaced dates, pandas counts periods on the local clock instead of days.
    for other in shared:
        if getattr(other, "freq", None) is not None:
            periods = pd.Series(other.convert_units(times.tz_localize(None)))
            within = periods.groupby(periods)
            return (periods + within.cumcount() / within.transform("size")).to_numpy()
    drawn = next((other for other in shared if other.have_units()), None)
    if times.tz is None and drawn and isinstance(drawn.units, tzinfo):
        times = times.tz_localize(
            drawn.units, np.ones(len(times), bool), "shift_forward"
        )
    instants = (times if times.tz is None else times.tz_convert(None)).to_numpy()
    if drawn:  # numbers leave its ticks as they are
        return dates.date2num(instants)
    locator = dates.AutoDateLocator(times.tz)
    axis.update_units(times[:1].to_pydatetime())
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, times.tz))
    return instants


def fit_to_lane(factor: Array) -> Array:
    """Scale a factor to a height of 1. A rare spike is cut, or it would flatten the rest."""
    deviations = factor - np.nanmedian(factor)
    reach = 1.3 * np.nanquantile(np.abs(deviations), 0.99) or np.nanmax(
        np.abs(deviations)
    )
    return np.clip(deviations / reach, -1, 1) * 0.48


def shade_episodes(ax: "Axes", x: Array, episodes: pd.DataFrame) -> None:
    """Hatch their rows. The edge keeps an episode of one row in sight."""
    for i, (start, stop) in enumerate(episodes[["start", "stop"]].to_numpy()):
        ax.axvspan(
            x[start],
            x[stop - 1],
            facecolor="#e8e8e8",
            edgecolor="grey",
            hatch="///",
            linewidth=0.5,
            zorder=0,
            label=None if i else "episode",
        )


def literal(label: Any) -> str:
    """Keep matplotlib from reading dollar signs in a user's label as mathematics."""
    return str(label).replace("$", r"\$")


def spaced(positions: Array, n_rows: int, most: int) -> list[int]:
    """Return which of the sorted ``positions`` get a label, if ``most`` fit across."""
    kept: list[int] = []
    for i, position in enumerate(positions):
        if not kept or position - positions[kept[-1]] >= n_rows / most:
            kept.append(i)
    return kept


def check_input(value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        raise TypeError(
            f"Expected a {' or '.join(kind.__name__ for kind in kinds)}; got "
            f"{type(value).__name__}. From a pipeline, pass the step: pipeline[-1]."
        )
    if not isinstance(value, BreakTestResult):
        check_is_fitted(value)
