"""Find the states of labelled series, told their number, beside hmmlearn.

The folder holds files named SET_ANYTHING.npz, each with a panel X and the labels of its
rows. The score is the adjusted Rand index. hmmlearn, if it is installed, gets the
detector's factors, and keeps the likeliest of several starts.
"""

import argparse
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from skbreak import FactorLoadingBreakDetector

STARTS = 5


def hmm_states(factors: np.ndarray, n_states: int) -> np.ndarray:
    from hmmlearn.hmm import GaussianHMM

    fits = [
        GaussianHMM(n_states, "full", n_iter=100, random_state=seed).fit(factors)
        for seed in range(STARTS)
    ]
    return max(fits, key=lambda fit: fit.score(factors)).predict(factors)


def score(path: Path, trim: float) -> dict[str, float]:
    with np.load(path) as file:
        X = file["X"].astype(float)
        truth = file["labels"]
    n_states = len(np.unique(truth))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        detector = FactorLoadingBreakDetector(trim=trim, n_regimes=n_states).fit(X)
    found = {"skbreak": detector.labels_}
    if find_spec("hmmlearn"):
        found["hmmlearn"] = hmm_states(np.nan_to_num(detector.factors_), n_states)
    return {name: adjusted_rand_score(truth, labels) for name, labels in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", default=["mocap6", "mocapwide"])
    parser.add_argument("--trim", type=float, default=0.04, help="the shortest spell")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    rows = [
        {"set": name} | score(path, options.trim)
        for name in options.sets
        for path in sorted(options.folder.glob(f"{name}_*.npz"))
    ]
    if not rows:
        raise SystemExit(f"{options.folder} holds no .npz file of the sets asked for.")
    table = pd.DataFrame(rows).groupby("set").mean().round(3)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "states.csv")
    print(table.to_string())


if __name__ == "__main__":
    main()
