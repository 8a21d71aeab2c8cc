"""Walk forward through real panels, and score covariance matrices on the next rows.

The gain is the mean Gaussian log-density of a row about the past mean, less that under
LedoitWolf on all past rows. Each matrix also gives a portfolio of least variance, whose
volatility is taken over LedoitWolf's, and over what the matrix predicted.

The weighted estimate halves a row's weight at each of several ages, and is shrunk as far as
LedoitWolf would shrink that many rows. cvxcovariance runs if it is installed, on the last
2,000 rows.
"""

import argparse
import warnings
from collections import deque
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf, ledoit_wolf_shrinkage, shrunk_covariance
from sklearn.model_selection import TimeSeriesSplit
from support.backgrounds import add_panels, complete_panel, panel_name

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

# The second half of the sample is forecast in this many folds.
FOLDS = 24
HALF_LIVES = (60, 250)


def weighted_covariance(past: np.ndarray, half_life: int) -> np.ndarray:
    weights = 0.5 ** (np.arange(len(past))[::-1] / half_life)
    n_effective = int(weights.sum() ** 2 / (weights**2).sum())
    shrinkage = ledoit_wolf_shrinkage(past[-n_effective:])
    return shrunk_covariance(np.cov(past.T, aweights=weights), shrinkage)


def combined_covariance(past: np.ndarray) -> np.ndarray:
    """Return the CM-IEWMA of Johansson and others, for the day after the last."""
    from cvx.covariance.combination import from_sigmas
    from cvx.covariance.ewma import iterated_ewma

    # Their half-lives for 49 industries, of the volatilities and of the correlations.
    pairs = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]
    returns = pd.DataFrame(past - past.mean(axis=0))[-2000:]
    n_series = past.shape[1]
    experts = {}
    for pair in pairs:
        path = iterated_ewma(returns, *pair, n_series, 3 * n_series, clip_at=4.2)
        experts[pair] = {each.time: each.covariance for each in deque(path, maxlen=12)}
    fastest = experts[pairs[0]]
    for time, matrix in fastest.items():  # as they do, to keep it well conditioned
        fastest[time] = matrix + 0.05 * np.diag(np.diag(matrix))
    *_, last = from_sigmas(experts, returns[-12:]).solve(window=10)
    return last.covariance.to_numpy()


def estimates(past: np.ndarray) -> dict[str, np.ndarray]:
    ours = {
        "half_life_auto": PCAFactorExtractor(half_life="auto"),
        "last_regime": FactorLoadingBreakDetector(),
        "extractor": PCAFactorExtractor(),
    }
    found = {"ledoit_wolf": LedoitWolf().fit(past).covariance_}
    for name, estimator in ours.items():
        found[name] = estimator.fit(past).get_covariance()
    for half_life in HALF_LIVES:
        found[f"weighted_{half_life}"] = weighted_covariance(past, half_life)
    if find_spec("cvx"):
        found["cvxcovariance"] = combined_covariance(past)
    return found


def judge(matrix: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    weights = np.linalg.solve(matrix, np.ones(len(matrix)))
    realised = np.mean((rows @ weights / weights.sum()) ** 2)
    return {
        "density": multivariate_normal.logpdf(rows, cov=matrix).mean(),
        "realised": realised,
        "ratio": realised * weights.sum(),
    }


def walk(X: np.ndarray, n_folds: int) -> pd.DataFrame:
    folds = TimeSeriesSplit(n_folds, test_size=len(X) // (2 * n_folds))
    rows = [
        {"estimate": name} | judge(np.asarray(matrix), X[new] - X[past].mean(axis=0))
        for past, new in folds.split(X)
        for name, matrix in estimates(X[past]).items()
    ]
    means = pd.DataFrame(rows).groupby("estimate", sort=False).mean()
    usual = means.loc["ledoit_wolf"]
    return pd.DataFrame(
        {
            "gain": means["density"] - usual["density"],
            "volatility": np.sqrt(means["realised"] / usual["realised"]),
            "realised_over_predicted": np.sqrt(means["ratio"]),
        }
    )


def main() -> None:
    parser = add_panels(argparse.ArgumentParser(description=__doc__))
    parser.add_argument("--folds", type=int, default=FOLDS)
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    walks = {
        panel_name(s): walk(complete_panel(s), options.folds) for s in options.panels
    }
    table = pd.concat(walks, names=["panel"]).round(2)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "covariance.csv")
    print(table.to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
