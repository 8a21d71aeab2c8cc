"""Each regime's own factor model."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, second_moment, symmetric_power
from .._factors.criteria import noise_edge
from .._factors.model import FactorModel
from .._factors.residuals import PRIOR_ROWS
from .._factors.segment import Segment


class Regime(NamedTuple):
    """A regime's moments, in the input's units.

    ``loadings`` go on past its own ``n_factors``, to the full sample's number.
    """

    n_rows: int
    n_factors: int
    mean: Array
    variance: Array
    loadings: Array
    # With gaps, ``variance`` is that of all rows, and this that of the observed cells.
    observed_variance: Array

    def noise(self, n_factors: int) -> Array:
        """Return the variance that the first ``n_factors`` factors leave."""
        return np.maximum(
            self.variance - (self.loadings[:, :n_factors] ** 2).sum(axis=1), 0
        )

    @property
    def n_clear_factors(self) -> int:
        """Count its factors up to the first that noise alone could have given.

        In a short regime of a narrow panel, a criterion can run on to its cap.
        """
        varies = self.variance > 0
        sizes = (self.loadings[varies] ** 2 / self.variance[varies, None]).sum(axis=0)
        n_series, sizes = varies.sum(), sizes[: self.n_factors]
        left = (n_series - sizes.cumsum()) / np.maximum(
            n_series - 1 - np.arange(len(sizes)), 1
        )
        is_clear = sizes > noise_edge(left, self.n_rows, n_series)
        return max(int(np.append(is_clear, False).argmin()), 1)

    def model(self, n_factors: int, pooled: FactorModel) -> FactorModel:
        """Return the law of a new row, allowing for the error in what was fitted."""
        size, used = min(n_factors, self.loadings.shape[1]), pooled.support
        prior = pooled.noise_variance * pooled.scale**2
        noise, n_free = self.noise(size), max(self.n_rows - size - 1, 0)
        if n_free >= PRIOR_ROWS:  # the regime can tell its own general level
            prior = prior * np.clip(np.median(noise[used] / prior[used]), 0.01, None)
        noise = (self.n_rows * noise + PRIOR_ROWS * prior) / (n_free + PRIOR_ROWS)
        noise *= 1 + (size + 1) / self.n_rows
        loadings, mean = self.loadings[:, :size], self.mean.copy()
        # Outside the factors, keep of the means' difference what exceeds its noise.
        root = np.sqrt(noise[used])
        step = (mean - pooled.mean)[used] / root
        axes = np.linalg.qr(loadings[used] / root[:, None])[0]
        step -= axes @ (axes.T @ step)
        chance = (len(step) - size) / self.n_rows
        mean[used] -= (
            step * root * (chance / max(step @ step, chance) if chance > 0 else 0.0)
        )
        return FactorModel(used, mean, np.ones(len(used)), loadings, noise)


def fit_regime(whole: Segment, regime: Segment, factors: Array) -> Regime:
    """Fit the model of a segment, whose rows have these of the full sample's ``factors``."""
    pooled, n_rows = whole.extraction.model, len(regime)
    # What the full sample's model says of these rows stands in where they say little.
    common = pooled.loadings * pooled.scale[:, None]
    mean = pooled.mean + common @ factors.mean(axis=0)
    factors = factors - factors.mean(axis=0)
    root = symmetric_power(second_moment(factors), 0.5)
    variance = pooled._replace(loadings=pooled.loadings @ root).variances
    if whole.rule.is_passthrough or not (found := regime.own_factors):
        axes = np.linalg.svd(pooled.loadings @ root, full_matrices=False)[2]
        return Regime(
            n_rows, len(root), mean, variance, common @ root @ axes.T, variance
        )

    n_own = found.n_factors
    # Half of the rows must be left to estimate the noise.
    found = found.leading(max(n_own, min(len(root), n_rows // 2)))
    model, (counts, means, variances) = found.model, found.moments
    borrowed = common @ (factors.T @ found.factors) / n_rows
    # A series needs two rows for each coefficient, or it borrows its loadings.
    is_own = counts >= min(2 * (found.n_factors + 1), n_rows)
    return Regime(
        n_rows,
        n_own,
        np.where(is_own, np.where(model.support, model.mean, means), mean),
        np.where(is_own, model.variances, variance),
        np.where(is_own[:, None], model.loadings * model.scale[:, None], borrowed),
        np.where(is_own, variances, variance),
    )


def regime_log_densities(
    regimes: list[Regime],
    pooled: FactorModel,
    values: Array,
    n_factors: int | None = None,
    df: int = 8,
) -> Array:
    """Return each row's log-density in each regime, under Student's t.

    A regime has its own number of factors, unless ``n_factors`` is given. The ``df`` suit
    real panels, whose extreme rows would otherwise decide a score.
    """
    models = (regime.model(n_factors or regime.n_factors, pooled) for regime in regimes)
    return np.column_stack([m.log_density(values, df) for m in models])
