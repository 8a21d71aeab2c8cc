"""How alike the loadings are in each pair of short runs of rows.

A run's score is its sum of factors times residuals, which is centred while the loadings
hold. Runs that share a change in the loadings have scores that point the same way.
"""

from typing import NamedTuple

import numpy as np

from .._factors import Array, Residuals, projections, solve_each
from ._autoregression import innovations
from ._moments import symmetric_power
from ._sums import add_products

# Share of the residuals' own correlations in the matrix that decorrelates them. The
# rest is the identity, as they rest on few rows.
_TRUST = 0.5
# Keeps a series that is seen in hardly any row from a singular regression.
_RIDGE = 1e-6


class Likeness(NamedTuple):
    """The inner products of the runs' scores, shaped (n_runs, n_runs)."""

    products: Array
    bias: Array  # what fitting constant loadings takes out of them, up to a multiple
    shares: Array  # each run's share of the information on the loadings


class _Sums(NamedTuple):
    """Weighted sums over each run, of the factors' innovations ``z`` and residuals ``e``."""

    scores: Array  # z e', shaped (n_runs, n_factors, n_series)
    moments: Array  # z g'
    spreads: Array  # z z'
    squares: Array  # e^2
    coverage: Array  # the share of cells observed, with one row if there are no gaps
    correlations: Array  # e e' over all rows, if it was asked for
    weights: Array  # of each row


def loading_likeness(residuals: Residuals, edges: Array, decorrelate: bool) -> Likeness:
    """Compare the runs between ``edges``."""
    shocks = innovations(residuals.factors)[0]
    products = np.zeros((len(edges) - 1,) * 2)
    for part in residuals.parts:
        sums = _gather(part, shocks, edges, decorrelate)
        scores = sums.scores
        # Among thousands of series, none has a part in the factors to speak of.
        if len(residuals.parts) == 1:
            _remove_own_noise(part, sums)
        scores -= _constant_loadings(scores, sums.moments, sums.coverage)
        root = symmetric_power((shocks.T * sums.weights) @ shocks, -0.5)
        scores = (root.astype("f4") @ scores).reshape(-1, scores.shape[-1])
        if decorrelate and (scale := sums.correlations.diagonal().mean()) > 0:
            shrunk = _TRUST * sums.correlations / scale
            shrunk += (1 - _TRUST) * np.eye(len(shrunk))
            scores = scores @ np.linalg.inv(np.linalg.cholesky(shrunk)).T.astype("f4")
        flat = scores.reshape(len(products), -1)
        products += flat @ flat.T
    shares = root @ sums.moments @ np.linalg.pinv(root @ sums.moments.sum(axis=0))
    flat, spreads = (
        a.reshape(len(a), -1) for a in (shares, root @ sums.spreads @ root)
    )
    bias = (spreads - flat / 2) @ flat.T
    seen = sums.coverage / np.sqrt(sums.coverage.mean(axis=0) + _RIDGE)
    bias = (bias + bias.T) * (seen @ seen.T)
    return Likeness(products, bias, np.einsum("ujj->u", shares) / shocks.shape[1])


def _gather(
    residuals: Residuals, shocks: Array, edges: Array, decorrelate: bool
) -> _Sums:
    """Make one pass over the panel."""
    n_runs, (n_series, size) = len(edges) - 1, residuals.loadings.shape
    scores = np.zeros((n_runs, size, n_series), "f4")
    moments = np.zeros((n_runs, size, size))
    spreads = np.zeros_like(moments)
    squares, seen = np.zeros((2, n_runs, 1, n_series))
    correlations = np.zeros((n_series * decorrelate,) * 2)
    weights = np.empty(len(shocks))
    for rows, errors, observed, weight in residuals.blocks():
        weights[rows], weight = weight, weight[:, None]
        weighted = weight * shocks[rows]
        add_products(scores, edges, rows, weighted, errors)
        add_products(moments, edges, rows, weighted, residuals.regressors[rows])
        add_products(spreads, edges, rows, weighted, shocks[rows])
        add_products(squares, edges, rows, weight, errors * errors)
        if observed is not None:
            add_products(seen, edges, rows, weight, observed)
        if decorrelate:
            errors *= np.sqrt(weight, dtype=errors.dtype)
            correlations += errors.T @ errors
    coverage = np.ones((1, n_series))
    if residuals.has_gaps:
        coverage = seen[:, 0] / np.add.reduceat(weights, edges[:-1])[:, None]
    return _Sums(
        scores, moments, spreads, squares[:, 0], coverage, correlations, weights
    )


def _remove_own_noise(residuals: Residuals, sums: _Sums) -> None:
    """Correct the sums, in place, for each series' noise being in the factors too.

    That bias moves with the noise's volatility, which would otherwise pass for a break.
    """
    loadings, deviations = residuals.loadings, residuals.deviations
    if residuals.own_past:
        deviations = deviations * residuals.own_past.left
    weights, room = projections(sums.coverage, loadings)
    own = (
        weights.astype("f4")
        * (sums.squares * deviations**2 / room).astype("f4")[:, None]
    )
    in_factors = own @ weights.swapaxes(1, 2)
    shared = in_factors.astype("f4") @ loadings.T.astype("f4")
    if residuals.has_gaps:
        shared *= sums.coverage[:, None]
    own -= shared
    own /= deviations.astype("f4")
    sums.scores[:] -= own
    sums.moments[:] -= in_factors


def _constant_loadings(scores: Array, moments: Array, coverage: Array) -> Array:
    """Return the part of the scores that other loadings for all rows would explain."""
    total = scores.sum(axis=0, dtype=float)
    if len(coverage) == 1:
        shifts = np.linalg.pinv(moments.sum(axis=0)) @ total
        return moments.astype("f4") @ shifts.astype("f4")
    own = np.tensordot(coverage + _RIDGE, moments, (0, 0))
    return coverage[:, None] * (moments @ solve_each(own, total.T).T)
