"""Factors for today: rows count less as they age, by a half-life.

A weighted PCA is a plain one of rows that are scaled by the roots of their weights. To choose
the half-life, each candidate forecasts the covariance of later rows from earlier ones.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import TINY, Array, even_edges, even_sample, inverse_root
from .components import Spectrum
from .covariance import Covariance, covariance_of, fit_covariance, model_share
from .extraction import Extraction, FactorRule
from .model import STILL_VARIANCE, FactorModel
from .moments import column_moments
from .risk import rescaled
from .segment import Segment, Usable
from .views import rescale, select_rows

# Rows that are older by this many half-lives change no digit that matters.
_MEMORY = 30
# The shortest half-life that is tried. Each further one is twice as long.
_SHORTEST = 15


class Today(NamedTuple):
    """A model in the input's units, and the rows that it came from, scaled by any weights."""

    model: FactorModel
    covariance: Covariance
    whole: Segment
    half_life: float | None = None


def fit_today(
    values: Array, kept: Usable, rule: FactorRule, half_life: Any, recent: float | None
) -> Today:
    """Fit the rows that are ``kept``, which are in time order if any half-life is given.

    With a ``recent`` half-life, the covariance is scaled to the volatility of the last rows.
    """
    rows = select_rows(values, kept.rows)
    share = 1.0
    if half_life in (None, "auto"):
        whole = Segment.of(values, rule, kept)
        if half_life == "auto":
            half_life, share = choose_half_life(whole)
    if half_life:
        today = _fit_weighted(rows, rule, half_life)
    else:
        found = whole.extraction
        today = Today(found.model, covariance_of(found, rule.center, share), whole)
    if not recent:
        return today
    means = today.model.mean
    if not rule.center:  # the covariance is about the means all the same
        weights = _weights(len(rows), half_life or np.inf)
        means = column_moments(rows, weights).means
    latest = rows[-int(_MEMORY * recent) :] - means
    scaled = rescaled(today.covariance, latest, _weights(len(latest), recent))
    return today._replace(covariance=scaled)


def _fit_weighted(values: Array, rule: FactorRule, half_life: float) -> Today:
    n_rows = min(len(values), int(_MEMORY * half_life))
    values = select_rows(values, np.arange(len(values) - n_rows, len(values)))
    weights = _weights(n_rows, half_life)
    n_effective = _effective(n_rows, half_life)
    counts, means, variances = column_moments(values, weights)
    # EM would hardly move the loadings of a series that has less of the weight.
    is_stale = counts < 0.02 * counts.max()
    is_used = (variances > 0) & ~is_stale
    mean = means * rule.center
    scale = rule.scale(variances * is_used)
    rows = rescale(
        values,
        means=mean,
        of_rows=np.sqrt(weights / weights.mean()),
        of_columns=is_used / scale,
    )
    as_given = replace(rule, center=False, standardize=False, n_effective=n_effective)
    scaled = Segment.of(rows, as_given)
    model = scaled.extraction.model
    # A series' noise is a mean over its rows, and must be one over their weight.
    coverage = scaled.moments.counts * weights.mean() / counts.clip(TINY)
    noise = model.noise_variance * coverage
    model = model._replace(mean=mean, scale=scale, noise_variance=noise)
    share = model_share(model.support.sum(), n_effective)
    covariance = fit_covariance(
        model, values, factors=model.factors(values), weights=weights, share=share
    )
    return Today(model=model, covariance=covariance, whole=scaled, half_life=half_life)


def choose_half_life(whole: Segment, n_folds: int = 10) -> tuple[float | None, float]:
    """Return the one, or none, by which earlier rows forecast the last third best.

    With it comes the factor model's share in the covariance, should there be none.
    """
    if (n_rows := len(whole)) < 4 * _SHORTEST:
        return None, 1.0
    half_lives = _SHORTEST * 2.0 ** np.arange(int(np.log2(n_rows / _SHORTEST)) + 1)
    edges = n_rows - even_edges(n_rows // 3, n_folds)[::-1]
    alone, blended = _forecast(whole, edges, np.append(np.inf, half_lives))
    # Each is judged with the blend and without, which suits independent noise better.
    plain = alone[0]
    share = 1.0
    if blended[0].mean() > plain.mean():
        plain = blended[0]
        share = model_share(whole.extraction.spectrum.shape[1], n_rows)
    gains = np.vstack([alone[1:], blended[1:]]) - plain
    best = gains.mean(axis=1).argmax()
    # Weights cost precision, so their gain must exceed its standard error.
    is_clear = gains[best].mean() > gains[best].std() / np.sqrt(gains.shape[1])
    return float(half_lives[best % len(half_lives)]) if is_clear else None, share


def _weights(n_rows: int, half_life: Array | float) -> Array:
    return np.exp2(np.arange(1.0 - n_rows, 1) / half_life)


def _effective(n_rows: int, half_life: float) -> int:
    """Return how many equal rows would estimate as well as these weighted ones."""
    rate = np.log(2) / 2 / half_life
    return round(np.tanh(rate * n_rows) / np.tanh(rate)) if rate else n_rows


def _tamed_cells(found: Extraction, most: int = 40) -> Array:
    """Return the ``most`` series that are quick to try, with no gap and no wild row."""
    model = found.model
    used = np.flatnonzero(found.model.support)
    counts = found.moments.counts[used]
    used = used[counts >= 0.9 * np.quantile(counts, max(1 - most / len(used), 0))]
    # They range from the noisiest to the least noisy, whatever the order of the columns.
    noise_shares = model.noise_variance[used] / (model.variances / model.scale**2)[used]
    used = used[np.argsort(noise_shares)]
    used = used[even_sample(len(used), most)]
    cells = (found.values[:, used] - model.mean[used]) / model.scale[used]
    if found.has_gaps:
        noise = np.random.default_rng(0).standard_normal(cells.shape)
        drawn = found.factors @ model.loadings[used].T
        drawn += noise * model.noise_variance[used] ** 0.5
        cells = np.where(np.isnan(cells), drawn, cells)
    cells = (cells - cells.mean(axis=0)) / cells.std(axis=0)
    sizes = np.linalg.norm(cells, axis=1, keepdims=True) + TINY
    cells *= np.minimum(np.quantile(sizes, 0.99) / sizes, 1)
    return (cells / cells.std(axis=0).clip(TINY)).clip(-6, 6)


def _forecast(whole: Segment, edges: Array, half_lives: Array) -> Array:
    """Return each row's log-density from the first edge on, given the earlier folds.

    The first axis has the factor model and the blend, and the second the half-lives.
    """
    cells = _tamed_cells(whole.extraction)
    n_series = whole.extraction.spectrum.shape[1]
    rows = np.column_stack([np.ones(len(cells)), cells])
    densities = []
    sums = np.zeros((len(half_lives), rows.shape[1], rows.shape[1]))
    for old, start, stop in zip([0, *edges], edges, edges[1:], strict=False):
        for each, half_life in zip(sums, half_lives, strict=True):
            fresh = rows[old:start] * _weights(start - old, 2 * half_life)[:, None]
            each *= 0.5 ** ((start - old) / half_life)
            each += fresh.T @ fresh
        means = sums[:, :1, 1:] / sums[:, :1, :1]
        samples = sums[:, 1:, 1:] / sums[:, :1, :1] - means * means.swapaxes(1, 2)
        samples += STILL_VARIANCE * np.eye(cells.shape[1])
        counts = [_effective(start, half_life) for half_life in half_lives]
        models = _factor_models(samples, counts, whole.rule)
        shares = np.array([model_share(n_series, n) for n in counts])[:, None, None]
        both = models, shares * models + (1 - shares) * samples
        roots = np.array([[inverse_root(matrix) for matrix in each] for each in both])
        errors = roots @ (cells[start:stop] - means).swapaxes(1, 2)
        volumes = np.log(np.einsum("...ii->...i", roots)).sum(axis=-1, keepdims=True)
        densities.append(volumes - (errors**2).sum(axis=-2) / 2)
    return np.concatenate(densities, axis=-1)


def _factor_models(samples: Array, counts: list[int], rule: FactorRule) -> Array:
    """Return the covariance of the factor model of each sample covariance."""
    variances = np.einsum("kii->ki", samples)
    size = samples.shape[-1]
    deviations = np.sqrt(variances)[..., None]
    values, vectors = np.linalg.eigh(samples / deviations / deviations.swapaxes(1, 2))
    for each, n_rows in zip(values, counts, strict=True):
        spectrum = Spectrum(eigenvalues=each[::-1], total=size, shape=(n_rows, size))
        n_factors = max(rule.count(spectrum), 1)
        each[:-n_factors] = 0.0
    loadings = deviations * vectors * np.sqrt(values)[:, None]
    models = loadings @ loadings.swapaxes(1, 2)
    models[:, range(size), range(size)] = variances + STILL_VARIANCE
    return models
