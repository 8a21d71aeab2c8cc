"""A fitted factor model, and what it says of any row: its factors, and its density.

A row may have gaps, so both come from its observed cells. Neither forms the covariance of the
series, which would not fit in memory for a wide panel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._arrays import Array, Pair, lines_per_block
from .._records import stored
from .panel import Panel, observed_per_row

# A row does not observe a direction of which its cells hold less than this share.
_UNOBSERVED = 1e-8
# A series keeps this share of its variance as noise, so no covariance is singular.
LEAST_VARIANCE = 1e-8
# In a likelihood, a series that stands still has this share of its usual variance.
STILL_VARIANCE = 1e-3


@stored
class FactorModel(NamedTuple):
    """``(x - mean) / scale = loadings @ g + noise`` on the columns in ``support``.

    Every array has one entry, or one row, for each column of the input.
    """

    support: Array
    mean: Array
    scale: Array
    loadings: Array
    noise_variance: Array

    @property
    def variances(self) -> Array:
        """Return the variance of each series, in the input's units."""
        return ((self.loadings**2).sum(axis=1) + self.noise_variance) * self.scale**2

    def panel(self, values: Array) -> Panel:
        """Standardise ``values`` as the fitted rows were."""
        columns = np.flatnonzero(self.support)
        used = slice(None) if self.support.all() else columns  # spares a copy
        return Panel(values, columns, mean=self.mean[used], scale=self.scale[used])

    def factors(self, values: Array) -> Array:
        """Return the factors of each row."""
        return least_squares_factors(self.panel(values), self.loadings[self.support])

    def mean_over_observed(self, scores: Array, values: Array) -> float:
        """Average the ``scores`` of some rows over those that are not empty."""
        counts = observed_per_row(values, np.flatnonzero(self.support))
        return float(scores.sum() / max(np.count_nonzero(counts), 1))

    def log_density(self, values: Array, df: float | None = None) -> Array:
        """Return `log_densities` for factors with mean 0 and covariance I."""
        size = self.loadings.shape[1]
        means = np.zeros((1, size))
        return self.log_densities(values, means, np.eye(size)[None], df)[:, 0]

    def log_densities(
        self, values: Array, means: Array, covariances: Array, df: float | None = None
    ) -> Array:
        """Return the log-density of each row's observed cells, in the input's units.

        There is one column for each Gaussian law of the factors, given by ``means``
        and ``covariances``. The noise is Gaussian and independent across series.
        With ``df``, a row is Student's t with the same covariance.
        """
        noise = self.noise_variance[self.support]
        loadings = self.loadings[self.support] / np.sqrt(noise)[:, None]
        constants = np.log(2 * np.pi * noise) + 2 * np.log(self.scale[self.support])
        roots = [_root(covariance) for covariance in covariances]
        result = np.empty((len(values), len(means)))
        for rows, block, observed in _gap_groups(self.panel(values), loadings.shape[1]):
            block = block / np.sqrt(noise)
            for j, (mean, root) in enumerate(zip(means, roots, strict=True)):
                deviations = (block - loadings @ mean) * observed
                volume, distances = _misfit(deviations, observed, loadings @ root)
                if df:
                    distances = _student(distances, observed.sum(axis=1), df)
                result[rows, j] = -(volume + distances + observed @ constants) / 2
        return result


def least_squares_factors(panel: Panel, loadings: Array) -> Array:
    """Regress each row's observed cells on loadings with orthogonal columns.

    A factor on which no observed cell loads is NaN. With fewer cells than factors,
    the solution with the smallest common component is taken.
    """
    norms = np.linalg.norm(loadings, axis=0)
    directions = loadings / norms
    factors = np.empty((panel.shape[0], len(norms)))
    for rows, block, observed in _gap_groups(panel, len(norms)):
        scores = block @ directions
        if not observed.all():
            normal = observed_gram(observed, directions)
            # Each eigenvalue is the share of a direction that the row's cells observe.
            shares, vectors = np.linalg.eigh(normal)
            shares[shares < _UNOBSERVED] = np.inf
            turned = np.einsum("tij,ti->tj", vectors, scores) / shares
            scores = np.einsum("tij,tj->ti", vectors, turned)
            scores[np.einsum("tii->ti", normal) == 0] = np.nan
        factors[rows] = scores / norms
    return factors


def _gap_groups(panel: Panel, n_factors: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield positions, rows with 0 in the gaps, and which cells were observed.

    Complete rows come apart from the others, and share one row of flags.
    """
    all_observed = np.ones((1, panel.shape[1]), dtype=bool)
    step = lines_per_block(n_factors**2)
    for rows, block in panel.row_blocks():
        positions = rows.start + np.arange(len(block))
        has_gap = np.isnan(block @ np.ones(panel.shape[1]))
        if not has_gap.any():
            yield positions, block, all_observed
            continue
        yield positions[~has_gap], block[~has_gap], all_observed
        gappy = np.flatnonzero(has_gap)
        for part in np.split(gappy, range(step, len(gappy), step)):
            observed = ~np.isnan(block[part])
            yield positions[part], np.where(observed, block[part], 0.0), observed


def observed_gram(observed: Array, loadings: Array) -> Array:
    """Return ``L'L`` over the observed cells of each row, or with any weights on them."""
    gram = np.empty((len(observed), loadings.shape[1], loadings.shape[1]))
    weights = observed.astype(float)
    for j, column in enumerate(loadings.T):
        gram[:, j] = weights @ (loadings * column[:, None])
    return gram


def inverse_grams(observed: Array, loadings: Array) -> Array:
    """Invert each `observed_gram`, within the directions that the row observes."""
    grams = observed_gram(observed, loadings)
    ridge = 100 * _UNOBSERVED * loadings.T @ loadings
    inverses = np.linalg.inv(grams + ridge)
    # The second product sends to 0 what the ridge alone had kept finite.
    return inverses @ grams @ inverses


def projections(observed: Array, loadings: Array) -> Pair:
    """Return each series' weight in each row's factors, and the share of its noise left."""
    weights = inverse_grams(observed, loadings) @ loadings.T
    # A series that is nearly a factor by itself has no residual to scale up.
    return weights, np.maximum(1 - (weights * loadings.T).sum(axis=1), 0.05)


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0.0))


def _misfit(deviations: Array, observed: Array, loadings: Array) -> Pair:
    """Return ``log|C|`` and ``x' C^-1 x`` for ``C = L L' + I``, by Woodbury's identity."""
    precision = observed_gram(observed, loadings) + np.eye(loadings.shape[1])
    scores = (np.linalg.inv(precision) @ (deviations @ loadings)[..., None])[..., 0]
    residuals = deviations - (scores @ loadings.T) * observed
    distances = (residuals**2).sum(axis=1) + (scores**2).sum(axis=1)
    return np.linalg.slogdet(precision)[1], distances


def _student(distances: Array, n_cells: Array, df: float) -> Array:
    """Return what takes the place of the squared distance in Student's density."""
    constant = gammaln((df + n_cells) / 2) - gammaln(df / 2)
    constant -= n_cells / 2 * np.log(df / 2 - 1)
    return (df + n_cells) * np.log1p(distances / (df - 2)) - 2 * constant
