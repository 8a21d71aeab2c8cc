"""Which series' loadings changed at a break.

Each series is regressed on one set of factors in both regimes. Separate factors would
not do: in real panels the weaker ones are other mixtures in each, and all seem to move.
"""

from dataclasses import replace

import numpy as np
from scipy import stats

from .._factors import (
    Array,
    FactorRule,
    Panel,
    block_slices,
    column_moments,
    extract_factors,
    inverse_grams,
    least_squares_factors,
    observed_gram,
    principal_components,
    without_step,
)

# Series this unlikely to have stayed are kept out of the factors, which they would bend.
_SUSPECT = 0.02
# The set of suspects settles in a few rounds.
_ROUNDS = 4
# Autocorrelations count up to the first lag where their mean product is below this.
_NEGLIGIBLE, _MAX_LAG = 0.01, 24
# A quiet row counts at most ten times as much as a typical one.
_LEAST_VARIANCE = 0.1


def loading_changes(values: Array, row: int, rule: FactorRule) -> tuple[Array, Array]:
    """Return a score statistic and a p-value for each series, or NaN if it has none."""
    size = max(_count(part, rule) for part in (values[:row], values[row:]))
    (n_before, _, before), (n_after, _, after) = map(
        column_moments, (values[:row], values[row:])
    )
    is_usable = (np.minimum(n_before, n_after) > size + 1) & (before > 0) & (after > 0)
    if is_usable.sum() < 2 * size + 3:
        raise ValueError(
            f"Following {size} factor(s) across a break takes at least {2 * size + 3} "
            f"series that vary in both regimes; got {is_usable.sum()}. Pass a wider panel."
        )
    columns = np.flatnonzero(is_usable)
    centred = without_step(values, row)
    scale = np.sqrt(
        (n_before * before + n_after * after) / np.maximum(n_before + n_after, 1)
    )
    panel = Panel(
        centred, np.arange(len(values)), columns, np.zeros(len(columns)), scale[columns]
    )
    is_steady = np.ones(len(columns), dtype=bool)
    for _ in range(_ROUNDS):
        scores, chances = _test_each(
            panel, row, _steady_factors(panel, is_steady, size)
        )
        is_steady, previous = chances >= min(_SUSPECT, np.median(chances)), is_steady
        if np.array_equal(is_steady, previous):
            break
    statistics, pvalues = np.full((2, len(is_usable)), np.nan)
    statistics[columns], pvalues[columns] = (
        scores,
        np.maximum(chances, np.finfo(float).tiny),
    )
    return statistics, pvalues


def adjust_pvalues(pvalues: Array) -> Array:
    """Control the false discovery rate (Benjamini and Hochberg), passing over NaN."""
    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    adjusted[known] = stats.false_discovery_control(pvalues[known])
    return adjusted


def _count(values: Array, rule: FactorRule) -> int:
    found = extract_factors(values, rule)
    # Serially correlated errors fool most criteria, though not Onatski's.
    n_clear = replace(rule, n_factors="ed").count(found.spectrum)
    return n_clear if 0 < n_clear < found.n_factors else found.n_factors


def _steady_factors(panel: Panel, is_steady: Array, size: int) -> tuple[Array, Array]:
    """Return the factors of the steady series, and each row's weight."""
    steady = replace(
        panel,
        columns=panel.columns[is_steady],
        mean=panel.mean[is_steady],
        scale=panel.scale[is_steady],
    )

    def read(rows: slice, columns: slice) -> Array:
        return np.nan_to_num(steady.read(rows, columns))

    directions = principal_components(
        read, steady.shape, size, lambda s: min(size, s.rank)
    ).directions
    factors, variances = np.nan_to_num(least_squares_factors(steady, directions)), []
    for rows, block in steady.row_blocks():
        squares = (block - factors[rows] @ directions.T) ** 2
        variances.append(
            np.nansum(squares, axis=1) / np.maximum((~np.isnan(block)).sum(axis=1), 1)
        )
    variance = np.concatenate(variances)
    relative = variance / max(variance.mean(), np.finfo(float).tiny)
    return factors / factors.std(axis=0), 1 / np.maximum(relative, _LEAST_VARIANCE)


def _test_each(
    panel: Panel, row: int, model: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Test each series' coefficients on the factors, robustly to its own volatility."""
    factors, weights = model
    root, (n_rows, size) = np.sqrt(weights)[:, None], factors.shape
    factors, results = factors * root, []
    for columns in block_slices(panel.shape[1], n_rows + size**2):
        series = (panel.read(slice(None), columns) * root).T
        observed, series = ~np.isnan(series), np.nan_to_num(series)
        inverse = inverse_grams(observed, factors)
        errors = (
            series - np.einsum("ijk,ik->ij", inverse, series @ factors) @ factors.T
        ) * observed
        share = observed_gram(observed[:, :row], factors[:row]) @ inverse
        rest = np.eye(size) - share
        variance = (
            rest
            @ observed_gram(errors[:, :row] ** 2, factors[:row])
            @ rest.swapaxes(1, 2)
        )
        variance += (
            share
            @ observed_gram(errors[:, row:] ** 2, factors[row:])
            @ share.swapaxes(1, 2)
        )
        scores = errors[:, :row] @ factors[:row]
        statistics = np.einsum(
            "ij,ijk,ik->i", scores, np.linalg.pinv(variance, hermitian=True), scores
        )
        results.append((statistics, _autocorrelations(errors)))
    statistics, own = (np.concatenate(parts) for parts in zip(*results, strict=True))
    statistics /= _inflation(own, _autocorrelations(factors.T).mean(axis=0))
    return statistics, stats.chi2.sf(statistics, size)


def _autocorrelations(series: Array) -> Array:
    """Return each row's autocorrelations at lags 1, 2, ..."""
    lags = range(1, min(_MAX_LAG, series.shape[1] // 4) + 1)
    products = [
        np.einsum("it,it->i", series[:, lag:], series[:, :-lag]) for lag in lags
    ]
    squares = np.einsum("it,it->i", series, series) + np.finfo(float).tiny
    return np.array(products).reshape(-1, len(series)).T / squares[:, None]


def _inflation(errors: Array, factors: Array) -> Array:
    """Return the long-run variance of factor times error, over its variance."""
    products = errors * factors
    n_lags = int(np.append(np.abs(products).mean(axis=0) < _NEGLIGIBLE, True).argmax())
    return np.maximum(1 + 2 * products[:, :n_lags].sum(axis=1), 1.0)
