"""Forecast with a set of coefficients for each regime, and with one for all."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.datasets import load_us_macro, make_factor_panel


def compare(name: str, X: pd.DataFrame, y: pd.Series, test_size: int) -> None:
    """Print both models' mean squared error. Each fold is fitted on its past alone."""
    detector = FactorLoadingBreakDetector(output="interactions", n_draws=199)
    models = {
        "regime-blind": make_pipeline(PCAFactorExtractor(), Ridge()),
        "regime-aware": make_pipeline(detector, Ridge()),
    }
    splitter = TimeSeriesSplit(n_splits=4, test_size=test_size)
    for label, model in models.items():
        scores = cross_val_score(
            model, X, y, cv=splitter, scoring="neg_mean_squared_error"
        )
        print(f"{name}, {label}: mean squared error {-scores.mean():.3f}")


# The target follows the panel's first factor a period later, with a sign that flips
# when the loadings double.
panel, (position,) = make_factor_panel(
    500, 80, 2, breakpoints=[200], kind="scale", magnitude=2, random_state=0
)
signal = PCAFactorExtractor(1).fit_transform(panel)[:, 0]
sign = np.where(np.arange(500) < position, 1, -1)
target = sign * signal + np.random.default_rng(0).normal(scale=0.5, size=500)
compare("Simulated", pd.DataFrame(panel), pd.Series(target), test_size=50)

# Next month's growth of industrial production, in percent, from 2000 to 2019.
macro = load_us_macro().loc[:"2019"].dropna(axis="columns", thresh=700)
growth = 100 * macro["INDPRO"].shift(-1).dropna()
compare("US industrial production", macro.loc[growth.index], growth, test_size=60)
