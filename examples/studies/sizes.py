"""Measure the size of a change at a known date: its bias, and its interval's coverage."""

import numpy as np
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector

T = 300
N = 40
BLOCK_ROWS = 6
NOISE = 3
N_NOISY = 4


def measure(X: np.ndarray, date: int, statistic: str = "auto") -> dict[str, float]:
    detector = FactorLoadingBreakDetector(
        dates=[date], statistic=statistic, n_draws=199
    )
    return detector.fit(X).breaks_.iloc[0].to_dict()


def unchanged(design: Design, rng: np.random.Generator) -> dict[str, float]:
    if "panel" in design:
        X = complete_panel(design["panel"])
        starts = BLOCK_ROWS * rng.permutation(len(X) // BLOCK_ROWS)[: T // BLOCK_ROWS]
        X = X[(starts[:, None] + np.arange(BLOCK_ROWS)).ravel()]
    else:
        X = stress_panel({"T": T, "N": N} | design, rng)
    found = measure(X, design.get("at", len(X) // 2))
    return {"loading_change": found["loading_change"]}


def true_size(design: Design, old: np.ndarray, change: np.ndarray) -> float:
    """Apply the manual's definition to the true parameters."""
    variances = np.sum(old**2, axis=0) + NOISE
    if "volatility" in design:
        return (design["volatility"] ** 2 - 1) / (design["volatility"] ** 2 + 1)
    if "means" in design:
        squares = (design["means"] * change[0]) ** 2
        return np.mean(squares / (squares + 4 * variances))
    if "noise" in design:
        more = NOISE * (design["noise"] ** 2 - 1) * (np.arange(N) < N_NOISY)
        return np.mean(more / (2 * variances + more))
    new = old + design.get("shift", 0) ** 0.5 * change
    if "factor" in design:
        new = np.vstack([old, design["factor"] * change[0]])
    scale = np.sqrt((variances + np.sum(new**2, axis=0) + NOISE) / 2)
    old = (old / scale).T
    new = (new / scale).T
    lost = [
        np.sum((b - a @ np.linalg.pinv(a) @ b) ** 2) / np.sum(b**2)
        for a, b in ((old, new), (new, old))
    ]
    return lost[0] if "factor" in design else np.mean(lost)


def sizes(design: Design, rng: np.random.Generator) -> dict[str, float]:
    old, change = rng.standard_normal((2, 3, N))
    X = rng.normal(0, NOISE**0.5, (2, T // 2, N))
    factors = rng.standard_normal((2, T // 2, 3))
    factors[1] *= design.get("volatility", 1)
    X[1, :, :N_NOISY] *= design.get("noise", 1)
    X[1] += design.get("means", 0) * change[0]
    X[1] += design.get("factor", 0) * rng.normal(size=(T // 2, 1)) * change[0]
    X += factors @ np.array([old, old + design.get("shift", 0) ** 0.5 * change])
    X = X[:: design.get("order", 1)].reshape(T, N)
    found = measure(X, T // 2, "all" if "noise" in design else "auto")
    truth = true_size(design, old, change)
    return {
        "truth": truth,
        "size": found["size"],
        "covered": found["size_lower"] <= truth <= found["size_upper"],
    }


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=40)).parse_args()
    stable = [{"errors": "t4"}, {"change": "factors", "size": 2}, {"at": 30}]
    changes = [{"shift": shift} for shift in (0.1, 0.5, 3)]
    changes += [{"volatility": 2}, {"means": 1}, {"noise": 3}]
    changes += [{"factor": 1.5}, {"factor": 1.5, "order": -1}]
    real = [{"panel": source} for source in options.panels]
    run_studies({unchanged: stable + real, sizes: changes}, options)
