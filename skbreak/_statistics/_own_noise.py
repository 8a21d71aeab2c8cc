"""The bias in the loading test from each series' noise being in the factors too."""

import numpy as np

from .._factors import Array, Residuals, inverse_grams, observed_gram
from ._sums import add_products, overlaps

# A series that is nearly a factor by itself has no residual to scale up.
_LEAST_ROOM = 0.05


class OwnNoise:
    """Gathers the bias, which is ``C_b`` in the manual.

    It moves with the noise's volatility, which would otherwise pass for a break.
    """

    def __init__(
        self, residuals: Residuals, inverse: Array, transition: Array, edges: Array
    ) -> None:
        self.loadings, self.deviations = residuals.loadings, residuals.deviations
        self.inverse, self.transition, self.edges = inverse, transition, edges
        # The part of the bias that is in the factors returns to the scores along these.
        self.shared_directions = self.loadings.T / self.deviations
        self.sums = np.zeros((2, len(edges) - 1, 1, len(self.loadings)))

    def add(
        self,
        rows: slice,
        weights: Array,
        squares: Array,
        lagged: Array,
        observed: Array | None,
    ) -> None:
        for sums, cells in zip(self.sums, (squares, lagged), strict=True):
            add_products(sums, self.edges, rows, weights[:, None], cells)

    def subtract(self, scores: Array) -> Array:
        """Take out each series' own bias, and return each block's part in the factors."""
        projection = self.inverse @ self.loadings.T
        leverages = np.einsum("ij,ji->i", self.loadings, projection)
        now = projection * self.deviations / np.maximum(1 - leverages, _LEAST_ROOM)
        bias = now * self.sums[0] - self.transition @ now * self.sums[1]
        scores -= bias
        return bias @ (projection * self.deviations).T


class RaggedNoise(OwnNoise):
    """The same bias, where each row's factors come from other series."""

    def __init__(
        self, residuals: Residuals, inverse: Array, transition: Array, edges: Array
    ) -> None:
        super().__init__(residuals, inverse, transition, edges)
        self.shared_directions = 0 * self.shared_directions  # they differ by row
        n_series, size = self.loadings.shape
        self.in_scores = np.zeros((len(edges) - 1, size, n_series))
        self.in_moments = np.zeros((len(edges) - 1, size, size))
        self.last = np.zeros((1, size, size))

    def add(
        self,
        rows: slice,
        weights: Array,
        squares: Array,
        lagged: Array,
        observed: Array | None,
    ) -> None:
        assert observed is not None
        loadings, (n_series, size) = self.loadings, self.loadings.shape
        now = inverse_grams(observed, loadings)
        before = self.transition @ np.concatenate([self.last, now[:-1]])
        self.last = now[-1:]
        leverages = sum(now[:, j] @ loadings.T * loadings[:, j] for j in range(size))
        scale = (
            weights[:, None]
            * self.deviations**2
            / np.maximum(1 - leverages, _LEAST_ROOM)
        )
        squares, lagged = squares * scale, lagged * scale
        in_factors = now @ observed_gram(squares, loadings) @ now
        in_factors -= before @ observed_gram(lagged, loadings) @ now
        terms = np.stack([now, -before, -in_factors], axis=1).reshape(-1, 3, size**2)
        cells = np.stack([squares, lagged, observed], axis=1)
        for block, part in overlaps(self.edges, rows):
            sums = terms[part].reshape(-1, size**2).T @ cells[part].reshape(
                -1, n_series
            )
            self.in_scores[block] += (sums.reshape(size, size, -1) * loadings.T).sum(
                axis=1
            )
            self.in_moments[block] += in_factors[part].sum(axis=0)

    def subtract(self, scores: Array) -> Array:
        scores -= self.in_scores / self.deviations
        return self.in_moments
