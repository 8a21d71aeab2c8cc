"""Block sums of factors times residuals, which are centred while the loadings hold."""

from typing import NamedTuple

import numpy as np

from .._factors import Array, Residuals
from ._autoregression import innovations
from ._moments import symmetric_power
from ._own_noise import OwnNoise, RaggedNoise
from ._sums import add_products

# Share of the residuals' own correlations in the matrix that decorrelates them. The
# rest is the identity, as they rest on few rows.
_TRUST = 0.5


class LoadingScores(NamedTuple):
    """For each block of rows, with ``z`` whitened: ``S = sum w z e'`` and ``M``."""

    scores: Array  # (n_blocks, n_factors, n_series)
    moments: Array  # (n_blocks, n_factors, n_factors), sum w z g'
    coverage: Array | None  # (n_blocks, n_series), the share of cells observed
    metric: Array | None  # (n_series, n_series), which decorrelates the scores


def loading_scores(
    residuals: Residuals, edges: Array, decorrelate: bool = False
) -> LoadingScores:
    """Sum over the blocks between ``edges``."""
    shocks, transition = innovations(residuals.factors)
    inverse = np.linalg.pinv(residuals.loadings.T @ residuals.loadings, hermitian=True)
    size = len(inverse)
    gram, in_factors = (
        np.zeros((len(edges) * size,) * 2),
        np.zeros((len(edges) - 1, size, size)),
    )
    for part in residuals.parts:
        noise = (RaggedNoise if part.has_gaps else OwnNoise)(
            part, inverse, transition, edges
        )
        sums, weights = _raw_sums(part, shocks, edges, noise, decorrelate)
        in_factors += noise.subtract(sums.scores)
        scores, along = sums.scores, noise.shared_directions
        if len(residuals.parts) > 1:
            stacked = np.vstack([*scores, along])
            gram += stacked @ stacked.T
    if len(residuals.parts) > 1:
        # Only products across the series matter, so a root of them stands in for all.
        stand_in = symmetric_power(gram, 0.5)
        scores, along = stand_in[:-size].reshape(-1, size, len(gram)), stand_in[-size:]
    scores += in_factors @ along
    root = symmetric_power((shocks.T * weights) @ shocks, -0.5)
    return sums._replace(
        scores=root @ scores, moments=root @ (sums.moments - in_factors)
    )


def _raw_sums(
    residuals: Residuals,
    shocks: Array,
    edges: Array,
    own_noise: OwnNoise,
    decorrelate: bool,
) -> tuple[LoadingScores, Array]:
    """Make one pass over the panel. The rows' weights come back too."""
    factors, (n_series, size) = residuals.factors, residuals.loadings.shape
    n_blocks, has_gaps = len(edges) - 1, residuals.has_gaps
    scores, moments = (
        np.zeros((n_blocks, size, n_series)),
        np.zeros((n_blocks, size, size)),
    )
    coverage = np.zeros((n_blocks, 1, n_series * has_gaps))
    correlations = np.zeros((n_series * decorrelate,) * 2)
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
    totals, metric = np.add.reduceat(weights, edges[:-1])[:, None], None
    if decorrelate and (scale := np.trace(correlations) / n_series) > 0:
        shrunk = _TRUST * correlations / scale + (1 - _TRUST) * np.eye(n_series)
        metric = np.linalg.inv(shrunk)
    shares = coverage[:, 0] / np.where(totals > 0, totals, 1.0) if has_gaps else None
    return LoadingScores(scores, moments, shares, metric), weights
