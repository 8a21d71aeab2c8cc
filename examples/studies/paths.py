"""Measure the path of the loadings, beside the detector's regimes and a rolling PCA.

The error is the share of the true common variance that lies outside the estimated loadings.
The rolling PCA has centred windows, and their best length in hindsight.
"""

import numpy as np
import pandas as pd
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector

T = 600
N = 50
SIZE = 2
BLOCK_ROWS = 10
WINDOWS = (40, 60, 90, 130, 200, 300, 600)


def simulate(design: Design, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a panel, and its loadings shaped (rows, factors, series)."""
    time = np.linspace(-0.5, 0.5, T)[:, None, None]
    start, line, step = rng.standard_normal((3, SIZE, N))
    walk = rng.normal(0, T**-0.5, (T, SIZE, N)).cumsum(axis=0)
    loadings = (
        start + design.get("line", 0) * time * line + design.get("walk", 0) * walk
    )
    loadings += design.get("step", 0) * (time > 0) * step
    factors = rng.standard_normal((T, SIZE))
    factors[T // 2 :] *= design.get("volatility", 1)
    noise = rng.normal(0, SIZE**0.5, (T, N))
    return np.einsum("tr,trn->tn", factors, loadings) + noise, loadings


def as_array(path: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Return the path's nearest loadings for each of these rows."""
    nearest = path.reindex(rows, method="nearest").to_numpy()
    return nearest.reshape(len(rows), len(path.columns.levels[0]), -1)


def outside(vectors: np.ndarray, estimates: list[np.ndarray]) -> float:
    """Return the share of the ``vectors`` that each one's estimate does not span."""
    left = (
        own - own @ np.linalg.pinv(estimate) @ estimate
        for own, estimate in zip(vectors, estimates, strict=True)
    )
    return sum(np.sum(each**2) for each in left) / np.sum(vectors**2)


def path_error(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X, truth = simulate(design, rng)
    detector = FactorLoadingBreakDetector(n_draws=199).fit(X)
    rows = np.arange(5, T, 20)
    path = detector.loading_path(X)
    regimes = detector.regime_loadings_
    rolling = (
        [np.linalg.eigh(np.cov(X[max(t - w // 2, 0) : t + w // 2].T))[1] for t in rows]
        for w in WINDOWS
    )
    return {
        "path": outside(truth[rows], as_array(path, rows)),
        "regimes": outside(truth[rows], [regimes[j].T for j in detector.labels_[rows]]),
        "rolling": min(
            outside(truth[rows], [axes.T[-SIZE:] for axes in each]) for each in rolling
        ),
        "flat": np.ptp(path.to_numpy(), axis=0).max() < 1e-9,
        "covered": coverage(detector, X, truth),
    }


def coverage(
    detector: FactorLoadingBreakDetector, X: np.ndarray, truth: np.ndarray
) -> float:
    """Return the share of the first factor's true path that lies in the picture's bands."""
    path = detector._path(X, "auto")[0]
    estimate = path.loadings[:, 0]
    true = truth[path.rows].swapaxes(1, 2)
    # Factors are known only up to a mixture, which is one for all dates.
    mix = np.linalg.lstsq(true.reshape(-1, SIZE), estimate.ravel(), rcond=None)[0]
    return np.mean(np.abs(true @ mix - estimate) <= 1.96 * path.errors(0, np.arange(N)))


def path_shuffled(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = rng.permutation(complete_panel(design["panel"]))[:T]
    path = FactorLoadingBreakDetector(n_draws=199).fit(X).loading_path(X)
    return {"flat": np.ptp(path.to_numpy(), axis=0).max() < 1e-9}


def path_held_out(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Hold out a fifth of the rows, in blocks."""
    X = complete_panel(design["panel"])
    X = pd.DataFrame((X - X.mean(axis=0)) / X.std(axis=0))
    is_held = (X.index // BLOCK_ROWS + rng.integers(5)) % 5 == 0
    detector = FactorLoadingBreakDetector(n_draws=199).fit(X[~is_held])
    rows = X.index[is_held]
    held = X[is_held].to_numpy()[:, None]
    path = as_array(detector.loading_path(X[~is_held]), rows)
    # Both get the same number of factors, where a regime has that many.
    segments = detector.break_dates_.searchsorted(rows, "right")
    regimes = [detector._regimes()[j].loadings.T[: path.shape[1]] for j in segments]
    return {"path": 1 - outside(held, path), "regimes": 1 - outside(held, regimes)}


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=10)).parse_args()
    designs = [{}, {"volatility": 2}, {"step": 1}, {"line": 0.5}, {"line": 1.5}]
    designs += [{"walk": 1}, {"walk": 1, "step": 1}]
    real = [{"panel": source} for source in options.panels]
    run_studies({path_error: designs, path_shuffled: real}, options)
    # There are only five sets of rows to hold out.
    options.replications = min(options.replications, 3)
    run_studies({path_held_out: real}, options)
