"""Pictures of results. They need matplotlib, which is the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the axes. Colour
never carries meaning alone, so the pictures also read in grey.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._detector import FactorLoadingBreakDetector
from ._extractor import PCAFactorExtractor
from ._factors import Array
from ._input import check_integer, check_number
from ._monitor import FactorBreakMonitor
from ._report import (
    WORDINGS,
    add_legend,
    fit_to_lane,
    format_labels,
    literal,
    make_axes,
    spaced,
    time_axis,
)
from ._result import BreakTestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "plot_loadings",
    "plot_monitor",
    "plot_regimes",
    "plot_scree",
    "plot_series_changes",
    "plot_test",
]

_BLUE, _ORANGE, _PALE = "#0b4f8a", "#d55e00", "#dde5ee"
_KINDS = {
    "new_loadings": "o",
    "factors_added": "^",
    "factors_dropped": "v",
    "rotation": "D",
    "mean_shift": "s",
    "noise": "X",
}
# How many labels fit side by side across a figure of the default size.
_MOST_LEVEL_DATES, _MOST_UPRIGHT_DATES, _MOST_NUMBERS = 10, 55, 40


def plot_test(
    result: BreakTestResult | FactorLoadingBreakDetector,
    *,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the one-break statistic at each candidate date, with its critical value.

    Parameters
    ----------
    result : BreakTestResult or FactorLoadingBreakDetector
        A test against one break, or a fitted detector for its ``test_``.
    alpha : float, default=0.05
        Level of the critical value.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    _check_input(result, BreakTestResult, FactorLoadingBreakDetector)
    test = result if isinstance(result, BreakTestResult) else result.test_
    if test.max_breaks != 1:
        raise ValueError(
            "The critical value of a joint test does not apply to the one-break path. "
            "Plot a test with n_breaks=1."
        )
    critical, path = test.critical_value(alpha), test.path
    name = WORDINGS[test.statistic_name].label.removeprefix("sup-")
    ax = make_axes(ax)
    x, peak = time_axis(ax, path.index), int(path.argmax())
    ax.plot(x, path.to_numpy(), color=_BLUE, label=name)
    date = literal(format_labels(path.index, [peak])[0])
    ax.plot(x[peak], path.iloc[peak], "o", color=_BLUE, label=f"maximum, at {date}")
    label = f"{100 * alpha:g}% critical value"
    ax.axhline(critical, color=_ORANGE, linestyle="--", label=label)
    ax.set(xlabel="First row of the new regime", ylabel=f"{name} statistic")
    ax.set_ylim(0, 1.08 * max(critical, path.max()))
    add_legend(ax)
    return ax


def plot_regimes(
    detector: FactorLoadingBreakDetector,
    *,
    n_factors: int = 3,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the leading factors with the regimes, and each break's kind and interval.

    Where breaks crowd, only those dates and numbers are written that have room.

    Parameters
    ----------
    detector : FactorLoadingBreakDetector
        A fitted detector.
    n_factors : int, default=3
        The most factors to draw. Each has a lane of its own.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    _check_input(detector, FactorLoadingBreakDetector)
    factors = detector.factors_[
        detector._order_, : check_integer("n_factors", n_factors, 1)
    ]
    ax, breaks = make_axes(ax), detector.breaks_
    x, n_lanes = time_axis(ax, detector.index_), factors.shape[1]
    for lane, factor in enumerate(factors.T):
        ax.plot(x, fit_to_lane(factor) - lane, color=_BLUE, linewidth=0.7)
    # Two strips above the lanes: the regimes' numbers, then each break's kind.
    strip = 0.06 * n_lanes
    numbers, marks, top = 0.5 + strip / 2, 0.5 + 1.6 * strip, 0.5 + 2.2 * strip
    ax.axhspan(0.5, 0.5 + strip, color=_PALE, linewidth=0)
    ax.vlines(
        x[detector.breakpoints_], 0.5 - n_lanes, marks, color="black", linewidth=0.7
    )
    ax.set_yticks(
        [numbers, *-np.arange(n_lanes)],
        ["regime", *(f"factor{j}" for j in range(n_lanes))],
    )
    ax.set(
        xlim=(x[0], x[-1]), ylim=(0.5 - n_lanes, top if len(breaks) else 0.5 + strip)
    )
    middles = (
        detector.regimes_["start"] + detector.regimes_["stop"] - 1
    ).to_numpy() // 2
    for regime in spaced(middles, len(x), _MOST_NUMBERS):
        ax.text(
            x[middles[regime]],
            numbers,
            str(regime),
            ha="center",
            va="center_baseline",
            size="small",
        )
    if len(breaks):
        _draw_breaks(ax, x, detector, marks)
    return ax


def _draw_breaks(
    ax: "Axes", x: Array, detector: FactorLoadingBreakDetector, y: float
) -> None:
    breaks, positions = detector.breaks_, detector.breakpoints_
    lower, upper = (x[breaks[end].to_numpy()] for end in ("lower", "upper"))
    ax.hlines(
        [y] * len(breaks),
        lower,
        upper,
        color=_ORANGE,
        linewidth=2.5,
        label="95% interval",
    )
    for kind, marker in _KINDS.items():
        if len(at := x[positions[breaks["kind"] == kind]]):
            label = kind.replace("_", " ")
            ax.plot(
                at,
                [y] * len(at),
                marker,
                color="black",
                markerfacecolor="white",
                label=label,
            )
    # The dates stand outside the frame, where there is room for them whatever it holds.
    dates = format_labels(detector.index_, positions)
    shown = spaced(positions, len(x), _MOST_LEVEL_DATES)
    is_crowded = len(shown) < len(dates)
    shown = spaced(positions, len(x), _MOST_UPRIGHT_DATES) if is_crowded else shown
    above = ax.secondary_xaxis("top")
    above.set_xticks(
        ax.convert_xunits(x[positions[shown]]), [literal(dates[i]) for i in shown]
    )
    above.tick_params(labelsize="small", labelrotation=90 if is_crowded else 0)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.08),
        ncols=6,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handletextpad=0.4,
    )


def plot_loadings(
    detector: FactorLoadingBreakDetector,
    *,
    regimes: tuple[int, int] = (0, 1),
    factor: int = 0,
    n_series: int = 5,
    ax: "Axes | None" = None,
) -> "Axes":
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
        How many series to name, of those furthest from the diagonal.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    _check_input(detector, FactorLoadingBreakDetector)
    if detector.n_breaks_ == 0:
        raise ValueError("No break was found, so there is only one regime.")
    if np.shape(regimes) != (2,):
        raise ValueError(f"regimes must be a pair, such as (0, 1); got {regimes!r}.")
    used = detector.support_
    first, second = (
        detector.regime_loadings_[check_integer("regimes", j, 0, detector.n_breaks_)][
            used
        ]
        / detector.scale_[used, None]
        for j in regimes
    )
    x = first[:, check_integer("factor", factor, 0, first.shape[1] - 1)]
    y = second @ np.linalg.lstsq(second, x, rcond=None)[0]
    y *= np.linalg.norm(x) / (np.linalg.norm(y) or 1.0)
    names = detector._names_[used]
    ax = make_axes(ax, size=(6, 5.5))
    ax.axline((x[0], x[0]), slope=1, color=_ORANGE, linestyle="--", label="no change")
    ax.plot(x, y, "o", color=_BLUE, markersize=4, label="a series")
    for i in np.argsort(-np.abs(y - x))[: check_integer("n_series", n_series, 0)]:
        side = 1 if x[i] < (x.min() + x.max()) / 2 else -1
        ax.annotate(
            literal(names[i]),
            (x[i], y[i]),
            (5 * side, 0),
            textcoords="offset points",
            size="small",
            ha="left" if side > 0 else "right",
            va="center",
        )
    ax.set_xlabel(f"Loading on factor{factor} of regime {regimes[0]}")
    ax.set_ylabel(f"Loading on its best match in regime {regimes[1]}")
    add_legend(ax)
    return ax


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
    _check_input(monitor, FactorBreakMonitor)
    if (history := monitor.history_).empty:
        raise ValueError("No new row has been seen. Call update first.")
    ax = make_axes(ax)
    x = time_axis(ax, history.index)
    for cause, style, color in zip(
        history, ("-", "-.", ":"), (_BLUE, "#00795c", "#555555"), strict=True
    ):
        ax.plot(x, history[cause].to_numpy(), style, color=color, label=cause)
    ax.axhline(1, color=_ORANGE, linestyle="--", label="limit")
    if monitor.alarm_ is not None:
        row = int(np.argmax(history.max(axis=1) > 1))
        date = literal(format_labels(history.index, [row])[0])
        label = f"alarm at {date}: {monitor.cause_}"
        ax.plot(x[row], history.iloc[row].max(), "o", color="black", label=label)
    ax.set_ylabel("Statistic over its limit")
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax


def plot_scree(
    estimator: PCAFactorExtractor | FactorLoadingBreakDetector,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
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
    _check_input(estimator, PCAFactorExtractor, FactorLoadingBreakDetector)
    shares, kept = 100 * estimator.spectrum_, estimator.n_factors_
    numbers = np.arange(len(shares))
    ax = make_axes(ax)
    ax.plot(numbers, shares, "o-", color=_BLUE, markerfacecolor="white", linewidth=1)
    ax.plot(numbers[:kept], shares[:kept], "o", color=_BLUE, label=f"kept: r = {kept}")
    ax.axvline(kept - 0.5, color=_ORANGE, linestyle="--")
    ax.set(
        xlabel="Principal component, numbered from 0 as the factors are",
        ylabel="Share of variance (%)",
    )
    ax.locator_params(axis="x", integer=True)
    ax.set_ylim(bottom=0)
    add_legend(ax)
    return ax


def plot_series_changes(
    changes: pd.DataFrame,
    *,
    n_series: int = 15,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the series whose loadings moved most.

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
    check_integer("n_series", n_series, 1)
    check_number("alpha", alpha, 0, 1)
    top = changes.dropna().nlargest(n_series, "statistic")
    has_moved = top["adjusted_pvalue"].to_numpy() <= alpha
    ax, y = make_axes(ax), -np.arange(len(top))
    for chosen, color, label in (
        (has_moved, _BLUE, f"changed, at a false discovery rate of {100 * alpha:g}%"),
        (~has_moved, "white", "not significant"),
    ):
        if chosen.any():
            widths = top["statistic"][chosen]
            ax.barh(y[chosen], widths, color=color, edgecolor=_BLUE, label=label)
    ax.set_yticks(y, [literal(name) for name in top.index])
    n_moved, n_tested = (
        (changes["adjusted_pvalue"] <= alpha).sum(),
        len(changes.dropna()),
    )
    ax.set_xlabel(
        f"Statistic for a change in the loadings ({n_moved} of {n_tested} series changed; "
        f"the top {len(top)} are shown)"
    )
    add_legend(ax)
    return ax


def _check_input(value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        raise TypeError(
            f"Expected a {' or '.join(kind.__name__ for kind in kinds)}; got "
            f"{type(value).__name__}. From a pipeline, pass the step: pipeline[-1]."
        )
    if not isinstance(value, BreakTestResult):
        check_is_fitted(value)
