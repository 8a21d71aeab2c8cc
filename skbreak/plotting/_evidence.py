"""The picture of a test, or of those that found a detector's breaks."""

import numpy as np

from .._arrays import Array, Pair
from .._detector import FactorLoadingBreakDetector
from .._parameters.values import check_number
from .._report.layout import format_labels
from .._report.sentences import WORDINGS
from .._resampling.draws import Outcome
from .._result import BreakTestResult
from ._axes import add_legend, check_input, make_axes, shade_episodes, time_axis
from ._style import BLUE, LINES, ORANGE, Axes, literal, spaced


def plot_test(
    result: BreakTestResult | FactorLoadingBreakDetector,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot the one-break statistic at each candidate date, with its critical value.

    A detector gets the test that found each break, between that break's neighbours, and a
    mark at the date and the statistic of ``breaks_``. A date is refined after its test, so
    it can lie beside the peak. With no break, the picture is that of ``test_``.

    Parameters
    ----------
    result : BreakTestResult or FactorLoadingBreakDetector
        A test against one break, or a fitted detector.
    alpha : float, default=0.05
        Level of the critical value.
    ax : matplotlib.axes.Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    check_input(result, BreakTestResult, FactorLoadingBreakDetector)
    check_number("alpha", value=alpha, low=0, high=1)
    if isinstance(result, BreakTestResult):
        return _plot_one(result, alpha, ax)
    if any(finding.curve for finding in result._state_.findings):
        ax = _plot_found(result, alpha, make_axes(ax))
    else:
        ax = _plot_one(result.test_, alpha, ax)
    shade_episodes(ax, time_axis(ax, result.index_), result.episodes_)
    add_legend(ax)
    return ax


def _plot_one(test: BreakTestResult, alpha: float, ax: Axes | None) -> Axes:
    if test.max_breaks != 1:
        raise ValueError(
            "The critical value of a joint test does not apply to the one-break path. "
            "Plot a test with n_breaks=1."
        )
    critical = test.critical_value(alpha)
    name = WORDINGS[test.statistic_name].at_a_date
    ax = make_axes(ax)
    x = time_axis(ax, test._labels)
    at = test.breakpoints
    ax.plot(*_visible(x[test._candidates], test._path), color=BLUE, label=name)
    date = literal(format_labels(test._labels, at)[0])
    label = f"at {date}" if test._is_known else f"likeliest break, at {date}"
    ax.plot(x[at], [test.statistic], "o", color=BLUE, label=label)
    if test._is_known:
        ax.update_datalim([(edge, 0) for edge in ax.convert_xunits(x[[0, -1]])])
    return _finish(ax, alpha, critical, quantity=f"{name} statistic")


def _plot_found(detector: FactorLoadingBreakDetector, alpha: float, ax: Axes) -> Axes:
    x = time_axis(ax, detector.index_)
    at = detector.breakpoints_
    edges = [0, *at, len(x)]
    heights = np.full(len(at), np.nan)
    names = list(dict.fromkeys(detector.breaks_["test"]))
    unnamed = {name: WORDINGS[name].at_a_date for name in names}
    for i, name in enumerate(detector.breaks_["test"]):
        if not (curve := detector._state_.findings[i].curve):
            continue
        statistic = detector.breaks_["statistic"][i]
        critical = Outcome(statistic, curve.draws).critical_value(alpha * curve.share)
        # The tests have different scales. A loading test's limit can be 0 or below.
        scale = abs(critical) or 1.0
        is_own = (edges[i] < curve.positions) & (curve.positions < edges[i + 2])
        style, color = LINES[names.index(name)]
        path = 1 + (curve.path[is_own] - critical) / scale
        line = _visible(x[curve.positions[is_own]], path)
        ax.plot(*line, style, color=color, label=unnamed.pop(name, None))
        heights[i] = 1 + (statistic - critical) / scale
    is_shown = (detector.breaks_["kind"] != "none").to_numpy()
    marks = (is_shown, "black", "break"), (~is_shown, "white", "not significant")
    for chosen, fill, label in marks:
        if chosen.any():
            ax.plot(x[at[chosen]], heights[chosen], "ko", mfc=fill, label=label)
    dates = [literal(date) for date in format_labels(detector.index_, at)]
    for i in spaced(at, len(x), most=110 // max(9, *map(len, dates))):
        where = ax.convert_xunits(x[at[[i]]])[0], heights[i]
        text = ax.annotate(dates[i], where, (0, 6), textcoords="offset points")
        text.set(ha="center", size="small")
    ax.update_datalim([(edge, 0) for edge in ax.convert_xunits(x[[0, -1]])])
    return _finish(
        ax, alpha, critical=1.0, quantity="Statistic over its critical value"
    )


def _visible(x: Array, heights: Array) -> Pair:
    """Turn the one point of a known date, which no line would show, into a stem."""
    return (x.repeat(2), np.append(0, heights)) if len(x) == 1 else (x, heights)


def _finish(ax: Axes, alpha: float, critical: float, quantity: str) -> Axes:
    label = f"{100 * alpha:g}% critical value"
    ax.axhline(critical, color=ORANGE, linestyle="--", label=label)
    ax.set(xlabel="First row of the new regime", ylabel=quantity)
    ax.autoscale_view()
    ax.set_ylim(min(ax.dataLim.y0, 0), 1.1 * max(critical, ax.dataLim.y1))
    add_legend(ax)
    return ax
