"""Measure the noise test: its size, and what it adds to the default search."""

import numpy as np
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector, break_test

SHAPE = {"T": 300, "N": 40, "r0": 2}
TOLERANCE = 5
# In each, no series' own part changes.
NULLS = [
    {},
    {"change": "factors", "size": 2},
    {"change": "one factor", "size": 3},
    {"rho": 0.9, "errors": "persistent"},
]
# Sizes are in deviations of the noise. The last is a fivefold variance.
CHANGES = [
    {"change": "one mean", "size": 3},
    {"change": "three noises", "size": 5},
    {"change": "three noises", "size": 2.236},
]


def noise_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    test = break_test(stress_panel(SHAPE | design, rng), statistic="noise", n_draws=99)
    return {"rejects": test.pvalue <= 0.05}


def noise_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    truth = int(SHAPE["T"] * rng.uniform(0.3, 0.7))
    X = stress_panel(SHAPE | design | {"at": truth}, rng)
    breaks = FactorLoadingBreakDetector(statistic="all").fit(X).breaks_
    near = breaks[(breaks["position"] - truth).abs() <= TOLERANCE]
    is_covered = (breaks["lower"] <= truth) & (truth <= breaks["upper"])
    return {
        "any_break": len(breaks) > 0,
        "dated": len(near) > 0,
        "called_noise": (near["kind"] == "noise").any(),
        "covered": is_covered.any(),
    }


if __name__ == "__main__":
    options = make_parser(__doc__, replications=200).parse_args()
    run_studies({noise_size: NULLS, noise_power: CHANGES}, options)
