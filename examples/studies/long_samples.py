"""Measure the size of sup-LR on long samples, whose bootstrap shuffles block moments."""

import numpy as np
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import break_test


def long_samples(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel({"N": 20} | design, rng)
    test = break_test(X, n_factors=3, n_draws=99, statistic="lr")
    return {"rejects": test.pvalue <= 0.05}


if __name__ == "__main__":
    designs = [{"T": T, "rho": rho} for T in (5000, 20_000) for rho in (0.0, 0.8)]
    designs.append({"T": 5000, "volatility": "garch"})
    options = make_parser(__doc__, replications=400).parse_args()
    run_studies({long_samples: designs}, options)
