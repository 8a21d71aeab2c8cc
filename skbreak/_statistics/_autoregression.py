"""The VAR(1) of the factors, by least squares."""

import numpy as np

from .._factors import Array


def innovations(factors: Array, seam: int = 0) -> tuple[Array, Array]:
    """Return the residuals of a VAR(1), with 0 for the first row, and its matrix.

    A second stretch of rows can begin at ``seam``, whose first row has no past either.
    """
    before, now = factors[:-1], factors[1:]
    if seam:
        follows = (np.arange(1, len(factors)) != seam)[:, None]
        before, now = before * follows, now * follows
    transition = now.T @ before @ np.linalg.pinv(before.T @ before, hermitian=True)
    return np.vstack([0 * factors[:1], now - before @ transition.T]), transition
