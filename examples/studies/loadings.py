"""Measure the size and the power of the loading test, and the coverage of its dates."""

import numpy as np
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector, break_test

# Each has constant loadings.
NULLS = [
    {},
    {"rho": 0.7, "errors": "correlated"},
    {"rho": 0.9, "errors": "persistent"},
    {"errors": "t4"},
    {"errors": "groups"},
    {"N": 20, "T": 400},
    *({"volatility": kind, "T": 500} for kind in ("garch", "common", "own")),
    {"change": "factors", "size": 2},
    {"change": "one factor", "size": 3},
    {"change": "noise", "size": 2},
    {"change": "each noise"},
]
SHIFTS = [
    *({"size": size} for size in (0.02, 0.05, 4)),
    {"size": 0.4, "T": 100},
    *({"share": share} for share in (0.2, 0.05)),
]


def loading_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    test = break_test(stress_panel(design, rng), statistic="loadings", n_draws=199)
    return {"rejects": test.pvalue <= 0.05}


def loading_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel(design, rng)
    found = FactorLoadingBreakDetector(statistic="loadings").fit(X)
    row = {"rejects": found.pvalue_ <= 0.05, "covered": np.nan, "width": np.nan}
    if found.n_breaks_:
        truth = len(X) // 2
        nearest = found.breaks_.iloc[np.abs(found.breakpoints_ - truth).argmin()]
        row["covered"] = nearest["lower"] <= truth <= nearest["upper"]
        row["width"] = nearest["upper"] - nearest["lower"] + 1
    return row


if __name__ == "__main__":
    studies = {
        loading_size: NULLS + [design | {"gaps": "random"} for design in NULLS],
        loading_power: [{"change": "shift"} | design for design in SHIFTS],
    }
    run_studies(studies, make_parser(__doc__, replications=200).parse_args())
