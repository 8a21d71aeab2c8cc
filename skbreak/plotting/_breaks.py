"""The picture of the regimes, and of the breaks between them."""

import numpy as np

from .._arrays import Array
from .._detector import FactorLoadingBreakDetector
from .._parameters.values import check_integer
from .._report.layout import format_labels
from ._axes import check_input, make_axes, shade_episodes, time_axis
from ._style import BLUE, ORANGE, PALE, Axes, literal, spaced

_KINDS = {
    "new_loadings": "o",
    "factors_added": "^",
    "factors_dropped": "v",
    "rotation": "D",
    "mean_shift": "s",
    "trend": ">",
    "noise": "X",
    "target": "P",
    "none": ".",
}


def plot_regimes(
    detector: FactorLoadingBreakDetector, *, n_factors: int = 3, ax: Axes | None = None
) -> Axes:
    """Plot the leading factors with the regimes, and each break's kind and interval.

    A gradual change is a band over its interval, and any other break a line. Episodes are
    hatched. Where breaks crowd, only those dates and numbers are written that have room.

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
    check_input(detector, FactorLoadingBreakDetector)
    most = check_integer("n_factors", n_factors, low=1)
    factors = detector.factors_[detector._state_.order, :most]
    ax = make_axes(ax)
    breaks = detector.breaks_
    x = time_axis(ax, detector.index_)
    n_lanes = factors.shape[1]
    for lane, factor in enumerate(factors.T):
        ax.plot(x, _fit_to_lane(factor) - lane, color=BLUE, linewidth=0.7)
    # Two strips above the lanes: the regimes' numbers, then each break's kind.
    strip = 0.06 * n_lanes
    numbers = 0.5 + strip / 2
    marks = 0.5 + 1.6 * strip
    top = 0.5 + 2.2 * strip
    ax.axhspan(0.5, 0.5 + strip, color=PALE, linewidth=0)
    is_gradual = (breaks["pace"] == "gradual").to_numpy()
    bottom = 0.5 - n_lanes
    cuts = x[detector.breakpoints_]
    ax.vlines(cuts[~is_gradual], bottom, marks, color="black", linewidth=0.7)
    ax.vlines(cuts[is_gradual], 0.5, marks, color="black", linewidth=0.7)
    for i, ends in enumerate(breaks.loc[is_gradual, ["lower", "upper"]].to_numpy()):
        label = None if i else "gradual change"
        ax.fill_between(x[ends], bottom, 0.5, fc=ORANGE, alpha=0.15, lw=0, label=label)
    names = ["regime", *(f"factor{j}" for j in range(n_lanes))]
    ax.set_yticks([numbers, *-np.arange(n_lanes)], names)
    highest = top if len(breaks) else 0.5 + strip
    ax.set(xlim=(x.min(), x.max()), ylim=(bottom, highest))
    middles = (detector.regimes_.eval("start + stop") - 1).to_numpy() // 2
    for segment in spaced(middles, len(x), most=40):
        at = x[middles[segment]]
        text = str(detector.regimes_["regime"][segment])
        ax.text(at, numbers, text, ha="center", va="center_baseline", size="small")
    if len(breaks):
        _draw_breaks(ax, x, detector, y=marks)
    shade_episodes(ax, x, detector.episodes_)
    if len(breaks) or len(detector.episodes_):
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.08),
            ncols=6,
            frameon=False,
            fontsize="small",
            columnspacing=1,
            handletextpad=0.4,
        )
    return ax


def _fit_to_lane(factor: Array) -> Array:
    """Scale a factor to a height of 1. A rare spike is cut, or it would flatten the rest."""
    deviations = factor - np.nanmedian(factor)
    sizes = np.abs(deviations)
    reach = 1.3 * np.nanquantile(sizes, 0.99) or np.nanmax(sizes)
    return np.clip(deviations / reach, -1, 1) * 0.48


def _draw_breaks(
    ax: Axes, x: Array, detector: FactorLoadingBreakDetector, y: float
) -> None:
    breaks = detector.breaks_
    positions = detector.breakpoints_
    lower = x[breaks["lower"].to_numpy()]
    upper = x[breaks["upper"].to_numpy()]
    ax.hlines([y] * len(breaks), lower, upper, ORANGE, lw=2.5, label="95% interval")
    for kind, marker in _KINDS.items():
        if len(at := x[positions[breaks["kind"] == kind]]):
            label = "not significant" if kind == "none" else kind.replace("_", " ")
            ax.plot(at, [y] * len(at), marker, color="black", mfc="white", label=label)
    # The dates stand outside the frame, where there is room for them whatever it holds.
    dates = [literal(date) for date in format_labels(detector.index_, positions)]
    shown = spaced(positions, len(x), most=100 // max(10, *map(len, dates)))
    is_crowded = len(shown) < len(dates)
    shown = spaced(positions, len(x), most=55) if is_crowded else shown
    above = ax.secondary_xaxis("top")
    above.set_xticks(ax.convert_xunits(x[positions[shown]]), [dates[i] for i in shown])
    above.tick_params(labelsize="small", labelrotation=90 if is_crowded else 0)
