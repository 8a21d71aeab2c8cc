"""From a panel to its factors.

The columns that vary are standardised, their principal components are found, and a rule
counts those that are factors. Some further components are kept, so that a test can try
another number of factors without a new pass over the panel.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from .._arrays import Array, Pair
from .._records import stored
from . import criteria
from .components import (
    Components,
    Depth,
    Spectrum,
    factors_only,
    is_truncated,
    leading_spectrum,
    principal_components,
)
from .gaps import components_with_gaps
from .model import LEAST_VARIANCE, FactorModel, least_squares_factors
from .moments import Moments
from .panel import Panel
from .passthrough import independent_columns


class NoVariationError(ValueError):
    """No column of the panel takes two different values."""


@stored
@dataclass(frozen=True)
class FactorRule:
    """How to extract factors: a number, a criterion's name, or ``"passthrough"``."""

    n_factors: int | str
    max_factors: int
    center: bool
    standardize: bool
    n_effective: int | None = None  # of weighted rows, by which a criterion goes
    is_named: bool = True  # the caller chose the criterion, and gets its own answers
    is_rough: bool = False  # EM may stop early

    @property
    def is_passthrough(self) -> bool:
        return self.n_factors == "passthrough"

    @property
    def n_eigenvalues(self) -> int:
        """Return how many eigenvalues to compute."""
        most = self.max_factors if isinstance(self.n_factors, str) else self.n_factors
        return most + criteria.EXTRA_EIGENVALUES

    @property
    def generous(self) -> "FactorRule":
        """Return it with ``"ic_p1"`` for ``"auto"``, whether that runs to its cap or not."""
        return replace(self, n_factors="ic_p1") if self.n_factors == "auto" else self

    def count(self, spectrum: Spectrum) -> int:
        """Return the number of factors that the rule asks for, which may be 0."""
        if isinstance(self.n_factors, str):
            spectrum = replace(spectrum, shape=self._shape(spectrum))
            return criteria.choose_n_factors(spectrum, self.n_factors, self.max_factors)
        return min(self.n_factors, spectrum.rank)

    def scale(self, variances: Array) -> Array:
        """Return what each series is divided by."""
        if self.standardize:
            return np.sqrt(np.where(variances > 0, variances, 1.0))
        # One unit for all changes no result, and keeps fourth powers from overflowing.
        unit = np.sqrt(variances.max()) or 1.0
        return np.full(len(variances), 1.0 if 1e-12 < unit < 1e12 else unit)

    def is_capped(self, spectrum: Spectrum) -> bool:
        """Tell whether a criterion chooses its largest candidate."""
        limit = criteria.candidate_limit(self.max_factors, self._shape(spectrum))
        return self.n_factors in criteria.CRITERIA and 0 < self.count(spectrum) == limit

    def _shape(self, spectrum: Spectrum) -> tuple[int, int]:
        return self.n_effective or spectrum.shape[0], spectrum.shape[1]


@dataclass(frozen=True)
class Extraction:
    """The factors of the rows in ``values``, and how they were found."""

    values: Array
    moments: Moments
    model: FactorModel
    factors: Array
    spectrum: Spectrum
    n_found: int  # can be 0, though one factor is always kept
    has_gaps: bool
    # Leading directions, maybe more than the factors. Without gaps their scores come too,
    # and both are scaled as loadings and factors are, so that fewer take no copy.
    directions: Array
    scores: Array | None

    @property
    def n_factors(self) -> int:
        return self.factors.shape[1]

    @property
    def panel(self) -> Panel:
        """Return the rows, standardised."""
        return self.model.panel(self.values)

    def filled(self, rows: slice) -> Array:
        """Return some rows of `panel`, with the factors' values in the gaps."""
        cells = self.panel.read(rows, slice(None))
        if self.has_gaps:
            common = self.factors[rows] @ self.model.loadings[self.model.support].T
            cells = np.where(np.isnan(cells), np.nan_to_num(common), cells)
        return cells

    def leading(self, n_factors: int) -> "Extraction":
        """Return the model with another number of factors, as far as `directions` go.

        With gaps, these stay filled as they were.
        """
        directions = self.directions[:, :n_factors]
        panel = self.panel
        if directions.shape[1] == self.n_factors:
            return self
        if self.scores is None:
            factors, loadings = _identify(panel, directions, has_gaps=True)
            return self._fitted(panel, factors, loadings)
        return self._fitted(panel, self.scores[:, :n_factors], directions)

    def combined(self, weights: Array) -> "Extraction":
        """Return the model of fewer factors, which are orthonormal sums of these."""
        loadings = self.model.loadings[self.model.support]
        return self._fitted(self.panel, self.factors @ weights, loadings @ weights)

    def strong(self) -> "Extraction":
        """Leave out any factors that a criterion took from uneven noise."""
        most = criteria.count_strong_factors(self.spectrum)
        is_more = self.n_factors > most
        return replace(self.leading(most), n_found=most) if is_more else self

    def _fitted(
        self, panel: Panel, factors: Array, loadings: Array, is_exact: bool = False
    ) -> "Extraction":
        """Put in the factors, their loadings, and the noise that they leave."""
        used = panel.columns
        n_columns = self.values.shape[1]
        counts, means, variances = (part[used] for part in self.moments)
        variances = variances / panel.scale**2
        if is_exact:
            noise = np.zeros(len(used))
        elif self.has_gaps:
            noise = _squared_residuals(panel, factors, loadings) / counts
        else:
            offsets = (means - panel.mean) / panel.scale
            noise = variances + offsets**2 - (loadings**2).sum(axis=1)
        none = np.zeros(n_columns)
        model = self.model._replace(loadings=loadings, noise_variance=none)
        if len(used) < n_columns:
            model = model._replace(loadings=np.zeros((n_columns, factors.shape[1])))
            model.loadings[used] = loadings
        model.noise_variance[used] = np.maximum(noise, LEAST_VARIANCE * variances)
        return replace(self, model=model, factors=factors)


def extract_factors(
    values: Array,
    rule: FactorRule,
    moments: Moments,
    correlations: Array | None = None,
    depth: Depth = factors_only,
) -> Extraction | None:
    """Fit the factor model to the columns that vary, if any do.

    Known ``correlations`` of those spare a pass. ``depth`` maps the number of factors to
    the most that `leading` will be asked for.
    """
    columns = moments.varying
    _, means, variances = moments
    if len(columns) == 0 or len(values) < 2:
        return None
    mean = means * rule.center
    scale = rule.scale(variances)
    panel = Panel(values, columns, mean=mean[columns], scale=scale[columns])
    has_gaps = moments.has_gaps(len(values))
    if rule.is_passthrough:
        if not (passed := _pass_through(panel, rule.center)):
            return None
        panel, factors, found = passed
        size = found.n_found
        loadings = found.directions
    else:
        gram = None if correlations is None else _gram(panel, moments, correlations)
        panel, found = _decompose(panel, rule, moments, depth, gram)
        size = max(found.n_found, 1)
        kept = found.directions[:, :size] if has_gaps else found.directions
        factors, loadings = _identify(panel, kept, has_gaps)

    support = np.zeros(len(mean), dtype=bool)
    support[panel.columns] = True
    mean[panel.columns] = panel.mean
    model = FactorModel(
        support=support,
        mean=mean,
        scale=scale,
        loadings=np.empty(0),
        noise_variance=np.empty(0),
    )
    extraction = Extraction(
        values=values,
        moments=moments,
        model=model,
        factors=factors,
        spectrum=found.spectrum,
        n_found=found.n_found,
        has_gaps=has_gaps,
        directions=found.directions if has_gaps else loadings,
        scores=None if has_gaps else factors,
    )
    return extraction._fitted(
        panel,
        factors=factors[:, :size],
        loadings=loadings[:, :size],
        is_exact=rule.is_passthrough,
    )


def _pass_through(panel: Panel, center: bool) -> tuple[Panel, Array, Components] | None:
    factors = panel.read(slice(None), slice(None))
    if len(kept := independent_columns(factors, center)) == 0:
        return None
    factors = factors[:, kept]
    panel = Panel(
        values=panel.values,
        columns=panel.columns[kept],
        mean=panel.mean[kept],
        scale=panel.scale[kept],
    )
    values = np.linalg.svd(factors, compute_uv=False) ** 2 / len(factors)
    spectrum = Spectrum(values, values.sum(), panel.shape)
    return panel, factors, Components(spectrum, len(kept), np.eye(len(kept)))


def _gram(panel: Panel, moments: Moments, correlations: Array) -> Array:
    deviations = np.sqrt(moments.variances[panel.columns]) / panel.scale
    offsets = (moments.means[panel.columns] - panel.mean) / panel.scale
    covariance = correlations * np.outer(deviations, deviations)
    second = covariance + np.outer(offsets, offsets)
    return len(panel.values) * second


def _decompose(
    panel: Panel, rule: FactorRule, moments: Moments, depth: Depth, gram: Array | None
) -> tuple[Panel, Components]:
    n_values = rule.n_eigenvalues
    has_gaps = moments.has_gaps(panel.shape[0])
    standardized = None
    if not rule.standardize:
        scaled = replace(panel, scale=np.sqrt(moments.variances[panel.columns]))
        standardized = cache(partial(_spectrum_of, scaled, n_values))

    def count(spectrum: Spectrum) -> int:
        return rule.count(replace(spectrum, standardized=standardized))

    if has_gaps or is_truncated(panel.shape, n_values):
        panel = replace(panel, is_read_often=True)
    if has_gaps:
        found, offset = components_with_gaps(
            panel,
            n_values=n_values,
            count=count,
            center=rule.center,
            depth=depth,
            is_rough=rule.is_rough,
        )
        panel = replace(panel, mean=panel.mean + offset * panel.scale)
    else:
        found = principal_components(
            panel.read,
            shape=panel.shape,
            n_values=n_values,
            count=count,
            depth=depth,
            gram=gram,
        )
    return panel, found._replace(
        spectrum=replace(found.spectrum, standardized=standardized),
        directions=np.linalg.qr(found.directions)[0],
    )


def _spectrum_of(panel: Panel, n_values: int) -> Spectrum:
    """Return its eigenvalues, with the means in any gaps."""

    def read(rows: slice, columns: slice) -> Array:
        return np.nan_to_num(panel.read(rows, columns))

    count = criteria.count_strong_factors
    return leading_spectrum(read, panel.shape, n_values, count)


def _identify(panel: Panel, directions: Array, has_gaps: bool) -> Pair:
    """Return factors with ``G'G / T = I`` and loadings with diagonal ``L'L`` (eq. 3.1)."""
    if has_gaps:
        scores = np.nan_to_num(least_squares_factors(panel, directions))
    else:
        scores = panel.times(directions)
    left, sizes, right = np.linalg.svd(scores, full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    factors = left[:, kept] * np.sqrt(len(scores))
    loadings = directions @ right[kept].T * sizes[kept] / np.sqrt(len(scores))
    # The largest loading is positive. Of those tied up to rounding, the first counts.
    absolute = np.abs(loadings)
    largest = (absolute >= (1 - 1e-9) * absolute.max(axis=0)).argmax(axis=0)
    signs = np.sign(loadings[largest, np.arange(loadings.shape[1])])
    return factors * signs, loadings * signs


def _squared_residuals(panel: Panel, factors: Array, loadings: Array) -> Array:
    total = np.zeros(panel.shape[1])
    for rows, block in panel.row_blocks():
        total += np.nansum((block - factors[rows] @ loadings.T) ** 2, axis=0)
    return total
