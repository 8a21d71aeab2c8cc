"""Walk forward through real panels, and score covariance matrices on the next rows.

The score is the mean Gaussian log-density of a row about the past mean, less that under
LedoitWolf on all past rows. The weighted estimate halves a row's weight at each of several
ages, and is shrunk as far as LedoitWolf would shrink that many rows.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from backgrounds import add_panels, complete_panel, panel_name
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf, ledoit_wolf_shrinkage, shrunk_covariance
from sklearn.model_selection import TimeSeriesSplit

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

# The second half of the sample is forecast in this many stretches.
STRETCHES, HALF_LIVES = 24, (60, 250)


def weighted_covariance(past: np.ndarray, half_life: int) -> np.ndarray:
    weights = 0.5 ** (np.arange(len(past))[::-1] / half_life)
    n_effective = int(weights.sum() ** 2 / (weights**2).sum())
    shrinkage = ledoit_wolf_shrinkage(past[-n_effective:])
    return shrunk_covariance(np.cov(past.T, aweights=weights), shrinkage)


def estimates(past: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "ledoit_wolf": LedoitWolf().fit(past).covariance_,
        "last_regime": FactorLoadingBreakDetector().fit(past).get_covariance(),
        "extractor": PCAFactorExtractor().fit(past).get_covariance(),
    } | {f"weighted_{age}": weighted_covariance(past, age) for age in HALF_LIVES}


def walk(X: np.ndarray, n_stretches: int) -> pd.Series:
    folds = TimeSeriesSplit(n_stretches, test_size=len(X) // (2 * n_stretches))
    scores = pd.DataFrame(
        {
            name: multivariate_normal.logpdf(
                X[new], X[past].mean(axis=0), matrix
            ).mean()
            for name, matrix in estimates(X[past]).items()
        }
        for past, new in folds.split(X)
    )
    return scores.mean().drop("ledoit_wolf") - scores["ledoit_wolf"].mean()


def main() -> None:
    parser = add_panels(argparse.ArgumentParser(description=__doc__))
    parser.add_argument("--stretches", type=int, default=STRETCHES)
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    table = pd.DataFrame(
        {
            panel_name(s): walk(complete_panel(s), options.stretches)
            for s in options.panels
        }
    ).round(2)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "covariance.csv")
    print(table.to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
