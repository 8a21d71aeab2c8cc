"""Which series' loadings changed at a break.

Each series is regressed on one set of factors in both regimes. Separate factors would
not do: in real panels the weaker ones are other mixtures in each, and all seem to move.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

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
from .._statistics import second_moment

FEWEST_SERIES = 3
# Series this unlikely to have stayed are kept out of the factors, which they would bend.
_SUSPECT = 0.02
# The factors come from at most this many series: more would add only time.
_MOST_SAMPLED = 1000
# The set of suspects settles in a few rounds.
_ROUNDS = 4
# Autocorrelations count up to the first lag where their mean product is below this.
_NEGLIGIBLE, _MAX_LAG = 0.01, 24
# In a narrow panel a series can be a factor by itself, and what is left of it is no evidence.
_LEAST_NOISE = 1e-3
# A quiet row counts at most ten times as much as a typical one.
_LEAST_VARIANCE = 0.1


class SeriesChanges(NamedTuple):
    """For each series, or NaN if it cannot be tested."""

    statistic: Array
    pvalue: Array
    size: Array
    exposure_before: Array  # its loading on the first factor, in the input's units
    exposure_after: Array


@dataclass(frozen=True)
class Comparison:
    """The series on both sides of ``row``, and the factors of those that did not move."""

    panel: Panel
    row: int
    factors: Array
    weights: Array  # of the rows

    @classmethod
    def of(cls, values: Array, row: int, rule: FactorRule) -> "Comparison | None":
        """Find the factors, unless too few series vary on both sides."""
        (n_before, _, before), (n_after, _, after) = map(
            column_moments, (values[:row], values[row:])
        )
        varies, n_rows = (before > 0) & (after > 0), np.minimum(n_before, n_after)
        if varies.sum() < FEWEST_SERIES:
            return None
        step = -(-varies.sum() // _MOST_SAMPLED)
        some = values[:, varies.argmax() % step :: step]  # a view, as rows may be many
        size = max(_count(part, rule) for part in (some[:row], some[row:]))
        # Half of the series must be able to carry the factors, and each side to fit them.
        size = max(
            min(size, (varies.sum() - 3) // 2, int(np.median(n_rows[varies])) // 2), 1
        )
        columns = np.flatnonzero(varies & (n_rows > size + 1))
        if len(columns) < FEWEST_SERIES:
            return None
        squares, counts = n_before * before + n_after * after, n_before + n_after
        scale = np.sqrt(squares[columns] / counts[columns])
        panel = Panel(
            without_step(values, row), np.arange(len(values)), columns, 0 * scale, scale
        )
        judged = _of_series(panel, slice(None, None, step))
        is_steady = np.ones(judged.shape[1], dtype=bool)
        for _ in range(_ROUNDS - 1):
            model = _steady_factors(_of_series(judged, is_steady), size)
            chances = _test_each(judged, row, model)[1]
            previous = is_steady
            is_steady = chances >= min(_SUSPECT, np.median(chances))
            if np.array_equal(is_steady, previous):
                return cls(panel, row, *model)
        return cls(panel, row, *_steady_factors(_of_series(judged, is_steady), size))

    @property
    def sizes(self) -> Array:
        """Return the root mean square change in each common part, over the deviation."""
        change = self._loadings[1] - self._loadings[0]
        squares = np.einsum("ij,jk,ik->i", change, second_moment(self.factors), change)
        return self._for_all(np.sqrt(np.maximum(squares, 0)))

    def changes(self, first_factor: Array) -> SeriesChanges:
        """Test and measure each series. Exposures take their sign from ``first_factor``."""
        statistics, pvalues = _test_each(
            self.panel, self.row, (self.factors, self.weights)
        )
        sign = np.copysign(1, np.nansum(self.factors[:, 0] * first_factor))
        before, after = sign * self._loadings[..., 0] * self.panel.scale
        return SeriesChanges(
            self._for_all(statistics),
            self._for_all(np.maximum(pvalues, np.finfo(float).tiny)),
            self.sizes,
            self._for_all(before),
            self._for_all(after),
        )

    @cached_property
    def _loadings(self) -> Array:
        """Return each series' coefficients on the factors, before and after."""
        panel, (n_rows, size) = self.panel, self.factors.shape
        loadings = np.empty((2, panel.shape[1], size))
        for side, rows in zip(
            loadings, (slice(self.row), slice(self.row, None)), strict=True
        ):
            factors, weights = self.factors[rows], self.weights[rows]
            for columns in block_slices(panel.shape[1], 2 * n_rows + size**2):
                series = panel.read(rows, columns).T
                is_gap = np.isnan(series)
                seen = ~is_gap if is_gap.any() else ~is_gap[:1]
                products = np.where(is_gap, 0.0, series) @ (factors * weights[:, None])
                side[columns] = (
                    inverse_grams(seen * weights, factors) @ products[..., None]
                )[..., 0]
        return loadings

    def _for_all(self, own: Array) -> Array:
        result = np.full(self.panel.values.shape[1], np.nan)
        result[self.panel.columns] = own
        return result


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


def _of_series(panel: Panel, chosen: Array | slice) -> Panel:
    return replace(
        panel,
        columns=panel.columns[chosen],
        mean=panel.mean[chosen],
        scale=panel.scale[chosen],
    )


def _steady_factors(steady: Panel, size: int) -> tuple[Array, Array]:
    """Return the factors of the steady series, and each row's weight."""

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
        squares = errors**2
        shortfall = _LEAST_NOISE - squares.mean(axis=1, keepdims=True)
        squares += observed * shortfall.clip(0)
        variance = (
            rest @ observed_gram(squares[:, :row], factors[:row]) @ rest.swapaxes(1, 2)
        )
        variance += (
            share
            @ observed_gram(squares[:, row:], factors[row:])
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
