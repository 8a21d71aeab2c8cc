"""Block sums of factors times residuals, which are centred while the loadings hold."""

from typing import NamedTuple

import numpy as np

from .._factors import Array, Residuals, inverse_grams, observed_gram
from ._moments import symmetric_power
from ._sums import add_products, overlaps

# A series that is nearly a factor by itself has no residual to scale up.
_LEAST_ROOM = 0.05
# Share of the residuals' own correlations in the matrix that decorrelates them. The
# rest is the identity, as they rest on few rows.
_TRUST = 0.5


class LoadingScores(NamedTuple):
    """For each block of rows, with ``z`` whitened: ``S = sum w z e'`` and ``M``."""

    scores: Array  # (n_blocks, n_factors, n_series)
    moments: Array  # (n_blocks, n_factors, n_factors), sum w z g'
    coverage: Array | None  # (n_blocks, n_series), the share of cells observed
    metric: Array | None  # (n_series, n_series), which decorrelates the scores


def innovations(factors: Array) -> tuple[Array, Array]:
    """Return the residuals of a VAR(1), with 0 for the first row, and its matrix."""
    before, now = factors[:-1], factors[1:]
    transition = now.T @ before @ np.linalg.pinv(before.T @ before, hermitian=True)
    return np.vstack([0 * factors[:1], now - before @ transition.T]), transition


def loading_scores(
    residuals: Residuals, edges: Array, decorrelate: bool = False
) -> LoadingScores:
    """Sum over the blocks between ``edges``, in one pass over the panel."""
    factors, (n_series, size) = residuals.factors, residuals.loadings.shape
    shocks, transition = innovations(factors)
    n_blocks, has_gaps = len(edges) - 1, residuals.has_gaps
    scores, moments = (
        np.zeros((n_blocks, size, n_series)),
        np.zeros((n_blocks, size, size)),
    )
    coverage = np.zeros((n_blocks, 1, n_series * has_gaps))
    correlations = np.zeros((n_series * decorrelate,) * 2)
    own_noise = (_RaggedNoise if has_gaps else _OwnNoise)(residuals, transition, edges)
    weights, last = np.empty(len(factors)), np.zeros(n_series)
    for rows, errors, observed, weight in residuals.blocks():
        if rows.start == 0:
            weight[0] = 0.0  # it has no innovation
        weights[rows] = weight
        weighted = weight[:, None] * shocks[rows]
        add_products(scores, edges, rows, weighted, errors)
        add_products(moments, edges, rows, weighted, factors[rows])
        lagged = np.empty_like(errors)
        np.multiply(errors[0], last, out=lagged[0])
        np.multiply(errors[1:], errors[:-1], out=lagged[1:])
        own_noise.add(rows, weight, errors * errors, lagged, observed)
        last = errors[-1]
        if observed is not None:
            add_products(coverage, edges, rows, weight[:, None], observed)
        if decorrelate:
            scaled = errors * np.sqrt(weight)[:, None]
            correlations += scaled.T @ scaled
    own_noise.subtract(scores, moments)

    root = symmetric_power((shocks.T * weights) @ shocks, -0.5)
    totals = np.add.reduceat(weights, edges[:-1])[:, None]
    metric = None
    if decorrelate and (scale := np.trace(correlations) / n_series) > 0:
        shrunk = _TRUST * correlations / scale + (1 - _TRUST) * np.eye(n_series)
        metric = np.linalg.inv(shrunk)
    shares = coverage[:, 0] / np.where(totals > 0, totals, 1.0) if has_gaps else None
    return LoadingScores(root @ scores, root @ moments, shares, metric)


class _OwnNoise:
    """The bias from each series' noise being in the factors too.

    It moves with the noise's volatility, which would otherwise pass for a break.
    """

    def __init__(self, residuals: Residuals, transition: Array, edges: Array) -> None:
        self.loadings, self.deviations = residuals.loadings, residuals.deviations
        self.transition, self.edges = transition, edges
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

    def subtract(self, scores: Array, moments: Array) -> None:
        inverse = np.linalg.pinv(self.loadings)
        room = np.maximum(
            1 - np.einsum("ij,ji->i", self.loadings, inverse), _LEAST_ROOM
        )
        now = inverse * self.deviations**2 / room
        before = self.transition @ now
        for block, (squares, lagged) in enumerate(zip(*self.sums, strict=True)):
            bias = now * squares - before * lagged
            in_factors = bias @ inverse.T
            scores[block] -= (bias - in_factors @ self.loadings.T) / self.deviations
            moments[block] -= in_factors


class _RaggedNoise(_OwnNoise):
    """The same bias, where each row's factors come from other series."""

    def __init__(self, residuals: Residuals, transition: Array, edges: Array) -> None:
        super().__init__(residuals, transition, edges)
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

    def subtract(self, scores: Array, moments: Array) -> None:
        scores -= self.in_scores / self.deviations
        moments -= self.in_moments
