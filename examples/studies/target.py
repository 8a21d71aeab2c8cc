"""The size and power of the target test, on simulated and real features.

The target is linear in the features, which give half of its variance, unless a design says
otherwise. A step is one deviation of the target, and new slopes are drawn afresh.
"""

import numpy as np
from scipy.signal import lfilter
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector

TOLERANCE = 0.03


def smooth(shocks: np.ndarray, rho: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)


def features(design: Design, rng: np.random.Generator) -> np.ndarray:
    if "panel" in design:
        X = complete_panel(design["panel"])[-600:]
        return (X - X.mean(axis=0)) / X.std(axis=0)
    rows = design.get("T", 400)
    series = design.get("N", 20)
    factors = rng.normal(size=(rows, 2))
    loadings = rng.normal(size=(2, 2, series))
    X = factors @ loadings[0]
    half = rows // 2
    if design.get("X") == "new loadings":
        X[half:] = factors[half:] @ loadings[1]
    if design.get("X") == "volatility":
        X[half:] *= 3
    X = (design.get("X") != "independent") * X + rng.normal(size=X.shape)
    return smooth(X, design.get("rho", 0))


def draw(
    design: Design, states: list[int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return features, a target that changes where its state does, and those dates."""
    X = features(design, rng)
    shares = np.arange(1, len(states)) + rng.uniform(-0.2, 0.2, len(states) - 1)
    dates = (len(X) * shares / len(states)).astype(int)
    state = np.take(states, dates.searchsorted(np.arange(len(X)), "right"))
    signals = X @ rng.normal(size=(X.shape[1], 2))
    signals /= signals.std(axis=0)
    signals *= design.get("signal", 1)
    y = signals[:, 0]
    is_step = design.get("change") == "step"
    if design.get("change") == "slopes":
        y = np.where(state, signals[:, 1], y)
    if design.get("y") == "nonlinear":
        y = np.sin(2 * y) + y * signals[:, 1]
    errors = rng.standard_t(design.get("df", 1000), len(X))
    errors = smooth(errors, design.get("errors", 0))
    if design.get("with noise"):
        errors = (errors + rng.normal(size=len(X))) / np.sqrt(2)
    if design.get("y") == "counts":
        return X, rng.poisson(design["mean"] * np.exp(y / 2)), dates
    if design.get("y") == "variance triples":
        errors[len(X) // 2 :] *= np.sqrt(3)
    if design.get("y") == "variance grows":
        errors *= np.linspace(0.5, 3, len(X))
    y = y + design.get("noise", 1) * errors
    y += is_step * y.std() * state
    if design.get("y") == "classes":
        y = np.digitize(y, [-0.5, 1])
    if "share" in design:
        y = y > np.quantile(y, 1 - design["share"])
    return X, y, dates


def target_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X, y, _ = draw(design, [0], rng)
    if design.get("y") == "a series, shuffled":
        X = rng.permutation(rng.permutation(X), axis=1)
        y = X[:, 0]
        X = X[:, 1:]
    found = FactorLoadingBreakDetector(statistic="target").fit(X, y)
    return {"any_break": found.n_breaks_ > 0}


def target_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    row = {}
    for name, states in {"once": [0, 1], "and_back": [0, 1, 0]}.items():
        X, y, dates = draw(design, states, rng)
        found = FactorLoadingBreakDetector(statistic="target").fit(X, y).breaks_
        errors = np.abs(found[["position"]].to_numpy() - dates)
        row[name] = (errors <= TOLERANCE * len(X)).any(axis=0).all()
        if len(found) == len(dates):
            row[f"{name}_covered"] = np.mean(found.eval("lower <= @dates <= upper"))
            row[f"{name}_size"] = found["size"].mean()
    return row


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=100)).parse_args()
    real = [{"panel": source} for source in options.panels]
    shapes = [{}, {"N": 3}, {"T": 200, "N": 300}, {"X": "independent"}]
    stable = [
        *shapes,
        {"T": 120},
        {"df": 3},
        {"errors": 0.8},
        {"errors": 0.8, "rho": 0.8},
        {"errors": 0.8, "with noise": True},
        {"y": "classes"},
        {"y": "nonlinear"},
        {"y": "nonlinear", "rho": 0.8},
        {"X": "new loadings"},
        {"X": "volatility"},
        *(panel | {"y": y} for panel in real for y in ("linear", "a series, shuffled")),
    ]
    targets = [
        *({"share": share} for share in (0.01, 0.02, 0.05, 0.2, 0.5)),
        *({"y": "counts", "mean": mean} for mean in (0.1, 1, 10)),
        *({"y": f"variance {course}"} for course in ("triples", "grows")),
    ]
    stable += [y | {"T": 800, "signal": size} for y in targets for size in (0, 1)]
    changes = [
        {"change": "step"},
        *({"change": "slopes", "noise": s} for s in (1, 0.5)),
    ]
    changed = [d | change for change in changes for d in shapes + real]
    run_studies({target_size: stable, target_power: changed}, options)
