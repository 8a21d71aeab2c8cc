"""A plain sentence for each break: what changed, how fast, how much, and where most."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

# Below this share of the common variance, new loadings are of no practical weight.
_LEAST_CHANGE = 0.01
# A ratio of variances this near to 1 is called no change.
_LEAST_RATIO = 1.1
_SUBJECTS = {
    "new_loadings": "The loadings changed",
    "factors_added": "A factor or more appeared",
    "factors_dropped": "A factor or more vanished",
    "rotation": "The factors' variances or correlations changed",
    "mean_shift": "The means moved",
    "noise": "Some series' own parts changed",
}


def describe_break(found: pd.Series, leaders: Sequence[Any], level: float) -> str:
    """Put a row of ``breaks_`` in words. A detector stored earlier lacks some entries."""
    kind, change = found["kind"], found.get("loading_change", np.nan)
    ratio = _variance(found.get("variance_ratio", np.nan))
    if not found["pvalue"] <= level:
        verdict = (
            "No change is shown." if found["pvalue"] > 0 else "Too few rows to test."
        )
        return verdict + f" In this sample, {ratio}." * bool(ratio)
    text = _SUBJECTS[kind] + _pace(found.get("pace"), found.get("duration", 0))
    if kind == "new_loadings" and change < _LEAST_CHANGE:
        text += f", but by under {_LEAST_CHANGE:.0%} of the common variance"
        text += ": too small to matter"
    elif kind in ("new_loadings", "factors_added") and change > 0:
        text += f": {change:.0%} of the common variance is new"
    if ratio:
        text += f". {ratio.capitalize()}"
    if len(leaders) and kind != "rotation":
        text += f". Most moved: {_listed(leaders)}"
    return f"{text}."


def describe_episode(episode: pd.Series) -> str:
    """Put a row of ``episodes_`` in words."""
    n_rows, fate = (
        episode["stop"] - episode["start"],
        "set aside" if episode["excluded"] else "kept",
    )
    return (
        f"An episode of {n_rows} row{'s' * (n_rows > 1)}, {fate}: up to "
        f"{episode['size']:,.0f} times the usual variance, most in "
        f"{_listed(episode['series'])}."
    )


def _listed(names: Sequence[Any]) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)}{' and ' * bool(others)}{last}"


def _pace(pace: str | None, duration: int) -> str:
    if pace == "sharp":
        return f" within about {duration} rows" if duration > 1 else " at once"
    if pace == "gradual":
        return f" slowly, over about {duration} rows"
    return ", at an unclear pace" if pace else ""


def _variance(ratio: float) -> str:
    if not np.isfinite(ratio):
        return ""
    if 1 / _LEAST_RATIO < ratio < _LEAST_RATIO:
        return "the common variance stayed about the same"
    if ratio >= 2:
        return f"the common variance rose {ratio:,.{int(ratio < 10)}f}-fold"
    return (
        f"the common variance {'rose' if ratio > 1 else 'fell'} by {abs(ratio - 1):.0%}"
    )
