"""Measure whether events are told from drift, in simulated and in real rows."""

import numpy as np
import pandas as pd
from support.backgrounds import add_panels, complete_panel, panel_name, trade_places
from support.drifts import drifting_panel, smeared_rows
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector

SHAPE = {"T": 600, "N": 60}
# A break within this share of the rows of the true date is the true one.
TOLERANCE = 0.04
DRIFTS = [
    {"drift": "walk", "size": 0.3},
    {"drift": "walk", "size": 1},
    {"drift": "line", "size": 1},
    {"drift": "ramp", "size": 1},
]
STEPS = [
    {"change": "shift", "size": 0.05},
    {"change": "shift", "size": 0.2, "errors": "t4", "volatility": "common"},
    {"drift": "walk", "size": 1, "step": 0.5},
    {"change": "factors", "size": 2},
    {"change": "means"},
]


def real_length(source: str) -> int:
    wanted = 1500 if panel_name(source) == "ftse_64_prices" else SHAPE["T"]
    return min(wanted, len(complete_panel(source)))


def drift(design: Design, rng: np.random.Generator) -> dict[str, float]:
    if "panel" in design:
        X = smeared_rows(design["panel"], real_length(design["panel"]), rng)
    else:
        X = drifting_panel(SHAPE | design, rng)
    breaks = FactorLoadingBreakDetector().fit(X).breaks_
    row = {
        "any_sharp": (breaks["pace"] == "sharp").any(),
        "cuts": len(breaks),
        "gradual_cuts": (breaks["pace"] == "gradual").sum(),
    }
    if design.get("drift") == "ramp":
        ramp = np.arange(0.35 * len(X), 0.65 * len(X))[:, None]
        lower, upper = breaks[["lower", "upper"]].to_numpy().T
        row["ramp_spanned"] = ((lower <= ramp) & (ramp <= upper)).any(axis=1).mean()
    return row


def smeared(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The same study in real rows, which gets a table of its own."""
    return drift(design, rng)


def judge(breaks: pd.DataFrame, truth: int, n_rows: int) -> dict[str, float]:
    near = breaks.loc[(breaks["position"] - truth).abs() <= TOLERANCE * n_rows, "pace"]
    return {pace: (near == pace).any() for pace in ("sharp", "gradual")}


def step(design: Design, rng: np.random.Generator) -> dict[str, float]:
    truth = int(SHAPE["T"] * rng.uniform(0.3, 0.7))
    simulate = drifting_panel if "drift" in design else stress_panel
    X = simulate(SHAPE | design | {"at": truth}, rng)
    row = judge(FactorLoadingBreakDetector().fit(X).breaks_, truth, len(X))
    if "drift" in design:
        kept = FactorLoadingBreakDetector(pace="sharp").fit(X).breaks_
        row["only_break"] = len(kept) == 1 and judge(kept, truth, len(X))["sharp"]
    return row


def traded(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Let half of the series trade places, in real rows that keep their order."""
    X = complete_panel(design["panel"])
    n_rows = real_length(design["panel"])
    X = X[rng.integers(len(X) - n_rows + 1) :][:n_rows]
    truth = int(n_rows * rng.uniform(0.3, 0.7))
    X, _ = trade_places((X - X.mean(axis=0)) / X.std(axis=0), truth, 0.5, rng)
    return judge(FactorLoadingBreakDetector().fit(X).breaks_, truth, n_rows)


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=50)).parse_args()
    real = [{"panel": source} for source in options.panels]
    run_studies({drift: DRIFTS, step: STEPS, smeared: real, traded: real}, options)
