"""Families of forecasting tasks, from a folder of public data."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .backgrounds import load_panel

MOST_ROWS = 4000
N_TARGETS = 3
# One deviation of a planted target.
STEP = np.sqrt(2)


class Task(NamedTuple):
    """Standardised features and a target."""

    family: str
    X: np.ndarray
    y: np.ndarray


def real_tasks(folder: Path, seed: int) -> Iterator[Task]:
    """Yield a few of each family. The seed picks the targets."""
    rng = np.random.default_rng(seed)

    def read(name: str) -> pd.DataFrame:
        return load_panel(str(folder / name))

    def some_files(pattern: str) -> np.ndarray:
        return rng.choice(sorted(folder.glob(pattern)), N_TARGETS, replace=False)

    def one_on_others(
        family: str,
        panel: pd.DataFrame,
        lead: int = 0,
        known: pd.DataFrame | None = None,
        count: int = N_TARGETS,
    ) -> Iterator[Task]:
        panel = panel.loc[:, (panel.isna().mean() <= 0.05) & (panel.std() > 0)].ffill()
        for name in rng.choice(panel.columns, count, replace=False):
            X = panel.shift(lead) if lead else panel.drop(columns=name)
            yield task(family, pd.concat([X, known], axis=1), panel[name])

    air = read("air_quality.csv.gz")
    sensors = pd.concat(
        [air.loc[:, "S1":"AH"], indicators(air, "hour", width=4)], axis=1
    )
    for name in "CO", "NOx", "NO2":
        start = rng.integers(len(air) // 3)
        yield task("air quality", sensors[: len(air) - start], air[name])
    beijing = np.log1p(read("beijing_air_daily.csv.gz"))
    yield from one_on_others("Beijing", beijing)
    chicago = read("chicago_l_daily.csv.gz").iloc[:, rng.integers(3) :: 3]
    weekdays = indicators(chicago, "day_of_week")
    yield from one_on_others("Chicago", chicago, known=weekdays)
    yield from one_on_others("Chicago, next day", chicago, lead=1, known=weekdays)
    yield from one_on_others("FTSE", read("ftse_64_prices.csv.gz"))
    yield from one_on_others("industries", read("french_49_industries.csv"))
    yield from one_on_others("Stock-Watson", read("stock_watson_2016.csv"))
    yield from one_on_others("US macro", load_panel("us_macro"))
    yield from one_on_others("US macro, next month", load_panel("us_macro"), lead=1)
    yields = read("treasury_yields.csv").dropna(how="all").diff()
    yield from one_on_others("Treasury yields", yields)
    for path in some_files("tennessee_eastman/*"):
        plant = pd.read_csv(path, index_col=0)
        analysers = plant.loc[:, "XMEAS23":"XMEAS41"].columns
        yield task("plant", plant.drop(columns=analysers), plant[rng.choice(analysers)])
    for path in some_files("labelled/skab*"):
        yield from one_on_others("SKAB", pd.DataFrame(np.load(path)["X"]), count=1)
    prices = pd.read_csv(folder / "elec2.csv.gz")
    for stop in rng.integers(MOST_ROWS, len(prices), N_TARGETS):
        yield task("Elec2", prices.iloc[:stop, :-1], prices["target"])


def planted(task: Task, change: str, rng: np.random.Generator) -> Task:
    """Keep its features, and give it a linear target that may change in the later half."""
    signals = task.X @ rng.normal(size=(task.X.shape[1], 2))
    signals /= signals.std(axis=0)
    is_after = np.arange(len(signals)) >= rng.uniform(0.5, 0.7) * len(signals)
    y = np.where(is_after & (change == "new slopes"), signals[:, 1], signals[:, 0])
    y += rng.normal(size=len(y)) + STEP * is_after * (change == "a step")
    return Task(change, task.X, y)


def indicators(panel: pd.DataFrame, part: str, width: int = 1) -> pd.DataFrame:
    values = pd.Series(getattr(panel.index, part) // width, panel.index)
    return pd.get_dummies(values, part, dtype=float)


def task(family: str, X: pd.DataFrame, y: pd.Series) -> Task:
    table = pd.concat([X, y], axis=1).dropna().to_numpy(float)[-MOST_ROWS:]
    # Nothing may be learnt from the later half, which is forecast.
    first = table[: len(table) // 2]
    scale = np.where(np.ptp(first, axis=0), first.std(axis=0), 1)
    table = (table - first.mean(axis=0)) / scale
    return Task(family, table[:, :-1], table[:, -1])
