"""Which series' loadings changed at a break."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._factors import Array, Extraction, FactorRule, extract_factors

_ALIGNMENT_STEPS = 30


class _Loadings(NamedTuple):
    """One regime's loadings in the input's units, with their sampling variances."""

    estimates: Array
    variances: Array
    degrees_of_freedom: Array


def loading_changes(
    before: Array, after: Array, rule: FactorRule
) -> tuple[Array, Array]:
    """Return a Wald statistic and a p-value for each series, or NaN if it has none.

    Each regime's factors are known only up to a rotation. The rotation that fits
    most series is taken as no change, and each series is tested against it.
    """
    regimes = [_regime_loadings(values, rule) for values in (before, after)]
    # Predicting the larger set from the smaller makes a lost factor a change.
    source, target = sorted(regimes, key=lambda regime: regime.estimates.shape[1])
    degrees = np.minimum(source.degrees_of_freedom, target.degrees_of_freedom)
    usable, size = degrees > 0, target.estimates.shape[1]
    if usable.sum() < 2 * size + 3:
        raise ValueError(
            f"Aligning {size} factor(s) across a break takes at least {2 * size + 3} "
            f"series that vary in both regimes; got {usable.sum()}. Pass a wider panel."
        )
    source, target = (_Loadings(*(a[usable] for a in r)) for r in (source, target))
    statistics = np.full(len(usable), np.nan)
    statistics[usable] = _aligned_distances(source, target)
    pvalues = stats.f.sf(statistics / size, size, np.maximum(degrees, 1))
    return statistics, np.maximum(pvalues, np.finfo(float).tiny)


def adjust_pvalues(pvalues: Array) -> Array:
    """Control the false discovery rate (Benjamini and Hochberg), passing over NaN."""
    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    adjusted[known] = stats.false_discovery_control(pvalues[known])
    return adjusted


def _regime_loadings(values: Array, rule: FactorRule) -> _Loadings:
    found = extract_factors(values, rule)
    # Serially correlated errors fool most criteria, though not Onatski's, and every
    # series would seem to have changed on a spurious factor.
    n_clear = replace(rule, n_factors="ed").count(found.spectrum)
    if 0 < n_clear < found.n_factors:
        found = extract_factors(values, replace(rule, n_factors=n_clear))
    model, factors = found.model, found.factors
    degrees = (found.column_counts - found.n_factors - rule.center) * model.support
    # The long-run variance of factor times error, were both AR(1).
    persistence = np.outer(
        _error_autocorrelations(values, found),
        np.mean(factors[1:] * factors[:-1], axis=0),
    ).clip(-0.9, 0.9)
    noise = model.noise_variance * model.scale**2 / np.maximum(degrees, 1)
    variances = noise[:, None] * (1 + persistence) / (1 - persistence)
    return _Loadings(model.loadings * model.scale[:, None], variances, degrees)


def _error_autocorrelations(values: Array, found: Extraction) -> Array:
    model = found.model
    factors = np.zeros((len(values), found.n_factors))
    factors[found.rows] = found.factors
    lagged = np.zeros(model.support.sum())
    for rows, block in model.panel(values).row_blocks():
        errors = block - factors[rows] @ model.loadings[model.support].T
        lagged += np.nansum(errors[1:] * errors[:-1], axis=0)
    correlations = np.zeros(len(model.support))
    correlations[model.support] = (
        lagged / (model.noise_variance * found.column_counts)[model.support]
    )
    return correlations


def _aligned_distances(source: _Loadings, target: _Loadings) -> Array:
    """Regress one set of loadings on the other, leaving out the series that moved."""
    n_series, size = target.estimates.shape
    weights = 1 / np.sqrt(
        (source.variances.mean(1) + target.variances.mean(1))[:, None]
    )
    inputs, outputs = source.estimates * weights, target.estimates * weights
    kept = np.ones(n_series, dtype=bool)
    # Settle on the better-fitting half, then take back all that agree with it.
    for cut in (0.0, stats.chi2.isf(0.01, size)):
        for _ in range(_ALIGNMENT_STEPS):
            rotation = np.linalg.lstsq(inputs[kept], outputs[kept], rcond=None)[0]
            residuals = target.estimates - source.estimates @ rotation
            covariances = np.einsum(
                "ia,ab,ac->ibc", source.variances, rotation, rotation
            )
            covariances += target.variances[:, :, None] * np.eye(size)
            solved = np.linalg.solve(covariances, residuals[..., None])[..., 0]
            distances = (residuals * solved).sum(axis=1)
            kept, previous = distances <= max(cut, np.median(distances)), kept
            if np.array_equal(kept, previous):
                break
    return distances
