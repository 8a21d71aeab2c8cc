"""The VAR(1) of the factors, by least squares."""

import numpy as np

from .._factors import Array


def innovations(factors: Array) -> tuple[Array, Array]:
    """Return the residuals of a VAR(1), with 0 for the first row, and its matrix."""
    before, now = factors[:-1], factors[1:]
    transition = now.T @ before @ np.linalg.pinv(before.T @ before, hermitian=True)
    return np.vstack([0 * factors[:1], now - before @ transition.T]), transition
