"""The fitted regimes as a mixture of Gaussian factor models.

All regimes share the full sample's loadings here, and differ in the mean and covariance of
the factors. That gives any row a density without its date, which the detector's ``score``
needs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._arrays import Array, second_moment
from .._factors.model import FactorModel
from .._records import stored


@stored
class Mixture(NamedTuple):
    """Each regime's share of the rows, and the mean and covariance of its factors."""

    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def fit(cls, factors: Array, labels: Array, with_mean: bool) -> "Mixture":
        parts = [factors[labels == j] for j in range(labels.max() + 1)]
        means = np.array([part.mean(axis=0) * with_mean for part in parts])
        covariances = [second_moment(g - m) for g, m in zip(parts, means, strict=True)]
        weights = np.array([len(part) for part in parts]) / len(factors)
        return cls(weights, means, np.array(covariances))

    def log_densities(self, model: FactorModel, values: Array) -> Array:
        """Return the log-density of each row in each regime."""
        return model.log_densities(values, self.means, self.covariances)


def gain_over_independence(
    values: Array, model: FactorModel, mixture: Mixture, means: Array, variances: Array
) -> float:
    """Return the mean log-likelihood, less that of independent Gaussian columns."""
    no_loadings = model.loadings[:, :0]
    ones = np.ones_like(means)
    independent = FactorModel(
        support=model.support,
        mean=means,
        scale=ones,
        loadings=no_loadings,
        noise_variance=variances,
    )
    baseline = independent.log_densities(values, np.empty((1, 0)), np.empty((1, 0, 0)))
    densities = mixture.log_densities(model, values)
    gains = logsumexp(densities, axis=1, b=mixture.weights) - baseline[:, 0]
    return model.mean_over_observed(gains, values)


def parsimony(n_factors: int, n_rows: int, n_regimes: int) -> float:
    """Return BIC's charge on each row for the regimes' extra covariances."""
    return (n_regimes - 1) * n_factors * (n_factors + 1) / 4 * np.log(n_rows) / n_rows
