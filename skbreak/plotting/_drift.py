"""Pictures that show how far a date can be trusted."""

from typing import Any

import numpy as np
import pandas as pd

from .._detector import FactorLoadingBreakDetector
from .._sklearn.refits import describe_fits
from ._axes import add_legend, check_input, make_axes, time_axis
from ._style import BLUE, ORANGE, PALE, Axes, literal

# The columns of positions in a table of refits, and those of their labels.
_ENDS = "lower", "upper", "first", "last"
_MARKS = {"position": "date"} | {row: f"{row}_date" for row in _ENDS}
# Marker and fill.
_PACES = {"sharp": ("o", BLUE), "unclear": ("o", "white"), "gradual": ("s", PALE)}


def plot_sensitivity(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot the breaks of each refit on a line of its own, with their intervals.

    A date that holds still makes a column.

    Parameters
    ----------
    table : pandas.DataFrame
        The table from `FactorLoadingBreakDetector.sensitivity`.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    needed = {"fit", "pace", *_MARKS, *_MARKS.values()}
    if not needed <= set(getattr(table, "columns", ())):
        raise TypeError("Pass the table that detector.sensitivity(X) returns.")
    names = describe_fits(table)
    ax = make_axes(ax, size=(9, 1.5 + 0.35 * len(names)))
    marks = (table.set_index(row)[date] for row, date in _MARKS.items())
    labels = pd.concat(known for mark in marks if len(known := mark.dropna()))
    labels = labels[~labels.index.duplicated()].sort_index()
    places = time_axis(ax, pd.Index(labels), labels.index.to_numpy(int))
    x = pd.Series(places, labels.index)
    table = table.assign(y=-names.index.get_indexer(pd.Index(table["fit"])))
    fits = table.drop_duplicates("fit")
    breaks = table.dropna(subset="pace")
    ax.hlines(fits["y"], x.loc[fits["first"]], x.loc[fits["last"]], color=PALE)
    if len(breaks):
        lower = x.loc[breaks["lower"]]
        upper = x.loc[breaks["upper"]]
        ax.hlines(breaks["y"], lower, upper, ORANGE, lw=2.5, label="95% interval")
    for pace, (marker, fill) in _PACES.items():
        if len(chosen := breaks[breaks["pace"] == pace]):
            at = x.loc[chosen["position"]].to_numpy()
            y = chosen["y"].to_numpy()
            ax.plot(at, y, marker, color=BLUE, markerfacecolor=fill, label=pace)
    ax.set_yticks(-np.arange(len(names)), [literal(name, most=50) for name in names])
    ax.set(xlabel="First row of the new regime", ylim=(0.5 - len(names), 0.5))
    if len(breaks):
        add_legend(ax)
    return ax


def plot_similarity(
    detector: FactorLoadingBreakDetector, X: Any, *, ax: Axes | None = None
) -> Axes:
    """Plot time against time, coloured by how alike the loadings are.

    Regimes show as blocks on the diagonal, drift as a band along it, and a regime that
    returns as a block off it. Lines mark the detector's breaks.

    Parameters
    ----------
    detector : FactorLoadingBreakDetector
        A fitted detector.
    X : array-like of shape (n_samples, n_series)
        The fitted panel. If the detector was fitted on factors, the panel that they
        came from.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(detector, FactorLoadingBreakDetector)
    edges, similarity = detector._similarity(X)
    ax = make_axes(ax, size=(7, 6))
    labels = detector.index_
    x = time_axis(ax, labels)
    time_axis(ax, labels, vertical=True)
    # A few extreme pairs of blocks must not use up the colours.
    low, high = np.quantile(similarity, [0.02, 0.98])
    corners = x[edges.clip(max=len(x) - 1)]
    colours = {"cmap": "cividis", "vmin": low, "vmax": high}
    mesh = ax.pcolormesh(corners, corners, similarity, **colours)
    for draw in (ax.axvline, ax.axhline):
        for date in x[detector.breakpoints_]:
            draw(date, color="white", linewidth=0.8, linestyle="--")
    ax.set_box_aspect(1)
    label = "Similarity of the loadings (0 is the average)"
    ax.figure.colorbar(mesh, ax=ax, shrink=0.8, label=label)
    return ax
