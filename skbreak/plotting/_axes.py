"""What the pictures share: axes of time, legends, and the check of their input."""

from datetime import tzinfo
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from sklearn.utils.validation import check_is_fitted

from .._arrays import Array
from .._input.dates.labels import as_numbers, as_times, is_dated, read_labels
from .._parameters.size_limits import MAX_ROWS
from .._result import BreakTestResult
from ._style import Axes, literal

_HATCHED: dict[str, Any] = {"fc": "#e8e8e8", "ec": "grey", "hatch": "///", "lw": 0.5}


def make_axes(ax: Axes | None, size: tuple[float, float] = (9, 4.5)) -> Axes:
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


def add_legend(ax: Axes) -> None:
    """Put the legend above the axes, where it hides no data."""
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(ncols=5, frameon=False, **cast(Any, above))


def time_axis(
    ax: Axes, labels: pd.Index, positions: Array | None = None, vertical: bool = False
) -> Array:
    """Return the x of each row: its date or number, or else its position, labelled.

    On axes that pandas drew, it is where pandas put that row.
    """
    axis = ax.yaxis if vertical else ax.xaxis
    siblings = ax.get_shared_x_axes().get_siblings(ax)
    shared = [axis] if vertical else [each.xaxis for each in siblings]
    positions = np.arange(len(labels)) if positions is None else positions
    for other in shared:
        if (x := _as_pandas_drew(other, labels, positions)) is not None:
            return x
    if is_dated(labels):
        return _date_axis(axis, shared, as_times(labels))
    if (numbers := as_numbers(labels)) is not None and numbers.is_monotonic_increasing:
        return numbers.to_numpy()
    ticks = np.unique(np.linspace(0, len(labels) - 1, 6).astype(int))
    texts = [literal(label) for label in labels[ticks]]
    step = 1 + (max(map(len, texts)) > 14)
    axis.set_ticks(positions[ticks[::step]], texts[::step])
    return positions


def _as_pandas_drew(axis: Any, labels: pd.Index, positions: Array) -> Array | None:
    """Return the x of each row, if pandas drew there in units of its own."""
    from matplotlib.ticker import FuncFormatter

    formatter = axis.get_major_formatter()
    times = cast(Any, as_times(labels))
    if getattr(axis, "freq", None) is not None and times is not None:
        if isinstance(times, pd.TimedeltaIndex):
            unit = np.timedelta64(1, getattr(formatter, "unit", "ns"))
            return times.to_numpy() / unit
        # For evenly spaced dates, it counts periods on the local clock instead of days.
        periods = pd.Series(axis.convert_units(times.tz_localize(None)))
        within = periods.groupby(periods)
        return (periods + within.cumcount() / within.transform("size")).to_numpy()
    if axis.have_units() or not isinstance(formatter, FuncFormatter):
        return None
    # It counts the rows of any other index, and writes their labels beneath.
    last = int(min(max(axis.get_data_interval()[1], 0), MAX_ROWS))
    written = pd.Series(map(formatter, range(last + 1)), dtype=object)
    written = written[written != ""]
    try:
        rows = _find_written(pd.Index(written), labels)
    except (TypeError, ValueError):
        return None
    x = pd.Series(written.index, rows).drop(-1, errors="ignore")
    x = x.groupby(level=0).first()
    if len(x) < 2:
        return None
    return make_interp_spline(positions[x.index], x.to_numpy(), k=1)(positions)


def _find_written(texts: pd.Index, labels: pd.Index) -> Array:
    """Return the position among the ``labels`` of each text, or -1."""
    if isinstance(labels, pd.TimedeltaIndex):
        return labels.get_indexer(pd.to_timedelta(texts))
    if (times := as_times(labels)) is not None:
        return times.get_indexer(read_labels(texts)[0])
    own = labels.map(str)
    return own.get_indexer(texts) if own.is_unique else np.full(len(texts), -1)


def _date_axis(axis: Any, shared: list[Any], times: Any) -> Array:
    from matplotlib import dates

    drawn = next((other for other in shared if other.have_units()), None)
    if times.tz is None and drawn and isinstance(drawn.units, tzinfo):
        is_summer = np.ones(len(times), dtype=bool)
        times = times.tz_localize(
            drawn.units, ambiguous=is_summer, nonexistent="shift_forward"
        )
    instants = (times if times.tz is None else times.tz_convert(None)).to_numpy()
    if drawn:  # numbers leave its ticks as they are
        return dates.date2num(instants)
    locator = dates.AutoDateLocator(times.tz)
    axis.update_units(times[:1].to_pydatetime())
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, times.tz))
    return instants


def shade_episodes(ax: Axes, x: Array, episodes: pd.DataFrame) -> None:
    """Hatch their rows. The edge keeps an episode of one row in sight."""
    for i, (start, stop) in enumerate(episodes[["start", "stop"]].to_numpy()):
        label = None if i else "episode"
        ax.axvspan(x[start], x[stop - 1], zorder=0, label=label, **_HATCHED)


def check_input(value: Any, *kinds: type) -> None:
    """Refuse all but a result, or a fitted estimator, of one of these ``kinds``."""
    if not isinstance(value, kinds):
        raise TypeError(
            f"Expected a {' or '.join(kind.__name__ for kind in kinds)}; got "
            f"{type(value).__name__}. From a pipeline, pass the step: pipeline[-1]."
        )
    if not isinstance(value, BreakTestResult):
        check_is_fitted(value)
