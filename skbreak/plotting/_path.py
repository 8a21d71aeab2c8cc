"""The picture of drifting loadings."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._arrays import TINY, Array
from .._detector import FactorLoadingBreakDetector
from .._input.dates.labels import quote_some
from .._input.dates.named import as_list
from .._parameters.values import check_integer
from ._axes import check_input, make_axes, shade_episodes, time_axis
from ._style import Axes, literal

# Okabe and Ito's colours, which most colour-blind readers tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
# More grey lines would be a blot.
_MOST_OTHERS = 200


def plot_loading_path(
    detector: FactorLoadingBreakDetector,
    X: Any,
    series: Any = None,
    factor: int = 0,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot `FactorLoadingBreakDetector.loading_path` for one factor.

    Some series are in colour, with 95% bands, before the rest in grey. Lines mark the breaks,
    and episodes are hatched. Each loading is divided by its series' standard deviation, so
    that series in different units share the picture.

    Parameters
    ----------
    detector : FactorLoadingBreakDetector
        A fitted detector.
    X : array-like of shape (n_samples, n_series)
        The fitted panel. If the detector was fitted on factors, the panel that they
        came from.
    series : label or list of labels, default=None
        The series to draw in colour. By default the five that moved most.
    factor : int, default=0
        Which of the path's factors.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(detector, FactorLoadingBreakDetector)
    path, names, deviations = detector._path(X, "auto")
    factor = check_integer("factor", factor, low=0, high=path.loadings.shape[1] - 1)
    lines = path.loadings[:, factor] / (deviations + TINY)
    chosen = _most_moved(lines) if series is None else _locate(series, names)
    margins = ndtri(0.975) * path.errors(factor, chosen) / (deviations[chosen] + TINY)
    ax = make_axes(ax)
    times = time_axis(ax, detector.index_)
    x = times[path.rows]
    others = np.delete(lines, chosen, axis=1)
    if others.size:
        step = others.shape[1] // _MOST_OTHERS + 1
        ax.plot(x, others[:, ::step], color="#c8c8c8", linewidth=0.5, zorder=1)
    handles: list[Any] = []
    for i, (line, margin) in enumerate(zip(lines.T[chosen], margins.T, strict=True)):
        colour = _COLOURS[i % len(_COLOURS)]
        style = _STYLES[i % len(_STYLES)]
        ax.fill_between(x, line - margin, line + margin, color=colour, alpha=0.15, lw=0)
        label = literal(names[chosen[i]])
        handles += ax.plot(x, line, color=colour, linestyle=style, label=label)
    for i, date in enumerate(times[detector.breakpoints_]):
        mark = ax.axvline(date, color="black", linewidth=0.7, label="break")
        handles += [] if i else [mark]
    shade_episodes(ax, times, detector.episodes_)
    episodes = [each for each in ax.patches if each.get_label() == "episode"]
    handles += episodes
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlim=(x.min(), x.max()), ylabel=f"Loading on factor{factor}, in deviations")
    return ax


def _most_moved(lines: Array, count: int = 5) -> Array:
    """Return the columns with the widest range or, among flat ones, the largest loadings."""
    high = np.nan_to_num(np.fmax.reduce(lines))
    low = np.nan_to_num(np.fmin.reduce(lines))
    return np.lexsort((-np.abs(high), -(high - low).round(9)))[:count]


def _locate(series: Any, names: pd.Index) -> Array:
    is_one = isinstance(series, tuple) and series in names
    wanted = [series] if is_one else as_list(series)
    if unknown := [name for name in wanted if name not in names]:
        raise ValueError(
            f"X has no series {quote_some(unknown)}. Name some of its columns, such as "
            f"{quote_some(names[:3])}."
        )
    return names.get_indexer_for(wanted)
