"""Pictures of the factors, and of how the series load on them."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._detector import FactorLoadingBreakDetector
from .._extractor import PCAFactorExtractor
from .._parameters.values import check_integer, check_number
from ._axes import add_legend, check_input, make_axes
from ._style import BLUE, ORANGE, Axes, literal

_POINTER: dict[str, Any] = {
    "arrowprops": {"arrowstyle": "-", "color": "grey", "lw": 0.5, "relpos": (1, 0.5)},
    "textcoords": "axes fraction",
}


def plot_loadings(
    detector: FactorLoadingBreakDetector,
    *,
    regimes: tuple[int, int] = (0, 1),
    factor: int = 0,
    n_series: int = 5,
    ax: Axes | None = None,
) -> Axes:
    """Plot each series' loading on one factor in one regime against that in another.

    The second regime's factors are first mixed and scaled to match the first's, so a
    series lies on the diagonal unless its loadings changed.

    Parameters
    ----------
    detector : FactorLoadingBreakDetector
        A fitted detector that has found a break.
    regimes : pair of int, default=(0, 1)
        The regimes to compare.
    factor : int, default=0
        Which of the first regime's factors.
    n_series : int, default=5
        The most series to name, of those that lie clearly off the diagonal. Across one break
        they must also pass their test in `series_changes`, and are ranked by its ``size``.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(detector, FactorLoadingBreakDetector)
    loadings = detector.regime_loadings_
    if len(loadings) == 1:
        cause = "n_regimes is 1" if detector.n_breaks_ else "No break was found"
        raise ValueError(f"{cause}, so there is only one regime.")
    if np.shape(regimes) != (2,):
        raise ValueError(f"regimes must be a pair, such as (0, 1); got {regimes!r}.")
    used = detector.support_
    numbers = (
        check_integer("regimes", j, low=0, high=len(loadings) - 1) for j in regimes
    )
    first, second = (loadings[j][used] / detector.scale_[used, None] for j in numbers)
    factor = check_integer("factor", factor, low=0, high=first.shape[1] - 1)
    x = first[:, factor]
    y = second @ np.linalg.lstsq(second, x, rcond=None)[0]
    y *= np.linalg.norm(x) / (np.linalg.norm(y) or 1.0)
    names = detector._names_[used]
    n_series = check_integer("n_series", n_series, low=0)
    ax = make_axes(ax, size=(6, max(5.5, 1 + 0.17 * min(n_series, len(x)))))
    ax.axline((x[0], x[0]), slope=1, color=ORANGE, linestyle="--", label="no change")
    ax.plot(x, y, "o", color=BLUE, markersize=4, label="a series")
    named = _moved_series(detector, regimes, moves=np.abs(y - x))[:n_series]
    # Beside their points, names would overlap. The corner above the diagonal is free.
    for i, line in zip(named, np.argsort(np.argsort(-y[named])), strict=True):
        place = 0.02, 0.96 - line * min(0.05, 0.92 / len(named))
        ax.annotate(
            literal(names[i]), (x[i], y[i]), place, size=8, va="center", **_POINTER
        )
    ax.set_xlabel(f"Loading on factor{factor} of regime {regimes[0]}")
    ax.set_ylabel(f"Loading on its best match in regime {regimes[1]}")
    add_legend(ax)
    return ax


def _moved_series(
    detector: FactorLoadingBreakDetector, regimes: tuple[int, int], moves: Array
) -> Array:
    """Return those whose ``moves`` between two regimes are no chance, the largest first."""
    used = detector.support_
    pair = [detector._regimes()[j] for j in regimes]
    noise = sum(each.noise(each.n_factors) / each.n_rows for each in pair)
    errors = np.sqrt(noise)[used] / detector.scale_[used]
    has_moved = (moves > 2 * errors) & (moves > np.median(moves))
    neighbours = pairwise(detector.regimes_["regime"])
    for ends, finding in zip(neighbours, detector._state_.findings, strict=True):
        if set(ends) == set(regimes) and finding.sizes is not None:
            moves = finding.sizes[used]
            has_moved &= (used & finding.has_moved)[used]
            break
    else:
        has_moved &= moves > 4 * errors  # with no test, chance needs a wider berth
    return np.argsort(np.where(has_moved, -moves, np.inf))[: has_moved.sum()]


def plot_scree(
    estimator: PCAFactorExtractor | FactorLoadingBreakDetector,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot each leading component's share of the variance, marking those kept.

    Parameters
    ----------
    estimator : PCAFactorExtractor or FactorLoadingBreakDetector
        A fitted estimator.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(estimator, PCAFactorExtractor, FactorLoadingBreakDetector)
    shares = 100 * estimator.spectrum_
    kept = estimator.n_factors_
    numbers = np.arange(len(shares))
    ax = make_axes(ax)
    ax.plot(numbers, shares, "o-", color=BLUE, markerfacecolor="white", linewidth=1)
    ax.plot(numbers[:kept], shares[:kept], "o", color=BLUE, label=f"kept: r = {kept}")
    ax.axvline(kept - 0.5, color=ORANGE, linestyle="--")
    ax.set_xlabel("Principal component, numbered from 0 as the factors are")
    ax.set_ylabel("Share of variance (%)")
    ax.locator_params(axis="x", integer=True)
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax


def plot_series_changes(
    changes: pd.DataFrame,
    *,
    n_series: int = 15,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot the series that moved most.

    Parameters
    ----------
    changes : pandas.DataFrame
        The table from `FactorLoadingBreakDetector.series_changes`.
    n_series : int, default=15
        The most series to show.
    alpha : float, default=0.05
        False discovery rate at which a bar is filled.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    if not {"statistic", "adjusted_pvalue"} <= set(getattr(changes, "columns", ())):
        raise TypeError("Pass the table that detector.series_changes(X) returns.")
    check_integer("n_series", n_series, low=1)
    check_number("alpha", value=alpha, low=0, high=1)
    # A table is no estimator, so one that was stored without sizes cannot gain them.
    by = "size" if "size" in changes else "statistic"
    top = changes.dropna().nlargest(n_series, by)
    has_moved = top["adjusted_pvalue"].to_numpy() <= alpha
    ax = make_axes(ax, size=(9, max(4.5, 1 + 0.2 * len(top))))
    y = -np.arange(len(top))
    for chosen, color, label in (
        (has_moved, BLUE, f"changed, at a false discovery rate of {100 * alpha:g}%"),
        (~has_moved, "white", "not significant"),
    ):
        if chosen.any():
            widths = top[by][chosen]
            ax.barh(y[chosen], widths, color=color, edgecolor=BLUE, label=label)
    ax.set_yticks(y, [literal(name) for name in top.index])
    n_moved = (changes["adjusted_pvalue"] <= alpha).sum()
    n_tested = len(changes.dropna())
    counts = f"{n_moved} of {n_tested} series changed; the top {len(top)} are shown"
    ax.set_xlabel(f"{by.capitalize()} of the change ({counts})")
    add_legend(ax)
    return ax
