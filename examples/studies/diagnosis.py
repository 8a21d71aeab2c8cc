"""Measure the answers to when a break came, of what kind, and in which series."""

from itertools import product

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from support.designs import draw_panel, make_design
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector

BREAKS = [("shift", 1.0), ("drop", 0.0), ("scale", 2.0), ("scale", 1.5)]
KINDS = {
    "new_loadings": {"kind": "shift", "magnitude": 1.0},
    "factors_dropped": {"kind": "drop"},
    "factors_added": {"kind": "drop"},  # with time reversed
    "rotation": {"kind": "scale", "magnitude": 2.0},
}
SERIES = [
    {"change": "shift", "share": 0.2},
    {"change": "shift", "share": 0.2, "T": 200, "N": 100},
    {"change": "shift", "share": 0.2, "errors": "year on year"},
    {"change": "shift", "share": 0.2, "errors": "correlated", "rho": 0.7},
    {"change": "factors", "size": 2, "share": 0.0},
]


def nearest_break(X: np.ndarray) -> pd.Series | None:
    """Return the detected break nearest to the true one, if any was detected."""
    breaks = FactorLoadingBreakDetector().fit(X).breaks_
    distances = (breaks["position"] - len(X) // 2).abs()
    return breaks.loc[distances.idxmin()] if len(breaks) else None


def dates(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Measure one interval. Coverage and width count only where a break is found."""
    found = nearest_break(draw_panel(design, rng))
    truth = design["T"] // 2
    if found is None:
        return {"detected": 0, "covered": np.nan, "width": np.nan}
    return {
        "detected": 1,
        "covered": found["lower"] <= truth <= found["upper"],
        "width": found["upper"] - found["lower"] + 1,
        "median_width": found["upper"] - found["lower"] + 1,
        "gradual": found["pace"] == "gradual",
    }


def kinds(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Tell whether one break is found and given the right kind."""
    X = draw_panel(design, rng)
    found = nearest_break(X[::-1] if design["truth"] == "factors_added" else X)
    return {"right": found is not None and found["kind"] == design["truth"]}


def series(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Look for the series that moved, at the one likeliest break."""
    X = stress_panel({"T": 400, "N": 200} | design, rng)
    changes = FactorLoadingBreakDetector(n_breaks=1, n_draws=9).fit(X).series_changes(X)
    is_flagged = changes["adjusted_pvalue"].to_numpy() <= 0.05
    has_moved = np.arange(X.shape[1]) < design["share"] * X.shape[1]
    return {
        "any_flagged": is_flagged.any(),
        "false_share": (is_flagged & ~has_moved).sum() / max(is_flagged.sum(), 1),
        "found": is_flagged[has_moved].mean() if has_moved.any() else np.nan,
        "auc": roc_auc_score(has_moved, changes["size"]) if has_moved.any() else np.nan,
    }


if __name__ == "__main__":
    studies = {
        dates: [
            make_design(kind=kind, magnitude=size, rho=rho, T=200)
            for (kind, size), rho in product(BREAKS, (0.0, 0.5))
        ],
        kinds: [make_design(**change, T=300, truth=k) for k, change in KINDS.items()],
        series: SERIES,
    }
    run_studies(studies, make_parser(__doc__, replications=100).parse_args())
