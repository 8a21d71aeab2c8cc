"""Principal components of a panel with gaps, by EM.

The gaps are filled with what the factors predict, the factors are fitted again to the filled
panel, and so on until they settle. Factors are added one at a time.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, block_slices
from .components import Components, Count, Depth, principal_components
from .panel import Panel

# EM that has not settled by then moves only along directions that hardly matter.
_MAX_STEPS = 200
# Relative changes of the fitted values: to count factors or for a search's windows, whose
# sampling error is far larger, and for the final fit.
_ROUGH = 3e-3
_FINE = 1e-5


@dataclass(frozen=True)
class _Filling:
    """Fitted values ``offset + factors @ loadings.T`` that stand in the gaps."""

    panel: Panel
    offset: Array
    factors: Array
    loadings: Array

    def read(self, rows: slice, columns: slice) -> Array:
        """Return a filled block, less the offset."""
        block = self.panel.read(rows, columns) - self.offset[columns]
        fitted = self.factors[rows] @ self.loadings[columns].T
        np.copyto(block, fitted, where=np.isnan(block))
        return block

    def step(self, directions: Array, center: bool) -> "_Filling":
        """Refit the factors and then the loadings to the filled panel."""
        n_rows, n_columns = self.panel.shape
        factors = np.empty((n_rows, directions.shape[1]))
        cross = np.zeros_like(directions)
        total = np.zeros(n_columns)
        for rows in block_slices(n_rows, n_columns):
            block = self.read(rows, slice(None))
            factors[rows] = block @ directions
            cross += block.T @ factors[rows]
            total += block.sum(axis=0)
        shift = total / n_rows * center
        factors -= shift @ directions
        cross -= np.outer(total, shift @ directions)
        loadings = cross @ np.linalg.pinv(factors.T @ factors, hermitian=True)
        return _Filling(
            panel=self.panel,
            offset=self.offset + shift,
            factors=factors,
            loadings=loadings,
        )

    def inner(self, other: "_Filling") -> float:
        """Return the inner product of two common components, forming neither."""
        of_factors = self.factors.T @ other.factors
        return np.sum(of_factors * (self.loadings.T @ other.loadings))

    def converge(self, directions: Array, center: bool, tolerance: float) -> "_Filling":
        old = self
        for _ in range(_MAX_STEPS):
            new = old.step(directions, center)
            size = new.inner(new)
            if size - 2 * new.inner(old) + old.inner(old) <= tolerance**2 * size:
                break
            old = new
            directions = np.linalg.qr(new.loadings)[0]
        return new


def components_with_gaps(
    panel: Panel,
    n_values: int,
    count: Count,
    center: bool,
    depth: Depth,
    is_rough: bool,
) -> tuple[Components, Array]:
    """Return the components, and the correction to the column means.

    Either way of filling gaps can overstate the number of factors, so both must
    agree on each one. Filled with means, a block of gaps looks like extra factors,
    which EM would then keep; so factors enter one at a time. Filled by EM, the
    gaps echo the factors they came from; so the count with means is the most.
    """
    n_rows, n_columns = panel.shape
    filling = _Filling(
        panel=panel,
        offset=np.zeros(n_columns),
        factors=np.empty((n_rows, 0)),
        loadings=np.empty((n_columns, 0)),
    )
    found = principal_components(filling.read, panel.shape, n_values, count)
    most = found.n_found

    def refit(n_factors: int, tolerance: float) -> tuple[_Filling, Components]:
        filled = filling.converge(found.directions[:, :n_factors], center, tolerance)
        return filled, principal_components(
            filled.read,
            panel.shape,
            n_values,
            count=lambda s: min(count(s), most),
            depth=depth,
        )

    while (n_in := filling.factors.shape[1]) < found.n_found:
        filling, found = refit(n_in + 1, _ROUGH)
    filling, found = refit(max(found.n_found, 1), _ROUGH if is_rough else _FINE)
    return found, filling.offset
