"""Statistics for a change in the first or last few rows, too few to fit a model to.

Rows are gathered into units. A statistic reads a sequence of units from an end of the
sample inwards, so shuffled sequences give its null.
"""

import numpy as np

from .._factors import Array, Residuals
from ._cost import segment_costs
from ._loading_scores import innovations
from ._sums import add_products


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1, which takes out volatility and tames outliers."""
    lengths = np.sqrt(np.einsum("ti,ti->t", rows, rows))[:, None]
    return rows / np.where(lengths > 0, lengths, 1.0)


def agreements(residuals: Residuals, edges: Array) -> Array:
    """Return ``sum (z_s'z_t)(e_s'e_t)`` over the rows of each pair of units.

    Rows that share a change in the loadings make it positive.
    """
    shocks = unit_rows(innovations(residuals.factors)[0])
    n_units, (n_series, size) = len(edges) - 1, residuals.loadings.shape
    products = np.zeros((n_units, n_units))
    for part in residuals.parts:
        sums = np.zeros((n_units, size, len(part.loadings)), np.float32)
        for rows, errors, observed, weights in part.blocks():
            # Rows of unit length, but for those with gaps: they agree more by chance.
            share = 1.0 if observed is None else observed.mean(axis=1)
            scale = np.sqrt(weights / n_series / share**0.5)
            add_products(sums, edges, rows, shocks[rows] * scale[:, None], errors)
        flat = sums.reshape(n_units, -1)
        products += flat @ flat.T
    # Neighbours share serial dependence.
    return np.triu(products, 2) + np.tril(products, -2)


def largest_agreement(products: Array, sequences: Array) -> Array:
    """Return the largest scaled sum of `agreements` among a sequence's first units."""
    later, earlier = np.tril_indices(sequences.shape[1], -2)
    pairs = products.ravel()[
        sequences[:, later] * len(products) + sequences[:, earlier]
    ]
    n_pairs = np.arange(1, sequences.shape[1] - 1).cumsum()
    return (pairs.cumsum(axis=1)[:, n_pairs - 1] / np.sqrt(n_pairs)).max(axis=1)


def largest_likelihood_ratio(
    moments: Array, lengths: Array, fewest: int, sequences: Array
) -> Array:
    """Return the largest LR between a sequence's first units, ``fewest`` on, and the rest."""
    inside = (
        np.take(moments, sequences, axis=1).cumsum(axis=-1)[..., fewest - 1 :].copy()
    )
    n_inside, n_rows = lengths[sequences].cumsum(axis=1)[:, fewest - 1 :], lengths.sum()
    total = moments.sum(axis=1)[:, None, None]
    costs = segment_costs(total - inside, n_rows - n_inside)
    costs += segment_costs(inside, n_inside)
    return segment_costs(total, n_rows)[0] - costs.min(axis=1)
