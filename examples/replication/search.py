"""Measure the default search where breaks are many, and where there are none."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector

SPELL, TOLERANCE = 80, 5
# A longer real panel gives a random sample of this many rows.
MOST_ROWS = 750
# Autoregressions of order 2, applied to every series.
FILTERS = {"smooth": [1, -1.6, 0.64], "oscillating": [1, -1.8, 0.9]}


def spells(change: str, rng: np.random.Generator) -> np.ndarray:
    """Simulate 40 series on two factors, which change every 80 rows."""
    states = [0, 1, 0, 2, 1, 0, 2] if change == "recurring loadings" else range(10)
    state = np.repeat(states, SPELL)
    factors = rng.standard_normal((len(state), 2))
    loadings = rng.standard_normal((40, 2)) + np.zeros((10, 1, 1))
    match change:
        case "recurring loadings":  # any two states differ by a shift of 0.4
            loadings += rng.normal(0, 0.2**0.5, loadings.shape)
        case "alternating volatility":
            factors[state % 2 == 1] *= 3
        case "staircase":
            factors += 2 * state[:, None]
    common = np.einsum("tr,tnr->tn", factors, loadings[state])
    return common + rng.normal(0, 2**0.5, common.shape)


def many_breaks(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = spells(design["change"], rng)
    found = FactorLoadingBreakDetector().fit(X).breakpoints_
    is_near = np.abs(found[:, None] - np.arange(SPELL, len(X), SPELL)) <= TOLERANCE
    return {"dated": is_near.any(axis=0).mean(), "others": np.sum(~is_near.any(axis=1))}


def stable_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    if "panel" in design:
        if design["panel"].endswith(".npz"):  # the first labelled segment
            with np.load(design["panel"]) as file:
                return rng.permutation(file["X"][: file["breaks"][0]])
        return rng.permutation(complete_panel(design["panel"]))[
            : design.get("T", MOST_ROWS)
        ]
    if design.get("values") == "rare events":
        T = design.get("T", 400)
        return 1.0 * (rng.normal(size=(T, 1)) + rng.normal(size=(T, 9)) > 1.8)
    X = stress_panel({"T": 400, "N": 40, "r0": 2} | design, rng)
    match design.get("values"):
        case "wild rows":
            X[rng.integers(len(X), size=2)] += 30 * rng.normal(size=(2, X.shape[1]))
        case "crash":
            rows = rng.integers(len(X) - 3) + np.arange(3)
            X[rows] = 3 * X[rows] + np.outer(
                [-3, -9, 5], X[0] + rng.normal(size=X.shape[1])
            )
        case "seasonal":
            angles = (
                2 * np.pi * (np.arange(len(X))[:, None] / 52 + rng.random(X.shape[1]))
            )
            X += 2 * np.sin(angles)
    if lags := FILTERS.get(design.get("values")):
        X = lfilter([1], lags, np.vstack([X[-50:], X]), axis=0)[50:]
    return X


def no_break(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stable_panel(design, rng)
    found = FactorLoadingBreakDetector().fit(X)
    return {"any_break": found.n_breaks_ > 0, "episode": len(found.episodes_) > 0}


def variance_steps(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stable_panel(design | {"change": "factors"}, rng)
    found = FactorLoadingBreakDetector().fit(X)
    return {"any_break": found.n_breaks_ > 0, "episode": len(found.episodes_) > 0}


def hard_nulls(design: Design, rng: np.random.Generator) -> dict[str, float]:
    return no_break(design, rng)


def short_samples(design: Design, rng: np.random.Generator) -> dict[str, float]:
    return no_break(design, rng)


def shuffled_rows(design: Design, rng: np.random.Generator) -> dict[str, float]:
    return no_break(design, rng)


if __name__ == "__main__":
    parser = add_panels(make_parser(__doc__, replications=200))
    parser.add_argument(
        "--labelled", type=Path, nargs="*", default=[], help=".npz files"
    )
    options = parser.parse_args()
    changes = ("recurring loadings", "alternating volatility", "staircase")
    simulated = [{}, {"rho": 0.8}, {"values": "rare events"}]
    hard = [{"volatility": kind} for kind in ("garch", "own", "common")] + [
        {"values": kind} for kind in ("wild rows", "crash", *FILTERS, "seasonal")
    ]
    steps = [{"size": 1.5}, {"size": 2, "volatility": "garch"}]
    real = [{"panel": str(source)} for source in options.panels + options.labelled]
    studies = {
        many_breaks: [{"change": change} for change in changes],
        no_break: simulated,
        hard_nulls: hard,
        variance_steps: steps,
        shuffled_rows: real,
        short_samples: [
            design | {"T": 120}
            for design in simulated + hard + real[: len(options.panels)]
        ],
    }
    run_studies(studies, options)
