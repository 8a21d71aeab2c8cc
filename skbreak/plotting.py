"""Pictures of results. They need matplotlib, which is the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the axes. Colour
never carries meaning alone, so the pictures also read in grey.
"""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._detector import FactorLoadingBreakDetector
from ._extractor import PCAFactorExtractor
from ._factors import Array
from ._input import check_integer, check_number, is_dated
from ._report import TESTS, format_labels
from ._result import BreakTestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_regimes", "plot_scree", "plot_series_changes", "plot_test"]

_BLUE, _ORANGE, _PALE = "#0b4f8a", "#d55e00", "#c9d6e3"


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
    name = TESTS[test.statistic_name].label.removeprefix("sup-")
    ax = _axes(ax)
    x, peak = _time_axis(ax, path.index), int(path.argmax())
    ax.plot(x, path.to_numpy(), color=_BLUE, label=name)
    date = _literal(format_labels(path.index, [peak])[0])
    ax.plot(x[peak], path.iloc[peak], "o", color=_BLUE, label=f"maximum, at {date}")
    label = f"{100 * alpha:g}% critical value"
    ax.axhline(critical, color=_ORANGE, linestyle="--", label=label)
    ax.set(xlabel="First row of the new regime", ylabel=f"{name} statistic")
    ax.set_ylim(0, 1.08 * max(critical, path.max()))
    _legend(ax)
    return ax


def plot_regimes(
    detector: FactorLoadingBreakDetector,
    *,
    n_factors: int = 3,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the leading factors over the shaded regimes, with the dates' intervals.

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
    ax = _axes(ax)
    x, breaks = _time_axis(ax, detector.index_), detector.breaks_
    for start, stop in detector.regimes_[["start", "stop"]].to_numpy()[1::2]:
        ax.axvspan(
            x[start], x[min(stop, len(x) - 1)], color=_PALE, alpha=0.6, linewidth=0
        )
    for lane, factor in enumerate(factors.T):
        ax.plot(x, _fit_to_lane(factor) - lane, color=_BLUE, linewidth=0.7)
    dates = format_labels(detector.index_, detector.breakpoints_)
    # Alternate heights keep the labels of close breaks apart.
    for row, date, y in zip(breaks.index, dates, cycle((0.62, 0.87))):
        at, lower, upper = x[
            breaks.loc[row, ["position", "lower", "upper"]].to_numpy(int)
        ]
        ax.plot([at, at], [0.5 - factors.shape[1], y], color="black", linewidth=0.8)
        label = None if row else "95% interval of the break date"
        ax.plot([lower, upper], [y, y], "|-", color=_ORANGE, linewidth=2.5, label=label)
        ax.text(
            at, y + 0.06, _literal(date), ha="center", va="bottom", fontsize="small"
        )
    lanes = np.arange(factors.shape[1])
    ax.set_yticks(-lanes, [f"Factor {lane + 1}" for lane in lanes])
    ax.set(xlim=(x[0], x[-1]), ylim=(0.5 - len(lanes), 1.15 if len(breaks) else 0.5))
    if len(breaks):
        _legend(ax)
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
    numbers = np.arange(1, len(shares) + 1)
    ax = _axes(ax)
    ax.plot(numbers, shares, "o-", color=_BLUE, markerfacecolor="white", linewidth=1)
    ax.plot(numbers[:kept], shares[:kept], "o", color=_BLUE, label=f"kept: r = {kept}")
    ax.axvline(kept + 0.5, color=_ORANGE, linestyle="--")
    ax.set(xlabel="Principal component", ylabel="Share of variance (%)")
    ax.locator_params(axis="x", integer=True)
    ax.set_ylim(bottom=0)
    _legend(ax)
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
    ax, y = _axes(ax), -np.arange(len(top))
    for chosen, color, label in (
        (has_moved, _BLUE, f"changed, at a false discovery rate of {100 * alpha:g}%"),
        (~has_moved, "white", "not significant"),
    ):
        if chosen.any():
            widths = top["statistic"][chosen]
            ax.barh(y[chosen], widths, color=color, edgecolor=_BLUE, label=label)
    ax.set_yticks(y, [_literal(name) for name in top.index])
    ax.set_xlabel("Wald statistic for a change in the loadings")
    _legend(ax)
    return ax


def _check_input(value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        raise TypeError(
            f"Expected a {' or '.join(kind.__name__ for kind in kinds)}; got "
            f"{type(value).__name__}. From a pipeline, pass the step: pipeline[-1]."
        )
    if not isinstance(value, BreakTestResult):
        check_is_fitted(value)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Pictures need matplotlib. Install it, or skbreak's extra 'plot'."
        ) from error
    return pyplot.subplots(figsize=(9, 4.5), layout="constrained")[1]


def _legend(ax: "Axes") -> None:
    """Put the legend above the axes, where it hides no data."""
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
    )


def _time_axis(ax: "Axes", labels: pd.Index) -> Array:
    """Return the x of each row: its date or number, or else its position, labelled."""
    if is_dated(labels):
        from matplotlib import dates

        locator = dates.AutoDateLocator()
        ax.xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator)
        )
        times: Any = (
            labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
        )
        return times.tz_localize(None).to_numpy()
    if pd.api.types.is_numeric_dtype(labels.dtype) and labels.is_monotonic_increasing:
        return labels.to_numpy()
    ticks = np.unique(np.linspace(0, len(labels) - 1, 6).astype(int))
    ax.set_xticks(ticks, [_literal(label) for label in labels[ticks]])
    return np.arange(len(labels))


def _fit_to_lane(factor: Array) -> Array:
    """Scale a factor to a height of 1. A rare spike is cut, or it would flatten the rest."""
    deviations = factor - np.nanmedian(factor)
    reach = 1.3 * np.nanquantile(np.abs(deviations), 0.99) or np.nanmax(
        np.abs(deviations)
    )
    return np.clip(deviations / reach, -1, 1) * 0.48


def _literal(label: Any) -> str:
    """Keep matplotlib from reading dollar signs in a user's label as mathematics."""
    return str(label).replace("$", r"\$")
