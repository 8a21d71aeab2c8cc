"""The paper's simulation designs, and its rejection rates for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from skbreak.datasets import make_factor_panel

from .runner import Design

COLUMNS = ["table", "kind", "magnitude", "N", "T", "r0", "rho", "innovations", "trim"]


def paper_rates() -> pd.DataFrame:
    """Return Tables 1-9, with a row for each design and statistic."""
    rates = pd.read_csv(Path(__file__).with_name("paper_tables.csv"))
    return rates.fillna({"magnitude": 0.0})


def paper_designs(rates: pd.DataFrame) -> list[Design]:
    """Return each design in ``rates`` once."""
    return rates[COLUMNS].drop_duplicates().to_dict("records")


def has_no_break(rates: pd.DataFrame) -> pd.Series:
    """Tell which rows measure size: Tables 1-4, and the first rows of 6 and 7."""
    unchanged = rates["kind"].map({"none": 0.0, "shift": 0.0, "scale": 1.0})
    return rates["magnitude"] == unchanged


def make_design(**changes: object) -> Design:
    """Return the paper's basic design, with no break, changed as asked."""
    basic = {"kind": "none", "magnitude": 0.0, "N": 100, "T": 100, "r0": 3, "rho": 0.0}
    return basic | {"innovations": "normal", "trim": 0.15} | changes


def draw_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Simulate one panel."""
    shape = (design["T"], design["N"])
    innovations = design["innovations"]
    if design["r0"] == 0:
        return rng.standard_normal(shape)
    if innovations == "garch":
        return _garch_panel(shape, design["r0"], rng)
    X, _ = make_factor_panel(
        *shape,
        design["r0"],
        breakpoints=design.get("breakpoints"),
        kind=design["kind"],
        magnitude=design["magnitude"],
        rho=design["rho"],
        df=None if innovations == "normal" else float(innovations[1:]),
        random_state=rng,
    )
    if design.get("gaps") == "random":
        X[rng.random(shape) < 0.1] = np.nan
    elif design.get("gaps") == "late":
        X[: shape[0] // 3, : shape[1] // 5] = np.nan
    return X


def _garch_panel(
    shape: tuple[int, int], r0: int, rng: np.random.Generator
) -> np.ndarray:
    """Simulate GARCH(0.1, 0.8) factors of variance 1, with no break."""
    factors = rng.standard_normal((shape[0] + 100, r0))
    variance = np.ones(r0)
    for row in factors:
        row *= np.sqrt(variance)
        variance = 0.1 + 0.1 * row**2 + 0.8 * variance
    common = factors[100:] @ rng.standard_normal((r0, shape[1]))
    return common + rng.normal(scale=np.sqrt(r0), size=shape)
