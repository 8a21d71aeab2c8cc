"""Measure regimes that return: merged spells, the filter, and a model for each regime."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score, mean_squared_error
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector, RegimeRegressor

SPELL = 80
PAST = [0, 1, 0, 2, 1, 0, 2]
NEW = [1, 2, 0]
N_PAST = SPELL * len(PAST)
SLOPES = np.array([1.0, -1.0, 0.0])


def simulate(rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Return 40 series on two factors, and their states. Those differ by a shift of 0.4."""
    state = np.repeat(PAST + NEW, SPELL)
    loadings = rng.standard_normal((40, 2)) + rng.normal(0, 0.2**0.5, (3, 40, 2))
    factors = rng.standard_normal((len(state), 2))
    X = np.einsum("tr,tnr->tn", factors, loadings[state])
    days = pd.date_range("2020-01-01", periods=len(state))
    return pd.DataFrame(X + rng.normal(0, 2**0.5, X.shape), days), state


def recurring(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X, state = simulate(rng)
    y = SLOPES[state] * X[0] / X[0].std() + rng.normal(0, 0.5, len(X))
    detector = FactorLoadingBreakDetector(trim=SPELL // 2, n_regimes=3)
    model = RegimeRegressor(detector=detector, decay=0, half_life=None)
    model.fit(X[:N_PAST], y[:N_PAST])
    labels = model.detector_.labels_
    states = pd.crosstab(labels, state[:N_PAST]).idxmax(axis=1).to_numpy()
    row = {"rand_index": adjusted_rand_score(state[:N_PAST], labels)}
    for assign in ("time", "likelihood", "filter"):
        found = model.detector_.set_params(assign=assign).predict(X[N_PAST:])
        row[f"placed_{assign}"] = np.mean(states[found] == state[N_PAST:])
        row[f"error_{assign}"] = mean_squared_error(
            y[N_PAST:], model.predict(X[N_PAST:])
        )
    return row


if __name__ == "__main__":
    options = make_parser(__doc__, replications=50).parse_args()
    run_studies({recurring: [{}]}, options)
