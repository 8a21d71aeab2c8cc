"""Walk forward with the regime models, beside the weights that a skilled user would tune.

Eight origins in the later half of each task forecast a fortieth of its rows each. A cell is
the geometric mean, over a family's tasks, of the squared error over the plain model's. The
baselines are tuned by a grid search in three forward folds, and "seconds" is the time of a
default fit over that of the search for a half-life.

Some tasks keep their features and get a target of ours. With "a recent step", that steps
30 to 60 rows before each origin. "A rare class" has no change, and is 2% of the rows.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from support.tasks import STEP, Task, planted, real_tasks

from skbreak import RegimeClassifier, RegimeRegressor

MODELS = {
    "ridge": Ridge(10),
    "trees": GradientBoostingRegressor(
        n_estimators=30, learning_rate=0.2, max_features="sqrt", random_state=0
    ),
    "classifier": LogisticRegression(),
}
CHANGES = ["no change", "a step", "new slopes", "a recent step", "a rare class"]
SPANS = [np.inf, *0.5 ** np.arange(1, 7)]


class Weighted(BaseEstimator):
    """A model whose rows count less with their age, in one of three ways."""

    def __init__(
        self, model: Any, way: str = "half-life", span: float = np.inf
    ) -> None:
        self.model = model
        self.way = way
        self.span = span

    def fit(self, X: np.ndarray, y: np.ndarray) -> "Weighted":
        ages = np.arange(len(y))[::-1] / self.span
        weights = {
            "half-life": 0.5**ages,
            "window": np.where(ages < 1, 1, 1e-12),
            "even cuts": 0.1 ** np.floor(ages),
        }[self.way]
        self.model_ = clone(self.model).fit(X, y, sample_weight=weights)
        return self

    def score(self, X: np.ndarray, y: np.ndarray) -> float:
        return -error(self.model_, X, y)


def error(model: Any, X: np.ndarray, y: np.ndarray) -> float:
    """Return the mean squared error, of a probability if y is a class."""
    found = model.predict_proba(X)[:, -1] if is_classifier(model) else model.predict(X)
    return np.mean((found - y) ** 2)


def walk(task: Task, name: str, n_origins: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    family, X, y = task
    model = MODELS[name]
    step = len(task.y) // 40
    regime_model = RegimeClassifier if is_classifier(model) else RegimeRegressor
    first = y[: len(y) // 2]
    threshold = (np.median(first) + first.mean()) / 2
    if family == "a rare class":
        threshold = np.quantile(first, 0.98)
    rng = np.random.default_rng(len(y))
    ways = ["half-life", "window", "even cuts"] if name == "ridge" else ["half-life"]
    rows = []
    for origin in np.linspace(len(y) // 2, len(y) - step, n_origins).astype(int):
        y = task.y
        if family == "a recent step":
            y = y + STEP * (np.arange(len(y)) >= origin - rng.integers(30, 61))
        if is_classifier(model) or family == "a rare class":
            y = 1.0 * (y > threshold)
        past = X[:origin], y[:origin]
        new = X[origin : origin + step], y[origin : origin + step]
        began = time.perf_counter()
        ours = regime_model(model).fit(*past)
        row = {"own time": time.perf_counter() - began, "auto": error(ours, *new)}
        for way in ways:
            grid = {"span": origin * np.array(SPANS)}
            folds = TimeSeriesSplit(3, test_size=origin // 10)
            began = time.perf_counter()
            search = GridSearchCV(Weighted(model, way), grid, cv=folds).fit(*past)
            row.setdefault("search time", time.perf_counter() - began)
            row[way] = -search.score(*new)
        rows.append(row | {"plain": error(clone(model).fit(*past), *new)})
    sums = pd.DataFrame(rows).sum()
    ratios = dict(sums[["auto", *ways]] / sums["plain"])
    return {
        "family": family,
        **ratios,
        "seconds": sums["own time"] / sums["search time"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="with the files that support/tasks.py names"
    )
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--families", nargs="+", help="default: all")
    parser.add_argument("--origins", type=int, default=8, help="forecasts of each task")
    parser.add_argument("--every", type=int, default=1, help="take every so many tasks")
    parser.add_argument("--seed", type=int, default=0, help="picks the targets")
    parser.add_argument("--jobs", type=int, default=-1, help="default: every core")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    tasks = list(real_tasks(options.folder, options.seed))
    rng = np.random.default_rng(options.seed)
    tasks += [planted(task, change, rng) for change in CHANGES for task in tasks[::3]]
    if options.families:
        tasks = [task for task in tasks if task.family in options.families]
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.models:
        rows = Parallel(options.jobs)(
            delayed(walk)(task, name, options.origins)
            for task in tasks[:: options.every]
        )
        logs = np.log(pd.DataFrame(rows).set_index("family")).groupby("family").mean()
        logs.loc["all real"] = logs.drop(CHANGES, errors="ignore").mean()
        table = np.exp(logs).round(3)
        table.to_csv(options.output / f"walk_forward_{name}.csv")
        print(name, table.to_string(), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
