"""Store fitted objects and their answers: ``python store.py format_1.pickle``.

Run it with the release to be pinned, on that release's oldest dependencies, whose
pickles all later ones can read.
"""

import pickle
import sys

import numpy as np
import pandas as pd

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak.datasets import make_factor_panel


def answers(stored, X):
    """Return what a program could ask of a stored object, as plain values."""
    new = X[::9] + 0.25
    if isinstance(stored, PCAFactorExtractor):
        return {
            "transform": stored.transform(new),
            "score_samples": stored.score_samples(new),
            "inverse": stored.inverse_transform(stored.transform(new)),
            "names": stored.get_feature_names_out().tolist(),
        }
    if not isinstance(stored, FactorLoadingBreakDetector):
        return {
            "numbers": np.array([stored.pvalue, stored.critical_value(0.1)]),
            "path": stored.path.to_numpy(),
            "dates": [str(date) for date in stored.break_dates],
            "summary": str(stored.summary()),
        }
    found = {
        "predict": stored.predict(X[::-1]),
        "transform": stored.transform(X[5:90]),
        "score": np.array(stored.score(new)),
        "names": stored.get_feature_names_out().tolist(),
        "breaks": stored.breaks_.astype(str).to_numpy().tolist(),
        "notes": list(stored.notes_),
        "statistic": stored.get_params()["statistic"],
    }
    if stored.assign == "likelihood":
        found["proba"] = stored.predict_proba(new)
    return found


def cases():
    values, _ = make_factor_panel(120, 20, 2, magnitude=4, random_state=3)
    values[10:14, 3] = np.nan
    months = pd.date_range("2000-01", periods=120, freq="MS")
    frame = pd.DataFrame(values, months, [f"s{i}" for i in range(20)])
    for form, X in {"dated": frame, "plain": values}.items():
        for name, estimator in {
            "extractor": PCAFactorExtractor(),
            "detector": FactorLoadingBreakDetector(n_draws=99),
            "likelihood": FactorLoadingBreakDetector(
                4, n_draws=99, assign="likelihood", output="interactions"
            ),
            "none found": FactorLoadingBreakDetector(n_draws=99, n_breaks=0),
        }.items():
            yield f"{name}, {form}", estimator.fit(X), X
        yield f"test, {form}", break_test(X, n_draws=99), X


if __name__ == "__main__":
    with open(sys.argv[1], "wb") as file:
        stored = {name: (thing, X, answers(thing, X)) for name, thing, X in cases()}
        pickle.dump(stored, file, protocol=4)
