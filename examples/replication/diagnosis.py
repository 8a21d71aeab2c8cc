"""Measure the answers to when a break came, of what kind, and in which series."""

from itertools import product

import numpy as np
import pandas as pd
from designs import draw_panel, make_design
from runner import Design, make_parser, simulate
from sklearn.metrics import roc_auc_score

from skbreak import FactorLoadingBreakDetector

BREAKS = [("shift", 1.0), ("drop", 0.0), ("scale", 2.0), ("scale", 1.5)]
KINDS = {
    "new_loadings": {"kind": "shift", "magnitude": 1.0},
    "factors_dropped": {"kind": "drop"},
    "factors_added": {"kind": "drop"},  # with time reversed
    "rotation": {"kind": "scale", "magnitude": 2.0},
}
# A shift in few series adds weak factors, which the criterion tends to miss.
SETTINGS = {
    "default": {},
    "n_breaks=1": {"n_breaks": 1},
    "n_factors=6": {"n_factors": 6},
}


def nearest_break(X: np.ndarray) -> pd.Series | None:
    """Return the detected break nearest to the true one, if any was detected."""
    breaks = FactorLoadingBreakDetector().fit(X).breaks_
    distances = (breaks["position"] - len(X) // 2).abs()
    return breaks.loc[distances.idxmin()] if len(breaks) else None


def dates(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Measure one interval. Coverage and width count only where a break is found."""
    found, truth = nearest_break(draw_panel(design, rng)), design["T"] // 2
    if found is None:
        return {"detected": 0, "covered": np.nan, "width": np.nan}
    return {
        "detected": 1,
        "covered": found["lower"] <= truth <= found["upper"],
        "width": found["upper"] - found["lower"] + 1,
    }


def kinds(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Tell whether one break is found and given the right kind."""
    X = draw_panel(design, rng)
    found = nearest_break(X[::-1] if design["truth"] == "factors_added" else X)
    return {"right": found is not None and found["kind"] == design["truth"]}


def series(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Shift the loadings of a fifth of the series, and look for them."""
    seed = int(rng.integers(2**63))
    # One seed gives both panels the same factors, errors and first loadings.
    steady, shifted = (
        draw_panel(design | {"magnitude": size}, np.random.default_rng(seed))
        for size in (0.0, design["magnitude"])
    )
    has_moved = np.arange(design["N"]) < design["N"] // 5
    X = np.where(has_moved, shifted, steady)
    detector = FactorLoadingBreakDetector(**SETTINGS[design["settings"]]).fit(X)
    if detector.n_breaks_ == 0:
        return {"detected": 0, "auc": np.nan, "false_share": np.nan, "recall": np.nan}
    which = np.abs(detector.breakpoints_ - design["T"] // 2).argmin()
    changes = detector.series_changes(X, which)
    is_found = changes["adjusted_pvalue"].to_numpy() <= 0.05
    return {
        "detected": 1,
        "auc": roc_auc_score(has_moved, changes["statistic"]),
        "false_share": (is_found & ~has_moved).sum() / max(is_found.sum(), 1),
        "recall": is_found[has_moved].mean(),
    }


def main() -> None:
    options = make_parser(__doc__, replications=1000).parse_args()
    shift = {"kind": "shift", "magnitude": 1.0}
    studies = {
        dates: [
            make_design(kind=kind, magnitude=size, rho=rho, T=200)
            for (kind, size), rho in product(BREAKS, (0.0, 0.5))
        ],
        kinds: [make_design(**change, T=300, truth=k) for k, change in KINDS.items()],
        series: [make_design(**shift, N=200, T=400, settings=s) for s in SETTINGS],
    }
    for study, designs in studies.items():
        runs = simulate(study.__name__, study, designs, options)
        table = pd.DataFrame(
            design | {"replications": len(run)} | run.mean().round(3).to_dict()
            for design, run in zip(designs, runs, strict=True)
        )
        table.to_csv(options.output / f"{study.__name__}.csv", index=False)
        print(table.to_string(index=False, na_rep=""), end="\n\n")


if __name__ == "__main__":
    main()
