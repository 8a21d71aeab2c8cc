"""Measure what a grid search picks, and what tuning ``decay`` does for a forecast."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from support.backgrounds import add_panels, load_panel
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector, RegimeRegressor
from skbreak.metrics import regime_log_likelihood

REAL_GRID = {"n_factors": [1, 2, 4, 6, 8, 12, 24], "trim": [0.03, 0.1, 0.15, 0.3]}
DECAYS = [0.0, 0.1, 0.3, 1.0]


def search(
    X: pd.DataFrame, grid: dict[str, list], rng: np.random.Generator
) -> GridSearchCV:
    folds = KFold(shuffle=True, random_state=int(rng.integers(2**31)))
    detector = FactorLoadingBreakDetector(n_draws=199)
    return GridSearchCV(detector, grid, scoring=regime_log_likelihood, cv=folds).fit(X)


def simulated_grid(design: Design, rng: np.random.Generator) -> dict[str, float]:
    values = stress_panel({"T": 300, "N": 60, "r0": 2} | design, rng)
    X = pd.DataFrame(values, pd.period_range("2000-01", periods=300, freq="M"))
    best = search(
        X, {"n_factors": range(1, 8), "trim": [0.3, 0.15, 0.05]}, rng
    ).best_estimator_
    if "at" not in design:
        return {"right": best.n_factors == 2 and best.n_breaks_ == 0}
    is_dated = best.n_breaks_ == 1 and abs(best.breakpoints_[0] - design["at"]) <= 3
    return {"right": best.n_factors in (2, 3) and is_dated}


def real_grid(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = load_panel(design["panel"]).dropna(axis="columns")
    best = search(X, REAL_GRID, rng).best_estimator_
    return {"n_factors": best.n_factors, "trim": best.trim, "n_breaks": best.n_breaks_}


def forecast_errors(
    X: np.ndarray, y: np.ndarray, model: Ridge, n_test: int
) -> np.ndarray:
    """Return the squared errors of the plain model and the tuned one on the last rows."""
    detector = FactorLoadingBreakDetector(n_draws=199)
    regimes = RegimeRegressor(model, detector=detector, half_life=None)
    folds = TimeSeriesSplit(3, test_size=len(y) // 12)
    tuned = GridSearchCV(
        regimes, {"decay": DECAYS}, scoring="neg_mean_squared_error", cv=folds
    )
    fits = (each.fit(X[:-n_test], y[:-n_test]) for each in (model, tuned))
    return np.array(
        [np.mean((f.predict(X[-n_test:]) - y[-n_test:]) ** 2) for f in fits]
    )


def simulated_forecast(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The target is the sum of five series, whose sign may flip at a weak break."""
    X = stress_panel({"T": 400, "N": 60, "r0": 2, "size": 0.2} | design, rng)
    signal = X[:, :5].sum(axis=1) / X[:, :5].sum(axis=1).std()
    signal[design.get("at", len(X)) :] *= -1
    y = signal + rng.standard_normal(len(X))
    plain, tuned = forecast_errors(X, y, Ridge(100.0), n_test=80)
    return {"plain": plain, "tuned": tuned}


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=10)).parse_args()
    shift = {"change": "shift", "at": 150}
    studies = {
        simulated_grid: [shift, shift | {"size": 0.2}, shift | {"at": 273}, {}],
        simulated_forecast: [shift | {"at": 180}, {}],
    }
    run_studies(studies, options)
    options.replications = 1
    shuffles = [{"panel": s, "shuffle": i} for s in options.panels for i in range(5)]
    run_studies({real_grid: shuffles}, options)
