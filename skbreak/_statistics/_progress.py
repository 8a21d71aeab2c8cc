"""How far along a change each row is.

A change in many numbers has one direction, and along it the problem is one series. The
direction comes from the two sides of a date, and never from the rows that it judges.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._factors import Array, Residuals
from ._dates import edges_through
from ._sums import add_products

# Each side is cut into this many runs. A run is judged without itself and its neighbours.
_RUNS_PER_SIDE = 24
# A series' change may have any of these variances, over that of its estimate.
_SIGNALS, _EM_STEPS = np.array([0.02, 0.25, 1, 4, 16, 64, 256]), 20
_TINY = 1e-12


class Progress(NamedTuple):
    """A number for each row, whose mean follows the change. Its units are free."""

    values: Array
    weights: Array | None = None  # one over its variance, unless all rows are alike


def moment_progress(
    series: Array, row: int, in_means: bool, in_covariance: bool
) -> Array:
    """Return each row's log-likelihood ratio of the law from ``row`` on to that before.

    ``series`` is (n_rows, n_groups, size), with variances near 1 and NaN in the gaps.
    The result has a column for each group.
    """
    edges, size = _runs(len(series), row), series.shape[-1]
    observed, runs = ~np.isnan(series[..., :1]), [slice(*at) for at in pairwise(edges)]
    cells = np.dstack([observed, np.nan_to_num(series)]).swapaxes(0, 1)
    sums = np.array([cells[:, at].swapaxes(1, 2) @ cells[:, at] for at in runs])
    sums = _held_out(sums, edges, row)
    # One more row, of the usual law, keeps a short or flat side from being singular.
    counts = sums[..., :1, :1] + 1
    means = in_means * sums[..., :1, 1:] / counts
    covariances = (sums[..., 1:, 1:] + np.eye(size)) / counts
    covariances -= means.swapaxes(3, 4) * means
    precisions, volumes = np.linalg.inv(covariances), np.linalg.slogdet(covariances)[1]
    steps = (means[:, 1] - means[:, 0]) @ np.linalg.inv(covariances.mean(axis=1))
    levels, spreads = np.empty((2, *cells.shape[:2]))
    for run, at in enumerate(runs):
        rows = cells[:, at, 1:]
        levels[:, at] = ((rows - means[run].mean(axis=0)) * steps[run]).sum(axis=-1)
        rows = rows - means[run, int(at.start >= row)]
        costs = (rows @ precisions[run] * rows).sum(axis=-1) + volumes[run, ..., None]
        spreads[:, at] = (costs[0] - costs[1]) / 2
    # Variances change by multiples, so their part has a long tail, which is drawn in.
    unit = np.median(np.abs(spreads), axis=1, keepdims=True) / 2 + _TINY
    ratios = levels + in_covariance * unit * np.arcsinh(spreads / unit)
    return ratios.T * observed[..., 0]


def loading_progress(levels: list[Residuals], row: int) -> Progress:
    """Return the position of each row's residuals along the change in the loadings."""
    n_rows = len(levels[0].factors)
    edges, (along, weights) = _runs(n_rows, row), np.zeros((2, n_rows))
    for part in (part for level in levels for part in level.parts):
        directions = _directions(part, edges, row)
        for rows, errors, observed, weight in part.blocks():
            factors, moves = part.regressors[rows].astype("f4"), np.empty_like(errors)
            cuts = np.clip(edges - rows.start, 0, len(errors))
            for run in np.flatnonzero(np.diff(cuts)):
                at = slice(cuts[run], cuts[run + 1])
                np.matmul(factors[at], directions[run], out=moves[at])
            if observed is not None:
                moves *= observed
            along[rows] += weight * np.einsum("ti,ti->t", moves, errors)
            weights[rows] += weight * np.einsum("ti,ti->t", moves, moves)
    return Progress(along / (weights + _TINY), weights + _TINY)


def _directions(residuals: Residuals, edges: Array, row: int) -> Array:
    """Return the change in the loadings for each run, shaped (n_runs, size, n_series)."""
    n_runs, (n_series, size) = len(edges) - 1, residuals.loadings.shape
    scores = np.zeros((n_runs, size, n_series), "f4")
    moments = np.zeros((n_runs, size, size))
    seen = np.zeros((n_runs, 1, n_series if residuals.has_gaps else 1))
    totals = np.zeros((n_runs, 1, 1))
    for rows, errors, observed, weights in residuals.blocks():
        factors, weights = residuals.regressors[rows], weights[:, None]
        ones = np.ones_like(weights)
        add_products(scores, edges, rows, weights * factors, errors)
        add_products(moments, edges, rows, weights * factors, factors)
        add_products(seen, edges, rows, weights, ones if observed is None else observed)
        add_products(totals, edges, rows, weights, ones)
    scores, moments, seen, totals = (
        _held_out(sums, edges, row) for sums in (scores, moments, seen, totals)
    )
    one_row = residuals.regressors.var(axis=0).mean() * np.eye(size)
    inverses = np.linalg.inv(moments + one_row)
    # One over the share of each side in which a series is observed.
    sparsity = ((totals + 1) / (seen + 1)).astype("f4")
    fits = inverses.astype("f4") @ scores * sparsity
    changes = fits[:, 1] - fits[:, 0]
    precisions = np.linalg.inv(inverses.sum(axis=1)).astype("f4")
    errors = np.einsum("usjj->us", inverses)[..., None]
    excess = (errors * sparsity[:, :, 0]).sum(axis=1) / errors.sum(axis=1)
    squares = (changes * (precisions @ changes)).sum(axis=1) / excess
    return changes * _signal_shares(squares, size).astype("f4")[:, None]


def _signal_shares(squares: Array, size: int) -> Array:
    """Return the share of each estimate that is no noise, from its chi-squared size.

    The prior is fitted to all series, so it suits a few large changes or many small ones.
    """

    def log_densities(values: Array) -> Array:
        return -(values[:, None] / (1 + _SIGNALS) + size * np.log1p(_SIGNALS)) / 2

    densities = softmax(log_densities(squares.mean(axis=0)), axis=1)
    prior = np.ones(len(_SIGNALS))
    for _ in range(_EM_STEPS):
        prior *= (1 / (densities @ prior)) @ densities / len(densities)
    grid = size * np.geomspace(0.1, 1000, 50)
    chances = softmax(log_densities(grid) + np.log(prior + 1e-12), axis=1)
    return np.interp(squares, grid, chances @ (_SIGNALS / (1 + _SIGNALS)))


def _runs(n_rows: int, row: int) -> Array:
    return edges_through(row, n_rows, 0, _RUNS_PER_SIDE)


def _held_out(sums: Array, edges: Array, row: int) -> Array:
    """Return, for each run and side, the sum over that side's runs that lie apart from it."""
    runs, is_after = np.arange(len(sums)), edges[:-1] >= row
    is_used = (np.abs(runs[:, None, None] - runs) > 1) & [~is_after, is_after]
    return np.tensordot(is_used.astype(sums.dtype), sums, 1)
