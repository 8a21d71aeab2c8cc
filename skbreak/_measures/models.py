"""Each regime's own factor model, and its number of factors.

A regime gets its own means, principal components and noise. A short one cannot estimate all
of those, so it leans on the model of the full sample wherever its rows say little.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, second_moment, symmetric_power, whiten
from .._factors.covariance import Covariance, covariance_of, fit_covariance
from .._factors.criteria import count_clear_factors
from .._factors.model import LEAST_VARIANCE, FactorModel
from .._factors.residuals import PRIOR_ROWS
from .._factors.segment import Segment
from .._records import stored

# These suit real panels, whose extreme rows would otherwise decide a score.
_DEGREES_OF_FREEDOM = 8
# A direction with less than this share of the variance of the regime's strongest one,
# each relative to its usual variance, is taken to be absent.
_ABSENT = 0.2


@stored
class Regime(NamedTuple):
    """A regime's moments, in the input's units.

    ``loadings`` go on past its own ``n_factors``, to the full sample's number.
    """

    n_rows: int
    n_factors: int
    mean: Array
    variance: Array
    loadings: Array

    def noise(self, n_factors: int) -> Array:
        """Return the variance that the first ``n_factors`` factors leave."""
        common = (self.loadings[:, :n_factors] ** 2).sum(axis=1)
        return np.maximum(self.variance - common, 0)

    def model(self, n_factors: int, pooled: FactorModel) -> FactorModel:
        """Return the law of a new row, allowing for the error in what was fitted."""
        size = min(n_factors, self.loadings.shape[1])
        used = pooled.support
        prior = pooled.noise_variance * pooled.scale**2
        noise = self.noise(size)
        n_free = max(self.n_rows - size - 1, 0)
        if n_free >= PRIOR_ROWS:  # the regime can tell its own general level
            prior = prior * np.clip(np.median(noise[used] / prior[used]), 0.01, None)
        noise = (self.n_rows * noise + PRIOR_ROWS * prior) / (n_free + PRIOR_ROWS)
        noise *= 1 + (size + 1) / self.n_rows
        loadings = self.loadings[:, :size]
        mean = self.mean.copy()
        # Outside the factors, keep of the means' difference what exceeds its noise.
        root = np.sqrt(noise[used])
        step = (mean - pooled.mean)[used] / root
        axes = np.linalg.qr(loadings[used] / root[:, None])[0]
        step -= axes @ (axes.T @ step)
        chance = (len(step) - size) / self.n_rows
        of_chance = chance / max(step @ step, chance) if chance > 0 else 0.0
        mean[used] -= step * root * of_chance
        return FactorModel(
            support=used,
            mean=mean,
            scale=np.ones(len(used)),
            loadings=loadings,
            noise_variance=noise,
        )


def fit_regime(whole: Segment, regime: Segment) -> Regime:
    """Return the model of one segment's rows. It is fitted only once."""
    return regime.once("regime", lambda: _fit_regime(whole, regime))


def _fit_regime(whole: Segment, regime: Segment) -> Regime:
    pooled = whole.extraction.model
    n_rows = len(regime)
    # What the full sample's model says of these rows stands in where they say little.
    factors = whole.extraction.factors[regime.start : regime.stop]
    common = pooled.loadings * pooled.scale[:, None]
    mean = pooled.mean + common @ factors.mean(axis=0)
    factors = factors - factors.mean(axis=0)
    root = symmetric_power(second_moment(factors), power=0.5)
    variance = pooled._replace(loadings=pooled.loadings @ root).variances
    if whole.rule.is_passthrough or not (found := regime.own_factors):
        axes = np.linalg.svd(pooled.loadings @ root, full_matrices=False)[2]
        return Regime(
            n_rows=n_rows,
            n_factors=len(root),
            mean=mean,
            variance=variance,
            loadings=common @ root @ axes.T,
        )

    n_own = found.n_factors
    # Half of the rows must be left to estimate the noise.
    found = found.leading(max(n_own, min(len(root), n_rows // 2)))
    model = found.model
    counts, means, _ = found.moments
    borrowed = common @ (factors.T @ found.factors) / n_rows
    # A series needs two rows for each coefficient, or it borrows its loadings.
    is_own = counts >= min(2 * (found.n_factors + 1), n_rows)
    mean = np.where(is_own, np.where(model.support, model.mean, means), mean)
    variance = np.where(is_own, model.variances, variance)
    own = model.loadings * model.scale[:, None]
    loadings = np.where(is_own[:, None], own, borrowed)
    return Regime(
        n_rows=n_rows, n_factors=n_own, mean=mean, variance=variance, loadings=loadings
    )


def regime_structure(whole: Segment, regime: Segment) -> tuple[int, float]:
    """Return a regime's number of factors, and its explained variance (section 6).

    That is the share of the regime's own leading components, as many as the full
    sample has factors, so that regimes can be compared.
    """
    if whole.rule.is_passthrough:
        return count_present(whole, regime, whole), 1.0
    if not (found := regime.own_factors):
        return 0, 0.0
    kept = found.spectrum.eigenvalues[: whole.extraction.n_factors]
    return found.n_found, min(float(kept.sum() / found.spectrum.total), 1.0)


def count_present(whole: Segment, regime: Segment, within: Segment) -> int:
    """Count the directions of the factors that vary in a regime."""
    factors = whiten(whole.extraction.factors, whole.rule.center)
    factors = whiten(factors[within.start : within.stop], center=False)
    factors = factors[regime.start - within.start :][: len(regime)]
    if whole.rule.center:
        factors = factors - factors.mean(axis=0)
    variances = np.linalg.eigvalsh(second_moment(factors))
    return int(np.sum(variances > max(_ABSENT * variances[-1], 1e-10)))


def regime_covariance(whole: Segment, regime: Segment) -> Covariance:
    """Return it from the regime's own factors, as far as they stand out from its noise."""
    pooled = whole.extraction.model
    if whole.rule.is_passthrough or not (found := regime.extract(regime.counting_rule)):
        return fit_covariance(pooled, regime.values, pooled.factors(regime.values))
    found = found.leading(count_clear_factors(found.spectrum, found.n_factors))
    # A narrow panel has rows enough for every covariance, and too few series for a model.
    series = regime.all_series(whole.rule)
    has_enough = series is not None and len(regime) > 2 * series.n_factors
    covariance = covariance_of(
        found, whole.rule.center, share=0.0 if has_enough else 1.0
    )
    # A series that stands still here has no part in these factors.
    has_rows = found.moments.counts > len(regime) / 2
    is_still = pooled.support & ~found.model.support & has_rows
    covariance = covariance.shrunk(len(regime), PRIOR_ROWS)
    covariance.groups[is_still] = 0
    covariance.noise[is_still] = LEAST_VARIANCE * pooled.variances[is_still]
    return covariance


def regime_log_densities(
    regimes: list[Regime],
    pooled: FactorModel,
    values: Array,
    n_factors: int | None = None,
) -> Array:
    """Return each row's log-density in each regime, under Student's t.

    A regime has its own number of factors, unless ``n_factors`` is given.
    """
    models = (regime.model(n_factors or regime.n_factors, pooled) for regime in regimes)
    return np.column_stack([m.log_density(values, _DEGREES_OF_FREEDOM) for m in models])
