"""Ridge regressions of some targets on the series.

On the principal components of the series, a ridge only shrinks each projection by its own
share. So one decomposition gives the fit for every penalty, and each row's held-out fit too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, block_slices

# The penalties to try, for each row of standardised series.
_PENALTIES = np.logspace(-6, 2, 25)
# A long table is reduced to about so many cells, but keeps so many components.
_MOST_CELLS = 2**21
_FEWEST_COMPONENTS = 4


def principal_scores(series: Array) -> Array:
    """Return all principal components of some series, the largest first, in their units."""
    series = series - series.mean(axis=0)
    is_tall = len(series) > series.shape[1]
    gram = series.T @ series if is_tall else series @ series.T
    squares, axes = (part[..., ::-1] for part in np.linalg.eigh(gram))
    rank = np.count_nonzero(squares > 1e-10 * squares[:1].sum() + TINY)
    squares = squares[:rank]
    axes = axes[:, :rank]
    return series @ axes if is_tall else axes * squares**0.5


class Regression(NamedTuple):
    """Features and targets with a row for each period, and no gaps."""

    features: Array
    targets: Array

    @classmethod
    def of(cls, features: Array, targets: Array) -> "Regression":
        """Centre both, and turn the features to their principal components."""
        return cls(principal_scores(features), targets - targets.mean(axis=0))

    @classmethod
    def in_blocks(
        cls, read: Callable[[slice], Array], shape: tuple[int, int], targets: Array
    ) -> "Regression":
        """Do the same for a table that is ``read`` by rows, and may be too large to hold.

        Of a long one it keeps the leading components, and what the others add to each fit.
        """
        n_rows, n_series = shape
        n_kept = max(_MOST_CELLS // n_rows, _FEWEST_COMPONENTS)
        if n_series <= n_kept + targets.shape[1] or n_rows < 10 * n_series:
            return cls.of(read(slice(None)), targets)
        targets = targets - targets.mean(axis=0)
        gram = np.zeros((n_series, n_series))
        products = np.zeros((n_series, targets.shape[1]))
        for rows in block_slices(*shape):
            block = read(rows)
            gram += block.T @ block
            products += block.T @ targets[rows]
        squares, axes = np.linalg.eigh(gram)
        others = axes[:, :-n_kept]
        ridge = n_rows * _PENALTIES[0]
        slopes = others @ (others.T @ products / (squares[:-n_kept, None] + ridge))
        weights = np.hstack([axes[:, -n_kept:], slopes])
        features = np.vstack([read(rows) @ weights for rows in block_slices(*shape)])
        return cls.of(features, targets)


class Ridge(NamedTuple):
    """The fit keeps a share of a target's projection on each of some unit vectors."""

    basis: Array  # the constant, and then the components
    shares: Array
    penalty: float

    @classmethod
    def fit(cls, components: Array, target: Array) -> "Ridge":
        """Choose the penalty by the likelihood of a centred target, with Gaussian slopes."""
        n_rows = len(target)
        squares = np.einsum("tj,tj->j", components, components)
        basis = np.insert(components / squares**0.5, 0, n_rows**-0.5, axis=1)
        shares = squares / (squares + n_rows * _PENALTIES[:, None])
        left = target @ target - shares @ (target @ basis[:, 1:]) ** 2
        costs = (n_rows - 1) * np.log(left.clip(TINY)) - np.log1p(-shares).sum(axis=1)
        best = costs.argmin()
        return cls(basis, np.append(1.0, shares[best]), n_rows * _PENALTIES[best])

    @property
    def leverage(self) -> Array:
        """Return each row's weight in its own fitted value."""
        return self.basis**2 @ self.shares

    def residuals(self, series: Array, power: float = 1.0) -> Array:
        """Return what the fit leaves. With a ``power`` of a half, they are uncorrelated."""
        return series - self.basis @ (self.taken(power) * (series @ self.basis))

    def taken(self, power: float) -> Array:
        """Return the share of each projection that `residuals` takes out."""
        return 1 - (1 - self.shares) ** power

    def held_out(self, target: Array, first: int) -> Array:
        """Return each row's fitted value from the other rows, on the basis from ``first``."""
        part = Ridge(self.basis[:, first:], self.shares[first:], self.penalty)
        return target - part.residuals(target) / (1 - part.leverage)
