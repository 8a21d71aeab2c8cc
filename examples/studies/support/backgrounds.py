"""Real panels, and versions of them whose truth is known."""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from skbreak.datasets import load_us_macro

# For the panels of the manual: the rows of a background, and the first date to use.
KNOWN = {
    "us_macro": (400, "1960"),
    "stock_watson_2016": (200, "1959"),
    "french_49_industries": (400, "1969-07"),
    "ftse_64_prices": (600, "2000"),
}
# Volatility is measured over this many rows, and rows are shuffled in blocks of this many.
VOLATILITY_ROWS = 21
BLOCK_ROWS = 4


def add_panels(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Let a script take any panels."""
    text = (
        "'us_macro', or CSV files with dates first; 'prices' in a name asks for returns"
    )
    parser.add_argument("panels", nargs="*", default=["us_macro"], help=text)
    return parser


def panel_name(source: str) -> str:
    return Path(source).name.split(".")[0]


@cache
def load_panel(source: str) -> pd.DataFrame:
    """Read "us_macro", or a CSV file with dates first. Prices become log returns."""
    name = panel_name(source)
    if name == "us_macro":
        panel = load_us_macro(remove_outliers=True).loc[:"2019"]
    else:
        panel = pd.read_csv(source, index_col=0, parse_dates=True).sort_index()
    if "prices" in name:
        panel = np.log(panel).diff().iloc[1:]
    return panel.loc[KNOWN[name][1] :] if name in KNOWN else panel


@cache
def plant_rows(path: str | Path) -> np.ndarray:
    """Read a run of the Tennessee Eastman plant."""
    return pd.read_csv(path, index_col=0).to_numpy()


@cache
def complete_panel(source: str) -> np.ndarray:
    """Drop the series with over 2% of gaps, and fill the few that remain."""
    panel = load_panel(source)
    panel = panel.loc[:, panel.isna().mean() <= 0.02]
    return panel.fillna(panel.median()).to_numpy()


@cache
def steady_rows(source: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the standardised rows over their local volatility, and that volatility."""
    X = complete_panel(source)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    squares = pd.Series((Z**2).mean(axis=1))
    scale = squares.rolling(VOLATILITY_ROWS, center=True, min_periods=1).mean() ** 0.5
    return Z / scale.to_numpy()[:, None], scale.to_numpy()[:, None]


def background(source: str, rng: np.random.Generator, n_rows: int = 0) -> np.ndarray:
    """Return rows with real tails, correlation and volatility, and constant loadings."""
    Z, scale = steady_rows(source)
    n_rows = n_rows or KNOWN.get(panel_name(source), [min(400, len(Z) - BLOCK_ROWS)])[0]
    blocks = BLOCK_ROWS * rng.permutation(len(Z) // BLOCK_ROWS)
    rows = (blocks[:, None] + np.arange(BLOCK_ROWS)).ravel()[:n_rows]
    first = rng.integers(len(Z) - n_rows + 1)
    return Z[rows] * scale[first : first + n_rows]


def trade_places(
    X: np.ndarray, position: int, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """From ``position`` on, pass each of some series to the next. Flag those series."""
    chosen = rng.choice(X.shape[1], round(share * X.shape[1]), replace=False)
    planted = X.copy()
    planted[position:, chosen] = X[position:, np.roll(chosen, 1)]
    return planted, np.isin(np.arange(X.shape[1]), chosen)
