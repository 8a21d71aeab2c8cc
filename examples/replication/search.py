"""Measure the default search where breaks are many, and where there are none."""

from pathlib import Path

import numpy as np
from backgrounds import add_panels, complete_panel
from runner import Design, make_parser, run_studies
from scipy.signal import lfilter
from stress import stress_panel

from skbreak import FactorLoadingBreakDetector

SPELL, TOLERANCE, TRIMS = 80, 5, (0.15, 0.03)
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
    found = FactorLoadingBreakDetector(trim=SPELL // 2).fit(X).breakpoints_
    is_near = np.abs(found[:, None] - np.arange(SPELL, len(X), SPELL)) <= TOLERANCE
    return {"dated": is_near.any(axis=0).mean(), "others": np.sum(~is_near.any(axis=1))}


def stable_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    if "panel" in design:
        if design["panel"].endswith(".npz"):  # the first labelled segment
            with np.load(design["panel"]) as file:
                return rng.permutation(file["X"][: file["breaks"][0]])
        return rng.permutation(complete_panel(design["panel"]))[:MOST_ROWS]
    if design.get("values") == "rare events":
        return 1.0 * (rng.normal(size=(400, 1)) + rng.normal(size=(400, 9)) > 1.8)
    X = stress_panel({"T": 400, "N": 40, "r0": 2} | design, rng)
    if lags := FILTERS.get(design.get("values")):
        X = lfilter([1], lags, np.vstack([X[-50:], X]), axis=0)[50:]
    return X


def no_break(design: Design, rng: np.random.Generator) -> dict[str, float]:
    # Of the breaks in a stable panel, only the first counts.
    detector = FactorLoadingBreakDetector(trim=design["trim"], max_breaks=1)
    detector.fit(stable_panel(design, rng))
    is_noted = any("seems to be a break" in note for note in detector.notes_)
    return {"any_break": detector.n_breaks_ > 0, "note": is_noted}


def hard_nulls(design: Design, rng: np.random.Generator) -> dict[str, float]:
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
    hard = [{"values": "smooth"}, {"values": "oscillating"}, {"volatility": "garch"}]
    real = [{"panel": str(source)} for source in options.panels + options.labelled]
    studies = {
        many_breaks: [{"change": change} for change in changes],
        no_break: [d | {"trim": trim} for d in simulated for trim in TRIMS],
        hard_nulls: [d | {"trim": trim} for d in hard for trim in TRIMS],
        shuffled_rows: [d | {"trim": trim} for d in real for trim in TRIMS],
    }
    run_studies(studies, options)
