"""The covariance of the series, from their factors.

A series is judged by the factors on the rows that it has, and the factors by all rows. So
one that missed a crisis gets the risk that it would have had.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, Pair, block_slices, solve_each, symmetric_power
from .._records import stored
from .extraction import Extraction
from .model import LEAST_VARIANCE, FactorModel
from .pairs import Pairs, find_pairs, telling_rows
from .panel import Panel, observed_per_row
from .ragged import expected_factors
from .views import select_rows

# A series with gaps needs this many rows, or half of all, to tell its risk.
_FEWEST_ROWS = 30
# A matrix of this many series takes 800 MB.
MAX_COVARIANCE_SERIES = 10_000
# A correlation of the residuals is kept if it clearly exceeds the first. A blend has the
# weaker ones from the sample already. Both were tuned on forecasts of real panels.
_LEAST_PAIR = 0.1
_LEAST_PAIR_IN_BLEND = 0.4


@stored
class Covariance(NamedTuple):
    """``loadings @ loadings.T``, and the noise's. Each column of the input has a row."""

    loadings: Array
    noise: Array
    # Series of different groups were never seen together. Those with too few rows have -1.
    groups: Array
    pairs: Pairs | None = None  # whose noise is correlated

    @classmethod
    def of_model(cls, model: FactorModel) -> "Covariance":
        """Return a model's own."""
        loadings = model.loadings * model.scale[:, None]
        groups = np.where(model.support, 0, -1)
        return cls(loadings, model.noise_variance * model.scale**2, groups)

    @property
    def variances(self) -> Array:
        return (self.loadings**2).sum(axis=1) + self.noise

    def matrix(self, used: Array) -> Array:
        """Return that of some columns, with NaN between groups."""
        loadings = self.loadings[used]
        groups = self.groups[used]
        matrix = loadings @ loadings.T
        noise = self.noise[used]
        matrix[np.diag_indices(len(matrix))] += noise
        if self.pairs:
            members, correlations = self.pairs.correlations()
            np.fill_diagonal(correlations, 0)
            is_used = used[members]
            places = (np.cumsum(used) - 1)[members[is_used]]
            deviations = np.sqrt(noise[places])
            for place, row in zip(places, np.flatnonzero(is_used), strict=True):
                own = correlations[row, is_used] * deviations
                matrix[place, places] += own * np.sqrt(noise[place])
        if len(np.unique(groups)) > 1:
            matrix[groups[:, None] != groups] = np.nan
        return matrix

    def shrunk(self, n_rows: int, prior_rows: int) -> "Covariance":
        """Pull each series' share of noise to the typical one, and keep its variance."""
        variances = self.variances
        n_free = max(n_rows - self.loadings.shape[1] - 1, 0)
        is_known = (self.groups >= 0) & (variances > 0)
        if not is_known.any():
            return self
        shares = self.noise / np.where(is_known, variances, np.inf)
        common = np.maximum(1 - shares, LEAST_VARIANCE)
        typical = np.median(shares[is_known])
        shares = (n_rows * shares + prior_rows * typical) / (n_free + prior_rows)
        totals = common + shares
        loadings = self.loadings / np.sqrt(totals)[:, None]
        return self._replace(loadings=loadings, noise=variances * shares / totals)


def covariance_of(found: Extraction, center: bool, share: float = 1.0) -> Covariance:
    """Return that of the rows of an extraction. Plain components are the regressions."""
    if found.has_gaps or not center or share < 1:
        return fit_covariance(found.model, found.values, found.factors, share=share)
    model = found.model
    slopes = model.loadings[model.support]
    pairs = _pairs(
        found.panel,
        design=found.factors,
        weights=np.ones(len(found.values)),
        slopes=slopes,
        least=_LEAST_PAIR,
    )
    return Covariance.of_model(model)._replace(pairs=pairs)


def fit_covariance(
    model: FactorModel,
    values: Array,
    factors: Array,
    weights: Array | None = None,
    share: float = 1.0,
) -> Covariance:
    """Regress the series of a ``model`` on the ``factors`` of these rows.

    The newest row has a weight of 1. The model has this ``share`` in the result, and the
    sample covariance has the rest.
    """
    panel = model.panel(values)
    n_columns = values.shape[1]
    weights = np.ones(len(values)) if weights is None else weights
    factors, covariances = expected_factors(model, panel, np.nan_to_num(factors))
    design = np.column_stack([np.ones(len(values)), factors])
    counts, slopes, noise = _regress(panel, design, weights)
    groups = np.full(n_columns, -1)
    is_told = counts >= min(max(_FEWEST_ROWS, 2 * design.shape[1]), weights.sum() / 2)
    loadings = np.zeros((len(slopes), factors.shape[1]))
    for number, (rows, members) in enumerate(_groups(panel, is_told, factors.shape[1])):
        spread = np.cov(design[rows, 1:].T, aweights=weights[rows], ddof=0)
        spread = spread + np.average(covariances[rows], axis=0, weights=weights[rows])
        loadings[members] = slopes[members, 1:] @ symmetric_power(spread, power=0.5)
        groups[panel.columns[members]] = number
    if share < 1:
        root = _residual_root(panel, design, weights, slopes, counts)
        loadings = np.hstack([loadings, np.sqrt(1 - share) * root])
    result = Covariance(
        loadings=np.zeros((n_columns, loadings.shape[1])),
        noise=np.zeros(n_columns),
        groups=groups,
    )
    result.loadings[panel.columns] = loadings * panel.scale[:, None]
    result.noise[panel.columns] = share * noise * panel.scale**2
    least = LEAST_VARIANCE * np.maximum(result.variances, model.variances)
    least_pair = _LEAST_PAIR_IN_BLEND if share < 1 else _LEAST_PAIR
    return result._replace(
        noise=np.maximum(result.noise, least),
        pairs=_pairs(panel, design, weights, slopes, least=least_pair),
    )


def model_share(n_series: int, n_effective: float) -> float:
    """Return the factor model's share in a blend. The sample's grows with its rows."""
    return min(1.0, 3 * n_series / (n_series + n_effective))


def _pairs(
    panel: Panel, design: Array, weights: Array, slopes: Array, least: float
) -> Pairs | None:
    """Return the clear pairs among the residuals of a regression on the ``design``."""
    if panel.shape[1] > MAX_COVARIANCE_SERIES:
        return None
    rows = telling_rows(weights, n_series=panel.shape[1])
    some = replace(panel, values=select_rows(panel.values, rows))
    errors = some.read(slice(None), slice(None)) - design[rows] @ slopes.T
    # What is left of a series that the factors give exactly is rounding error.
    is_exact = np.fmax.reduce(errors**2) < LEAST_VARIANCE * np.sum(slopes**2, axis=1)
    errors[:, is_exact] = 0.0
    return find_pairs(errors, weights=weights[rows], columns=panel.columns, least=least)


def _regress(panel: Panel, design: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return each series' weight of rows, its coefficients, and the variance left."""
    n_series = panel.shape[1]
    size = design.shape[1]
    grams = np.zeros((n_series, size**2))
    cross = np.zeros((n_series, size))
    squares = np.zeros(n_series)
    for rows in block_slices(len(design), n_series + size**2):
        block = panel.read(rows, slice(None))
        x = design[rows]
        weighted = x * weights[rows, None]
        is_gap = np.isnan(block)
        products = (weighted[:, :, None] * x[:, None]).reshape(len(x), -1)
        grams += products.sum(axis=0)
        if is_gap.any():
            grams -= is_gap.T @ products
            block = np.where(is_gap, 0.0, block)
        cross += block.T @ weighted
        squares += weights[rows] @ block**2
    counts = grams[:, 0]
    ridge = 1e-11 * weights.sum() * np.eye(size)
    slopes = solve_each(grams.reshape(-1, size, size) + ridge, cross)
    return counts, slopes, (squares - (slopes * cross).sum(axis=1)) / counts.clip(TINY)


def _residual_root(
    panel: Panel, design: Array, weights: Array, slopes: Array, counts: Array
) -> Array:
    """Return a root of the residuals' covariance, to which a gap adds nothing."""
    products = np.zeros((len(slopes), len(slopes)))
    for rows, block in panel.row_blocks():
        errors = np.nan_to_num(block - design[rows] @ slopes.T)
        products += errors.T @ (errors * weights[rows, None])
    return symmetric_power(products, power=0.5) / np.sqrt(counts.clip(TINY))[:, None]


def _groups(panel: Panel, is_left: Array, n_factors: int) -> Iterator[Pair]:
    """Yield the rows and the series of each set that shared rows tie together."""

    def per_row(series: Array) -> Array:
        return observed_per_row(panel.values, panel.columns[series])

    def per_series(rows: Array) -> Array:
        blocks = (block[rows[at]] for at, block in panel.row_blocks())
        return np.sum([np.sum(~np.isnan(block), axis=0) for block in blocks], axis=0)

    all_rows = np.ones(panel.shape[0], dtype=bool)
    totals = per_series(all_rows)
    if np.all(totals[is_left] > len(all_rows) * 0.75):
        yield all_rows, is_left
        return
    # A row belongs to a group if enough of its cells do to tell the group's factors.
    needed = np.clip(per_row(is_left) / 2, 1, n_factors + 2)
    while len(left := np.flatnonzero(is_left)):
        typical = left[np.argsort(totals[left])[len(left) // 2]]
        members = np.arange(len(totals)) == typical
        rows = per_row(members) > 0
        while (joining := is_left & ~members & (per_series(rows) >= totals / 10)).any():
            members |= joining
            rows |= per_row(members) >= needed
        yield rows, members
        is_left = is_left & ~members
