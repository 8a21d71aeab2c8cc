"""Forecast with a model for each regime, which chooses how much older rows count."""

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import RegimeRegressor
from skbreak.datasets import load_us_macro, make_factor_panel


def compare(name: str, X: np.ndarray, y: np.ndarray) -> None:
    """Print the errors on the last 120 rows. The models see only those before."""
    plain = make_pipeline(StandardScaler(), Ridge(alpha=100))
    for label, model in {"plain": plain, "by regime": RegimeRegressor(plain)}.items():
        errors = model.fit(X[:-120], y[:-120]).predict(X[-120:]) - y[-120:]
        print(f"{name}, {label}: mean squared error {np.mean(errors**2):.3f}")


# The target is the mean of five series, with a sign that flips at a weak break.
panel, (position,) = make_factor_panel(
    500, 60, 2, breakpoints=[180], magnitude=0.2, random_state=0
)
signal = panel[:, :5].mean(axis=1) * np.where(np.arange(500) < position, 1, -1)
compare("Simulated", panel, signal + np.random.default_rng(0).normal(0, 0.5, 500))

# Next month's growth of industrial production, in percent, from 2010 to 2019.
macro = load_us_macro().loc["1960":"2019"].dropna(axis="columns")
growth = 100 * macro["INDPRO"].to_numpy()[1:]
compare("US industrial production", macro.to_numpy()[:-1], growth)
