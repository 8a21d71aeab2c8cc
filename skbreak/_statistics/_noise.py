"""A change in the level or the variance of some series' residuals."""

import numpy as np
from scipy.special import digamma

from .._factors import Array, Residuals, projections
from ._sums import add_products, softplus

# A series that stands still counts as having this share of its usual variance.
_LEAST_VARIANCE = 1e-3


def noise_scores(residuals: Residuals, edges: Array) -> tuple[Array, Array]:
    """Return each block's mean residuals, then their log mean squares, standardised.

    The shape is (n_blocks, 2 n_series). Flags come too, of the blocks that have a cell of
    the series; the others score 0.
    """
    sums, squares, counts = np.zeros((3, len(edges) - 1, 1, len(residuals.loadings)))
    for rows, errors, observed, _ in residuals.unweighted().blocks():
        ones = np.ones((len(errors), 1))
        add_products(sums, edges, rows, ones, errors)
        add_products(squares, edges, rows, ones, errors**2)
        add_products(counts, edges, rows, ones, ones if observed is None else observed)
    counts, n_cells = counts[:, 0], np.maximum(counts[:, 0], 1)
    coverage, squares = counts / np.diff(edges)[:, None], squares[:, 0] / n_cells
    # The fewer series a row has, the more of each its factors fit.
    if residuals.has_gaps:
        squares /= projections(coverage, residuals.loadings)[1]
    # The logarithm of a mean of few squares falls short, and by more the fewer they are.
    sizes = (
        np.log(squares + _LEAST_VARIANCE) - digamma(n_cells / 2) + np.log(n_cells / 2)
    )
    scores, coverage = np.hstack([sums[:, 0] / n_cells, sizes]), np.tile(coverage, 2)
    total = np.maximum(coverage.sum(axis=0), _LEAST_VARIANCE)
    scores = (scores - (scores * coverage).sum(axis=0) / total) * (coverage > 0)
    scores *= np.sqrt(coverage)
    deviations = np.sqrt(
        (scores**2).sum(axis=0) / np.maximum((coverage > 0).sum(axis=0), 1)
    )
    return scores / np.maximum(deviations, _LEAST_VARIANCE), coverage > 0


def pooled_evidence(ratios: Array) -> Array:
    """Pool the likelihood ratios on the last axis, of which few or many may be large.

    It is the log-likelihood ratio of a mixture, in which each has changed with a chance
    of one over their number.
    """
    odds = ratios / 2 - float(np.log(ratios.shape[-1]))
    return 2 * softplus(odds).sum(axis=-1)


def own_change_paths(errors: Array) -> Array:
    """Return each column's likelihood ratio for a new level and variance at ``0..T``.

    NaN marks a gap. Each side's variance is pulled to the usual one by a few rows.
    """
    observed = ~np.isnan(errors)
    cells = np.stack([observed, np.nan_to_num(errors), np.nan_to_num(errors) ** 2])
    before = np.pad(cells.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))

    def cost(counts: Array, sums: Array, squares: Array) -> Array:
        spread = squares - sums**2 / (counts + 1) + 1
        return (counts + 1) * np.log(spread / (counts + 1))

    total = before[:, -1:]
    return cost(*total) - cost(*before) - cost(*(total - before))
