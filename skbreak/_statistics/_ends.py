"""Statistics for a change in the first or last few rows, too few to fit a model to.

Rows are gathered into units. A statistic reads a sequence of units from an end of the
sample inwards, so shuffled sequences give its null.
"""

import numpy as np
from scipy.linalg import toeplitz

from .._factors import Array, Residuals
from ._autoregression import innovations
from ._sums import add_products

# Fewer units hold so few pairs that one of them could decide.
FEWEST_UNITS = 5
# Rows further apart than this are taken to be independent.
NEAR_LAGS = 20


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1, which takes out volatility and tames outliers."""
    lengths = np.sqrt(np.einsum("ti,ti->t", rows, rows))[:, None]
    return rows / np.where(lengths > 0, lengths, 1.0)


def agreements(residuals: Residuals, edges: Array) -> Array:
    """Return ``sum (z_s'z_t)(e_s'e_t)`` over the rows of each pair of units.

    Rows that share a change in the loadings make it positive.
    """
    shocks, factors = innovations(residuals.factors)[0], residuals.factors
    shocks[0] = factors[0] * shocks.std() / factors.std()
    shocks = unit_rows(shocks)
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
    # Residuals are orthogonal to the factors, so on a wide panel all pairs disagree.
    products -= (products.sum() - products.trace()) / (n_units * (n_units - 1))
    np.fill_diagonal(products, 0.0)
    neighbours = np.eye(n_units, k=1) + np.eye(n_units, k=-1)
    products -= neighbours * np.diagonal(products, 1).mean()
    return even_lags(products)[0]


def even_lags(products: Array) -> tuple[Array, Array]:
    """Scale the products of near rows down to the size of others. The scales come too.

    With serially correlated noise, near rows agree or disagree far more by chance.
    """
    n_units, overall = len(products), np.sqrt(np.mean(products**2)) or 1.0
    scales = np.ones(max(n_units, NEAR_LAGS + 1))
    for lag in range(1, min(NEAR_LAGS, n_units // 2) + 1):
        scales[lag] = max(
            np.sqrt(np.mean(np.diagonal(products, lag) ** 2)) / overall, 1.0
        )
    return products / toeplitz(scales[:n_units]), scales[1 : NEAR_LAGS + 1]


def largest_agreement(products: Array, sequences: Array) -> Array:
    """Return the largest scaled sum of `agreements` among a sequence's first units."""
    later, earlier = np.tril_indices(sequences.shape[1], -1)
    pairs = products.take(sequences[:, later] * len(products) + sequences[:, earlier])
    n_pairs = np.arange(1, sequences.shape[1]).cumsum()[FEWEST_UNITS - 2 :]
    return (pairs.cumsum(axis=1)[:, n_pairs - 1] / np.sqrt(n_pairs)).max(axis=1)
