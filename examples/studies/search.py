"""Measure the default search where breaks are many, and where there are none."""

import numpy as np
from scipy.signal import lfilter
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector

SPELL = 80
TOLERANCE = 5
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


def slow_swing(n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """Return an AR(2) of variance 1 that goes up and down two or three times."""
    angle = 2 * np.pi * rng.uniform(2, 3) / n_rows
    damping = 1 - 3 / n_rows
    lags = [1, -2 * damping * np.cos(angle), damping**2]
    swing = lfilter([1], lags, rng.normal(size=3 * n_rows))[-n_rows:]
    return swing / swing.std()


def stable_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    if "panel" in design:
        return rng.permutation(complete_panel(design["panel"]))[: design["T"]]
    if design.get("values") == "rare events":
        T = design["T"]
        return 1.0 * (rng.normal(size=(T, 1)) + rng.normal(size=(T, 9)) > 1.8)
    X = stress_panel({"N": 40, "r0": 2} | design, rng)
    match design.get("values"):
        case "wild rows":
            X[rng.integers(len(X), size=2)] += 30 * rng.normal(size=(2, X.shape[1]))
        case "crash":
            rows = rng.integers(len(X) - 3) + np.arange(3)
            direction = X[0] + rng.normal(size=X.shape[1])
            X[rows] = 3 * X[rows] + np.outer([-3, -9, 5], direction)
        case "seasonal":
            phases = np.arange(len(X))[:, None] / 52 + rng.random(X.shape[1])
            X += 2 * np.sin(2 * np.pi * phases)
        case "slow swing":
            X += 3 * np.outer(slow_swing(len(X), rng), rng.normal(size=X.shape[1]))
    if lags := FILTERS.get(design.get("values")):
        X = lfilter([1], lags, np.vstack([X[-50:], X]), axis=0)[50:]
    return X


def no_break(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The detector's p-value is that of break_test."""
    found = FactorLoadingBreakDetector().fit(stable_panel(design, rng))
    return {"any_break": found.n_breaks_ > 0, "rejects": found.pvalue_ <= 0.05}


def variance_steps(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stable_panel(design | {"T": 400, "change": "factors"}, rng)
    return {"any_break": FactorLoadingBreakDetector().fit(X).n_breaks_ > 0}


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=100)).parse_args()
    changes = ("recurring loadings", "alternating volatility", "staircase")
    oddities = ("rare events", "wild rows", "crash", "seasonal", *FILTERS, "slow swing")
    stable = [{}, {"rho": 0.8}, {"gaps": "enter and leave"}]
    stable += [{"volatility": kind} for kind in ("garch", "own", "common")]
    stable += [{"values": kind} for kind in oddities]
    stable += [{"panel": source} for source in options.panels]
    studies = {
        many_breaks: [{"change": change} for change in changes],
        no_break: [design | {"T": T} for design in stable for T in (400, 120)],
        variance_steps: [{"size": 1.5}, {"size": 2, "volatility": "garch"}],
    }
    run_studies(studies, options)
