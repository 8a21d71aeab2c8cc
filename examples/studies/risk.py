"""Forecast the next ten rows' risk, and see whether shuffled rows get a half-life.

The QLIKE loss is that of the equal-weight portfolio's variance, less that of RiskMetrics,
which weighs squares by 0.94 a row. The gain is in a row's log-density, over the same
covariance without volatility_half_life.
"""

import numpy as np
import pandas as pd
from scipy.stats import Covariance, multivariate_normal
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies

from skbreak import PCAFactorExtractor

HORIZON = 10


def next_rows(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = complete_panel(design["panel"])
    origin = rng.integers(len(X) // 2, len(X) - HORIZON)
    past = X[:origin]
    new = X[origin : origin + HORIZON] - X[:origin].mean(axis=0)
    usual, today = (
        PCAFactorExtractor(half_life="auto", volatility_half_life=recent)
        .fit(past)
        .get_covariance()
        .to_numpy()
        for recent in (None, 10)
    )
    riskmetrics = pd.Series(past.mean(axis=1) ** 2).ewm(alpha=0.06).mean().iloc[-1]
    variances = np.array([usual.mean(), today.mean(), riskmetrics])
    losses = np.mean(new.mean(axis=1) ** 2) / variances + np.log(variances)
    # Series in very different units would pass for a singular matrix.
    roots = (Covariance.from_cholesky(np.linalg.cholesky(x)) for x in (usual, today))
    densities = [multivariate_normal.logpdf(new, cov=each).mean() for each in roots]
    return {
        "qlike_without": losses[0] - losses[2],
        "qlike": losses[1] - losses[2],
        "gain": densities[1] - densities[0],
    }


def shuffled_half_life(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = rng.permutation(complete_panel(design["panel"]))
    return {"none": PCAFactorExtractor(half_life="auto").fit(X).half_life_ is None}


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=200)).parse_args()
    panels = [{"panel": source} for source in options.panels]
    run_studies({next_rows: panels, shuffled_half_life: panels}, options)
