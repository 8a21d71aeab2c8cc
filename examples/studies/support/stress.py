"""Simulated panels beyond the paper's: moving volatility, partial breaks, gaps."""

import numpy as np
from scipy.signal import lfilter

from .runner import Design

# The options of `stress_panel`, at the values that give the paper's plain design.
PLAIN = {
    "T": 200,
    "N": 100,
    "r0": 3,
    "rho": 0.0,
    "errors": "plain",
    "volatility": "none",
    "change": "none",
    "size": 1.0,
    "share": 1.0,
    "gaps": "none",
}


def draw_shape(n_rows: int, rng: np.random.Generator) -> Design:
    """Return a design of these rows, with any width, factors and persistence."""
    return {
        "T": n_rows,
        "N": int(rng.integers(15, 80)),
        "r0": int(rng.integers(1, 4)),
        "rho": rng.uniform(0, 0.6),
    }


def stress_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Simulate a panel that changes at row ``at``, and back at any row ``until``.

    The first ``share`` of the series are those that move.
    """
    d = PLAIN | design
    T = d["T"]
    N = d["N"]
    r = d["r0"]
    factors, errors = _shocks(d, rng)
    _add_volatility(d["volatility"], factors, errors, rng)
    errors *= np.sqrt(r)
    loadings = rng.standard_normal((r, N))
    size = d["size"]
    rows = slice(d.get("at", T // 2), d.get("until"))
    moved = round(d["share"] * N)
    match d["change"]:
        case "shift":
            errors[rows, :moved] += factors[rows] @ rng.normal(0, size**0.5, (r, moved))
        case "other loadings":
            errors[rows] += factors[rows] @ (rng.standard_normal((r, N)) - loadings)
        case "factors":
            factors[rows] *= size
        case "one factor":
            factors[rows, 0] *= size
        case "noise":
            errors[rows] *= size
        case "each noise":
            errors[rows] *= rng.uniform(0.5, 2, N)
        case "means":
            errors[rows] += rng.normal(0, size * np.sqrt(r), N)
        case "one mean":
            errors[rows, 0] += size * np.sqrt(r)
        case "noise of one":
            errors[rows, 0] *= size
        case "three noises":
            errors[rows, :3] *= size
    X = factors @ loadings + errors
    if d["errors"] == "year on year":
        X = lfilter(np.ones(12), 1, np.vstack([X[:11][::-1], X]), axis=0)[11:]
    return _add_gaps(X, d, rng)


def _autoregression(shocks: np.ndarray, rho: float, axis: int = 0) -> np.ndarray:
    """Return an AR(1) of variance 1 from its first value on."""
    shocks = np.moveaxis(shocks, axis, 0).copy()
    shocks[1:] *= np.sqrt(1 - rho**2)
    return np.moveaxis(lfilter([1.0], [1.0, -rho], shocks, axis=0), 0, axis)


def _shocks(d: Design, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    shape = (d["T"], d["r0"] + d["N"])
    if d["errors"] in ("t4", "t5"):
        df = int(d["errors"][1])
        shocks = rng.standard_t(df, shape) * np.sqrt((df - 2) / df)
    else:
        shocks = rng.standard_normal(shape)
    factors, errors = np.split(shocks, [d["r0"]], axis=1)
    if d["errors"] == "correlated":
        errors = _autoregression(_autoregression(errors, 0.5), 0.5, axis=1)
    elif d["errors"] == "persistent":
        errors = _autoregression(errors, d["rho"])
    elif d["errors"] == "groups":
        shared = rng.standard_normal((d["T"], 10))[:, np.arange(d["N"]) % 10]
        errors = np.sqrt(0.7) * errors + np.sqrt(0.3) * shared
    return _autoregression(factors, d["rho"]), errors


def _add_volatility(
    kind: str, factors: np.ndarray, errors: np.ndarray, rng: np.random.Generator
) -> None:
    def paths(n_paths: int, variance: float) -> np.ndarray:
        logs = _autoregression(rng.standard_normal((len(factors), n_paths)), 0.97)
        return np.exp(0.5 * np.sqrt(variance) * logs)

    if kind == "garch":
        variance = np.ones(factors.shape[1])
        for row in factors:
            row *= np.sqrt(variance)
            variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    elif kind == "common":
        path = paths(1, 1.0)
        factors *= path
        errors *= path
    elif kind == "own":
        factors *= paths(factors.shape[1], 1.0)
        errors *= paths(errors.shape[1], 0.4)


def _add_gaps(X: np.ndarray, d: Design, rng: np.random.Generator) -> np.ndarray:
    T, N = X.shape
    edge = int(0.4 * len(X))
    absent = slice(N - round(d.get("absent", 0.75) * N), None)
    match d["gaps"]:
        case "random":
            X[rng.random(X.shape) < 0.1] = np.nan
        case "start late":
            X[:edge, absent] = np.nan
        case "end early":
            X[-edge:, absent] = np.nan
        case "enter and leave":
            # Each series is a member for half of the sample, or what is left of that.
            first = rng.integers(-T // 4, 3 * T // 4, N)
            age = np.arange(T)[:, None] - first
            X[(age < 0) | (age >= T // 2)] = np.nan
    return X
