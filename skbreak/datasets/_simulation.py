"""The simulation designs of the paper's section 5."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy.signal import lfilter

from .._arrays import Array, Pair
from .._parameters.values import check_choice, check_integer, check_number, make_seed

_KINDS = ("none", "shift", "scale", "drop", "mean")


def make_factor_panel(
    n_samples: int = 200,
    n_features: int = 100,
    n_factors: int = 3,
    *,
    breakpoints: Sequence[int] | Array | None = None,
    kind: str = "shift",
    magnitude: float = 1.0,
    rho: float = 0.0,
    df: float | None = None,
    random_state: Any = None,
) -> Pair:
    """Simulate a factor model with breaks, as in Bai, Duan and Han's section 5.

    The factors are independent AR(1) processes of variance 1, the loadings are
    standard normal, and the errors are normal with variance ``n_factors``.

    Parameters
    ----------
    n_samples : int, default=200
        Number of rows, T.
    n_features : int, default=100
        Number of series, N.
    n_factors : int, default=3
        Number of factors before the first break.
    breakpoints : sequence of int, default=None
        First row of each new regime. By default one break, at ``n_samples // 2``.
    kind : {"none", "shift", "scale", "drop", "mean"}, default="shift"
        ``"shift"`` adds fresh normal noise of variance ``magnitude`` to the first
        regime's loadings in each later regime. ``"scale"`` multiplies the loadings
        by ``magnitude``, ``"drop"`` removes the last factor, and ``"mean"`` adds
        ``magnitude`` to the factors. Each further break undoes or redoes these three.
    magnitude : float, default=1.0
        Size of the break. A scale of 1 changes nothing.
    rho : float, default=0.0
        Autocorrelation of the factors.
    df : float, default=None
        Degrees of freedom, above 2, of Student's t innovations. By default normal.
    random_state : int, Generator, RandomState or None, default=None
        Seed of the simulation.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The panel.
    breakpoints : ndarray of int
        The true breaks. Empty for ``kind="none"``.

    Examples
    --------
    >>> from skbreak.datasets import make_factor_panel
    >>> X, breakpoints = make_factor_panel(300, 50, random_state=0)
    >>> X.shape, breakpoints.tolist()
    ((300, 50), [150])
    """
    check_integer("n_samples", n_samples, low=2)
    check_integer("n_features", n_features, low=1)
    check_integer("n_factors", n_factors, low=1)
    check_choice("kind", kind, _KINDS)
    check_number("magnitude", value=magnitude, low=-np.inf, high=np.inf)
    check_number("rho", value=rho, low=-1, high=1)
    if df is not None:
        check_number("df", value=df, low=2, high=np.inf)
    if kind == "shift" and magnitude < 0:
        raise ValueError(f"magnitude is a variance, so at least 0; got {magnitude}.")
    positions = _check_breakpoints(breakpoints, kind, n_samples)

    rng = np.random.default_rng(make_seed(random_state))
    shape = (n_samples, n_factors)
    if df is None:
        shocks = rng.standard_normal(shape)
    else:
        shocks = rng.standard_t(df, shape) * np.sqrt((df - 2) / df)
    shocks *= np.sqrt(1 - rho**2)
    shocks[0] = rng.standard_normal(n_factors)
    factors = lfilter([1.0], [1.0, -rho], shocks, axis=0)
    first_loadings = rng.standard_normal((n_features, n_factors))
    X = rng.normal(scale=np.sqrt(n_factors), size=(n_samples, n_features))

    regimes = zip(np.split(X, positions), np.split(factors, positions), strict=True)
    for regime, (rows, common) in enumerate(regimes):
        loadings = first_loadings
        is_changed = regime % 2 == 1
        if kind == "shift" and regime > 0:
            loadings = loadings + rng.normal(0, np.sqrt(magnitude), loadings.shape)
        elif kind == "scale" and is_changed:
            loadings = loadings * magnitude
        elif kind == "drop" and is_changed:
            common[:, -1] = 0.0
        elif kind == "mean" and is_changed:
            common += magnitude
        rows += common @ loadings.T
    return X, positions


def _check_breakpoints(breakpoints: Any, kind: str, n_samples: int) -> Array:
    if breakpoints is None:
        breakpoints = [] if kind == "none" else [n_samples // 2]
    positions = np.atleast_1d(breakpoints)
    if kind == "none" and len(positions):
        raise ValueError("kind='none' has no break: leave breakpoints at None.")
    are_whole = all(isinstance(k, Integral) for k in positions)
    if not are_whole or np.any(np.diff([0, *positions, n_samples]) <= 0):
        raise ValueError(
            f"breakpoints must be increasing integers from 1 to {n_samples - 1}; "
            f"got {breakpoints!r}."
        )
    return positions.astype(np.intp)
