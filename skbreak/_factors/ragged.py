"""Factors whose noise does not depend on how many series a row has.

Series start late and end early, so a panel has sparse stretches. The factors there rest on
fewer series and are noisier, and a test of their covariance would find a break at the edge.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import TINY, Array, Pair, block_slices, second_moment, solve_each
from .extraction import Extraction
from .model import FactorModel, inverse_grams, observed_gram
from .panel import Panel


def even_factors(found: Extraction) -> Array:
    """Return the factors, with one covariance for full and for sparse rows.

    A row with fewer series has noisier factors. Where such rows bunch in time, that
    would pass for a break.
    """
    if not found.has_gaps:
        return found.factors
    panel = found.panel
    used = found.model.support
    loadings = found.model.loadings[used]
    noise = found.model.noise_variance[used]
    if not _is_ragged(panel, loadings, noise):
        return found.factors
    loadings, noise = _refit_by_likelihood(panel, loadings, noise)
    factors = np.empty_like(found.factors)
    for rows, _, means, spreads in _posteriors(panel, loadings, noise):
        # A posterior mean has the covariance I - spread.
        shares, axes = np.linalg.eigh(np.eye(means.shape[1]) - spreads)
        turned = np.einsum("tij,ti->tj", axes, means) / np.sqrt(shares.clip(1e-8))
        factors[rows] = np.einsum("tij,tj->ti", axes, turned)
    return factors


def expected_factors(
    model: FactorModel, panel: Panel, factors: Array, n_steps: int = 10
) -> Pair:
    """Return the mean and covariance of the factors that each row would have without gaps.

    Where all series of a factor are missing, least squares blows up the others' noise.
    """
    loadings = model.loadings[model.support]
    size = factors.shape[1]
    if not any(np.isnan(block).any() for _, block in panel.row_blocks()):
        return factors, np.broadcast_to(0.0, (len(factors), size, size))
    grams = [observed_gram(observed, loadings) for *_, observed in _blocks(panel, size)]
    # This is what the gaps add to the factors' errors. EM then finds their covariance.
    full = loadings.T @ loadings
    errors = np.linalg.inv(np.vstack(grams) + 1e-6 * full)
    errors -= np.linalg.inv(full + 1e-6 * full)
    errors *= model.noise_variance[model.support].mean()
    sizes = np.einsum("tii->t", errors)
    spread = second_moment(factors[sizes <= np.median(sizes)]) + TINY * np.eye(size)
    for _ in range(n_steps):
        gains = spread @ np.linalg.inv(spread + errors)
        means = (gains @ factors[..., None])[..., 0]
        covariances = spread - gains @ spread
        spread = second_moment(means) + covariances.mean(axis=0)
    return means, covariances


def _is_ragged(panel: Panel, loadings: Array, noise: Array, n_parts: int = 10) -> bool:
    """Tell whether gaps bunch in time enough to matter."""
    n_rows = panel.shape[0]
    errors = []
    counts = np.zeros((n_parts, len(loadings)))
    for rows, _, observed in _blocks(panel, loadings.shape[1]):
        inverses = inverse_grams(observed, loadings)
        middle = observed_gram(observed * noise, loadings)
        errors.append(np.einsum("tij,tji->ti", inverses @ middle, inverses))
        parts = (rows.start + np.arange(len(observed))) * n_parts // n_rows
        counts += np.eye(n_parts)[parts].T @ (1 - observed)
    error = np.vstack(errors)
    k = np.arange(1, n_rows)
    sums = (error - error.mean(axis=0)).cumsum(axis=0)[:-1]
    # Uneven noise that adds less than a half to sup-LR cannot move a p-value.
    path = (sums**2).sum(axis=1) * n_rows / (2 * k * (n_rows - k))
    false_evidence = path.max()
    # Where series come and go, errors in their loadings add up over time. That matters
    # once a fifth of the series are absent for a third of the sample.
    surplus = (counts - counts.mean(axis=0)).cumsum(axis=0)
    turnover = np.abs(surplus).mean(axis=1).max()
    return bool(false_evidence > 0.5 or turnover > 0.04 * n_rows)


def _refit_by_likelihood(
    panel: Panel, loadings: Array, noise: Array, n_steps: int = 20
) -> Pair:
    """Return loadings and noise variances by factor analysis.

    Principal components lean towards the noise of the few series in sparse rows. From them,
    the fit settles well within ``n_steps``.
    """
    n_series, size = loadings.shape
    least = noise / 2  # principal components already understate the noise
    for _ in range(n_steps):
        cross = np.zeros((n_series, size))
        grams = np.zeros((n_series, size**2))
        squares, counts = np.zeros((2, n_series))
        total = np.zeros((size, size))
        for _, (cells, observed), means, spreads in _posteriors(panel, loadings, noise):
            moments = spreads + means[:, :, None] * means[:, None]
            cross += cells.T @ means
            grams += observed.T @ moments.reshape(len(means), -1)
            squares += np.einsum("ti,ti->i", cells, cells)
            counts += observed.sum(axis=0)
            total += moments.sum(axis=0)
        loadings = solve_each(grams.reshape(-1, size, size), cross)
        noise = np.maximum((squares - (loadings * cross).sum(axis=1)) / counts, least)
        # Giving the factors unit variance at once spares hundreds of steps.
        loadings = loadings @ np.linalg.cholesky(total / panel.shape[0])
    return loadings, noise


def _posteriors(
    panel: Panel, loadings: Array, noise: Array
) -> Iterator[tuple[slice, Pair, Array, Array]]:
    """Yield rows, their cells and flags, and their factors' means and covariances."""
    size = loadings.shape[1]
    for rows, cells, observed in _blocks(panel, size):
        precisions = observed_gram(observed / noise, loadings) + np.eye(size)
        spreads = np.linalg.inv(precisions)
        means = (spreads @ (cells @ (loadings / noise[:, None]))[..., None])[..., 0]
        yield rows, (cells, observed), means, spreads


def _blocks(panel: Panel, n_factors: int) -> Iterator[tuple[slice, Array, Array]]:
    """Yield rows, few enough to have a matrix each, with 0 in the gaps and their flags."""
    for rows in block_slices(panel.shape[0], panel.shape[1] + n_factors**2):
        block = panel.read(rows, slice(None))
        is_gap = np.isnan(block)
        yield rows, np.where(is_gap, 0.0, block), (~is_gap).astype(float)
