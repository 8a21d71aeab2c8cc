"""Factors whose noise does not depend on how many series a row has."""

from collections.abc import Iterator

import numpy as np

from ._extraction import Extraction
from ._model import inverse_grams, observed_gram
from ._panel import block_slices
from ._residuals import Residuals
from ._typing import Array

# Uneven noise that adds less than this to sup-LR cannot move a p-value.
_HARMLESS = 0.5
# Where series come and go, errors in their loadings add up over time. That matters from
# this much turnover on: a fifth of the series absent for a third of the sample.
_TURNOVER, _PARTS = 0.04, 10
# The fit settles well within these steps, as it starts from the principal components.
_STEPS = 20
# Principal components understate the noise, so it may fall no further than this.
_LEAST_NOISE = 0.5


def even_factors(values: Array, found: Extraction) -> Array:
    """Return the factors, with one covariance for full and for sparse rows.

    A row with fewer series has noisier factors. Where such rows bunch in time, that
    would pass for a break.
    """
    if not found.has_gaps:
        return found.factors
    residuals = Residuals.of(values, found)
    if not _is_ragged(residuals):
        return found.factors
    loadings, noise = _refit_by_likelihood(residuals)
    factors = np.empty_like(found.factors)
    for rows, _, means, spreads in _posteriors(residuals, loadings, noise):
        # A posterior mean has the covariance I - spread.
        shares, axes = np.linalg.eigh(np.eye(means.shape[1]) - spreads)
        turned = np.einsum("tij,ti->tj", axes, means) / np.sqrt(shares.clip(1e-8))
        factors[rows] = np.einsum("tij,tj->ti", axes, turned)
    return factors


def _is_ragged(residuals: Residuals) -> bool:
    """Tell whether gaps bunch in time enough to matter."""
    loadings, n_rows = residuals.loadings, len(residuals.factors)
    noises, counts = [], np.zeros((_PARTS, len(loadings)))
    for rows, _, observed, _ in residuals.blocks():
        assert observed is not None
        inverses = inverse_grams(observed, loadings)
        middle = observed_gram(observed * residuals.deviations**2, loadings)
        noises.append(np.einsum("tij,tji->ti", inverses @ middle, inverses))
        parts = np.arange(rows.start, rows.stop) * _PARTS // n_rows
        counts += np.eye(_PARTS)[parts].T @ (1.0 - observed)
    noise, k = np.vstack(noises), np.arange(1, n_rows)
    sums = (noise - noise.mean(axis=0)).cumsum(axis=0)[:-1]
    false_evidence = ((sums**2).sum(axis=1) * n_rows / (2 * k * (n_rows - k))).max()
    turnover = (
        np.abs((counts - counts.mean(axis=0)).cumsum(axis=0)).mean(axis=1).max()
        / n_rows
    )
    return bool(false_evidence > _HARMLESS or turnover > _TURNOVER)


def _refit_by_likelihood(residuals: Residuals) -> tuple[Array, Array]:
    """Return loadings and noise variances by factor analysis.

    Principal components lean towards the noise of the few series in sparse rows.
    """
    loadings, (n_series, size) = residuals.loadings, residuals.loadings.shape
    noise = residuals.deviations**2
    least = _LEAST_NOISE * noise
    for _ in range(_STEPS):
        cross, grams = np.zeros((n_series, size)), np.zeros((n_series, size**2))
        squares, counts, total = (
            np.zeros(n_series),
            np.zeros(n_series),
            np.zeros(size**2),
        )
        for _, (cells, observed), means, spreads in _posteriors(
            residuals, loadings, noise
        ):
            moments = (spreads + means[:, :, None] * means[:, None]).reshape(
                len(means), -1
            )
            cross += cells.T @ means
            grams += observed.T @ moments
            squares += np.einsum("ti,ti->i", cells, cells)
            counts += observed.sum(axis=0)
            total += moments.sum(axis=0)
        loadings = np.linalg.solve(grams.reshape(-1, size, size), cross[..., None])[
            ..., 0
        ]
        noise = np.maximum((squares - (loadings * cross).sum(axis=1)) / counts, least)
        # Giving the factors unit variance at once spares hundreds of steps.
        covariance = total.reshape(size, size) / len(residuals.factors)
        loadings = loadings @ np.linalg.cholesky(covariance)
    return loadings, noise


def _posteriors(
    residuals: Residuals, loadings: Array, noise: Array
) -> Iterator[tuple[slice, tuple[Array, Array], Array, Array]]:
    """Yield rows, their cells and flags, and their factors' means and covariances."""
    panel, size = residuals.panel, loadings.shape[1]
    for rows in block_slices(panel.shape[0], panel.shape[1] + size**2):
        block = panel.read(rows, slice(None))
        is_gap = np.isnan(block)
        cells, observed = np.where(is_gap, 0.0, block), (~is_gap).astype(float)
        spreads = np.linalg.inv(
            observed_gram(observed / noise, loadings) + np.eye(size)
        )
        means = (spreads @ (cells @ (loadings / noise[:, None]))[..., None])[..., 0]
        yield rows, (cells, observed), means, spreads
