"""From a panel to its factors: the steps in order."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ._components import Components, Spectrum, is_truncated, principal_components
from ._criteria import EXTRA_EIGENVALUES, candidate_limit, choose_n_factors
from ._gaps import components_with_gaps
from ._model import FactorModel, least_squares_factors
from ._panel import Panel, column_moments, observed_per_row
from ._passthrough import independent_columns
from ._typing import Array

# The least noise variance, as a share of a column's variance.
_NOISE_FLOOR = 1e-8


class NoVariationError(ValueError):
    """No column of the panel takes two different values."""


@dataclass(frozen=True)
class FactorRule:
    """How to extract factors: a number, a criterion's name, or ``"passthrough"``."""

    n_factors: int | str
    max_factors: int
    center: bool
    standardize: bool

    @property
    def is_passthrough(self) -> bool:
        return self.n_factors == "passthrough"

    @property
    def n_eigenvalues(self) -> int:
        """Return how many eigenvalues to compute."""
        most = self.max_factors if isinstance(self.n_factors, str) else self.n_factors
        return most + EXTRA_EIGENVALUES

    def count(self, spectrum: Spectrum) -> int:
        """Return the number of factors that the rule asks for, which may be 0."""
        if isinstance(self.n_factors, str):
            return choose_n_factors(spectrum, self.n_factors, self.max_factors)
        return min(self.n_factors, spectrum.rank)


@dataclass(frozen=True)
class Extraction:
    """The factors of the usable ``rows`` of a panel, and how they were found."""

    model: FactorModel
    rows: Array
    factors: Array
    spectrum: Spectrum
    n_found: int  # can be 0, though one factor is always kept
    has_gaps: bool
    is_capped: bool  # the criterion chose its largest candidate
    column_counts: Array
    column_means: Array
    column_variances: Array
    # Leading directions, maybe more than the factors, and without gaps their scores.
    directions: Array
    scores: Array | None

    @property
    def n_factors(self) -> int:
        return self.factors.shape[1]

    def factors_of_all_rows(self, values: Array) -> Array:
        """Return what the model gives for the fitted ``values``, usable or not."""
        if self.has_gaps or len(self.rows) < len(values):
            return self.model.factors(values)
        return self.factors

    def panel(self, values: Array) -> Panel:
        """Return the usable part of the fitted ``values``, standardised."""
        return replace(self.model.panel(values), rows=self.rows)

    def leading(self, values: Array, n_factors: int) -> "Extraction":
        """Return the model with another number of factors, as far as `directions` go.

        With gaps, these stay filled as they were.
        """
        directions, panel = self.directions[:, :n_factors], self.panel(values)
        if directions.shape[1] == self.n_factors:
            return self
        scores = _scores(panel, directions) if self.scores is None else self.scores
        factors, loadings = _identify(scores[:, :n_factors], directions)
        return self._fitted(panel, factors, loadings)

    def _fitted(
        self, panel: Panel, factors: Array, loadings: Array, is_exact: bool = False
    ) -> "Extraction":
        """Put in the factors, their loadings, and the noise that they leave."""
        used, n_columns = panel.columns, len(self.column_means)
        variances = self.column_variances[used] / panel.scale**2
        if is_exact:
            noise = np.zeros(len(used))
        elif self.has_gaps:
            noise = (
                _squared_residuals(panel, factors, loadings) / self.column_counts[used]
            )
        else:
            offsets = (self.column_means[used] - panel.mean) / panel.scale
            noise = variances + offsets**2 - (loadings**2).sum(axis=1)
        model = self.model._replace(
            loadings=np.zeros((n_columns, factors.shape[1])),
            noise_variance=np.zeros(n_columns),
        )
        model.loadings[used] = loadings
        model.noise_variance[used] = np.maximum(noise, _NOISE_FLOOR * variances)
        return replace(self, model=model, factors=factors)


def extract_factors(
    values: Array, rule: FactorRule, depth: Callable[[int], int] = int
) -> Extraction:
    """Fit the factor model, leaving out empty rows and columns that do not vary.

    ``depth`` maps the number of factors to the most that `leading` will be asked for.
    """
    counts, means, variances = column_moments(values)
    columns = np.flatnonzero(variances > 0)
    rows = np.arange(len(values))
    if len(columns) and counts[columns].min() < len(values):
        # Columns that stand for factors have no loadings to fill a gap from.
        needed = len(columns) if rule.is_passthrough else 1
        rows = np.flatnonzero(observed_per_row(values, columns) >= needed)
    if len(columns) == 0 or len(rows) < 2:
        raise NoVariationError(
            "X has nothing to extract factors from: it needs a column that is not "
            "constant, and at least 2 usable rows."
        )
    mean = means * rule.center
    scale = np.sqrt(np.where(rule.standardize & (variances > 0), variances, 1.0))
    panel = Panel(values, rows, columns, mean[columns], scale[columns])
    has_gaps = bool(counts[columns].min() < len(rows))
    if rule.is_passthrough:
        panel, scores, found = _pass_through(panel, rule.center)
        factors, loadings = scores, found.directions
    else:
        panel, found = _decompose(panel, rule, has_gaps, depth)
        kept = found.directions[:, : max(found.n_found, 1)]
        scores = _scores(panel, kept if has_gaps else found.directions)
        factors, loadings = _identify(scores[:, : kept.shape[1]], kept)

    spectrum, n_found, directions = found
    support, used = np.isin(np.arange(len(mean)), panel.columns), panel.columns
    mean[used] = panel.mean
    is_capped = (
        isinstance(rule.n_factors, str)
        and not rule.is_passthrough
        and 0 < n_found == candidate_limit(rule.max_factors, spectrum.shape)
    )
    extraction = Extraction(
        FactorModel(support, mean, scale, np.empty(0), np.empty(0)),
        rows,
        factors,
        spectrum,
        n_found,
        has_gaps,
        is_capped,
        counts,
        means,
        variances,
        directions,
        None if has_gaps else scores,
    )
    return extraction._fitted(panel, factors, loadings, rule.is_passthrough)


def _pass_through(panel: Panel, center: bool) -> tuple[Panel, Array, Components]:
    factors = panel.read(slice(None), slice(None))
    kept = independent_columns(factors, center)
    if len(kept) == 0:
        raise NoVariationError("X is constant on the rows that have no gap.")
    factors = factors[:, kept]
    panel = Panel(
        panel.values,
        panel.rows,
        panel.columns[kept],
        panel.mean[kept],
        panel.scale[kept],
    )
    values = np.linalg.svd(factors, compute_uv=False) ** 2 / len(factors)
    spectrum = Spectrum(values, values.sum(), panel.shape)
    return panel, factors, Components(spectrum, len(kept), np.eye(len(kept)))


def _decompose(
    panel: Panel, rule: FactorRule, has_gaps: bool, depth: Callable[[int], int]
) -> tuple[Panel, Components]:
    n_values = rule.n_eigenvalues
    if has_gaps or is_truncated(panel.shape, n_values):
        panel = replace(panel, is_read_often=True)
    if has_gaps:
        found, offset = components_with_gaps(
            panel, n_values, rule.count, rule.center, depth
        )
        panel = replace(panel, mean=panel.mean + offset * panel.scale)
    else:
        found = principal_components(
            panel.read, panel.shape, n_values, rule.count, depth
        )
    return panel, found._replace(directions=np.linalg.qr(found.directions)[0])


def _scores(panel: Panel, directions: Array) -> Array:
    return np.nan_to_num(least_squares_factors(panel, directions))


def _identify(scores: Array, directions: Array) -> tuple[Array, Array]:
    """Rotate to ``G'G / T = I`` and diagonal ``L'L`` (eq. 3.1), and fix the signs."""
    left, sizes, right = np.linalg.svd(scores, full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    factors = left[:, kept] * np.sqrt(len(scores))
    loadings = directions @ right[kept].T * sizes[kept] / np.sqrt(len(scores))
    # The largest loading is positive. Of those tied up to rounding, the first counts.
    sizes = np.abs(loadings)
    largest = (sizes >= (1 - 1e-9) * sizes.max(axis=0)).argmax(axis=0)
    signs = np.sign(loadings[largest, np.arange(loadings.shape[1])])
    return factors * signs, loadings * signs


def _squared_residuals(panel: Panel, factors: Array, loadings: Array) -> Array:
    total = np.zeros(panel.shape[1])
    for rows, block in panel.row_blocks():
        total += np.nansum((block - factors[rows] @ loadings.T) ** 2, axis=0)
    return total
