"""Walk forward with the regime models, and tune their weights on past rows only.

Every fourth series is the target of a ridge regression on the others: those of the same
row, or of the row before. The second half of the sample is forecast in steps. Each step and
target takes the weights that did best in the three steps before. The table has the median,
over the targets, of the mean squared error over that of the plain ridge.
"""

import argparse
import warnings
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
from backgrounds import add_panels, load_panel, panel_name
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

from skbreak import FactorLoadingBreakDetector, RegimeRegressor
from skbreak.datasets import load_us_macro

# The first value of each gives the plain model.
GRID = {"decay": [1, 0.5, 0.1], "half_life": [None, 250, 60], "episode_weight": [1, 0]}
SETTINGS = [dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
MEMORY = 3


def read(source: str) -> pd.DataFrame:
    """Return series with few gaps: of Chicago's stations, every third, from 2006."""
    panel = (
        load_us_macro().loc["1960":"2025"]
        if source == "us_macro"
        else load_panel(source)
    )
    if "chicago" in source:
        panel = panel.loc["2006":].iloc[:, ::3]
    return panel.loc[:, panel.isna().mean() <= 0.02].ffill().dropna()


def step_errors(X: pd.DataFrame, Y: pd.DataFrame, start: int, stop: int) -> np.ndarray:
    """Return each target's error in ``start:stop``, by each setting and the past mean."""
    X, Y = ((Z[:stop] - Z[:start].mean()) / Z[:start].std() for Z in (X, Y))
    detector = FrozenEstimator(FactorLoadingBreakDetector(n_draws=199).fit(X[:start]))
    models = (RegimeRegressor(Ridge(10.0), detector=detector, **s) for s in SETTINGS)
    forecasts = [model.fit(X[:start], Y[:start]).predict(X[start:]) for model in models]
    return np.array([((Y[start:] - each) ** 2).mean() for each in [*forecasts, 0]])


def walk(panel: pd.DataFrame, lead: int, n_steps: int) -> dict[str, float]:
    Y = panel.iloc[:, ::4].shift(-lead).dropna()
    X = (panel if lead else panel.drop(columns=Y.columns)).loc[Y.index]
    edges = len(X) - len(X) // (2 * n_steps) * np.arange(n_steps + MEMORY + 1)[::-1]
    errors = np.array([step_errors(X, Y, *span) for span in pairwise(edges)])
    plain, row = errors[MEMORY:, 0].mean(axis=0), {}
    for tuned in [*([name] for name in GRID), list(GRID)]:
        fixed = {name: GRID[name][0] for name in GRID if name not in tuned}
        own = errors[
            :, [i for i, s in enumerate(SETTINGS) if fixed.items() <= s.items()]
        ]
        chosen = [
            own[k - MEMORY : k].mean(axis=0).argmin(axis=0)
            for k in range(MEMORY, len(own))
        ]
        found = np.take_along_axis(own[MEMORY:], np.array(chosen)[:, None], axis=1)
        row["all" if not fixed else tuned[0]] = np.median(
            found.mean(axis=(0, 1)) / plain
        )
    return row | {"past_mean": np.median(errors[MEMORY:, -1].mean(axis=0) / plain)}


def main() -> None:
    parser = add_panels(argparse.ArgumentParser(description=__doc__))
    parser.add_argument("--steps", type=int, default=16)
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    table = pd.DataFrame(
        {"panel": panel_name(source), "target": name}
        | walk(read(source), lead, options.steps)
        for source in options.panels
        for lead, name in enumerate(["same row", "next row"])
    ).round(2)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "walk_forward.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
