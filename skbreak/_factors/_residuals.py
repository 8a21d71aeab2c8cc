"""What the factors leave of a panel, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._counting import count_weak_factors
from ._extraction import Extraction
from ._panel import Panel, block_slices
from ._persistence import OwnPast
from ._typing import Array

# A quiet row counts at most ten times as much as a typical one.
_LEAST_VARIANCE = 0.1
# Series are taken this many at a time where sums for each would fill the memory.
_PART_COLUMNS = 4096
# This many rows tell each series' autocorrelation well enough.
_FILTER_ROWS = 500
# Autocorrelations whose mean square is within this multiple of chance's are left alone.
_WHITE = 1.5


class Block(NamedTuple):
    """Some rows' residuals, with 0 in the gaps, each over its series' deviation."""

    rows: slice
    errors: Array
    observed: Array | None  # None if there are no gaps
    weights: Array  # one over each row's mean squared error


@dataclass(frozen=True, eq=False)
class Residuals:
    """``panel - factors @ loadings.T``, which is never held whole."""

    panel: Panel
    factors: Array
    regressors: Array  # the factors, filtered as the average series is
    loadings: Array
    deviations: Array
    has_gaps: bool
    # A part holds some of the series, with the weights that all of them give the rows.
    columns: slice = field(default_factory=lambda: slice(None))
    weights: Array | None = None
    own_past: OwnPast | None = None  # is taken out of each series

    @classmethod
    def of(cls, values: Array, extraction: Extraction) -> "Residuals":
        """Return the residuals of the ``values`` that ``extraction`` was fitted to."""
        model = extraction.model
        used = slice(None) if model.support.all() else model.support  # spares a copy
        return cls(
            extraction.panel(values),
            extraction.factors,
            extraction.factors,
            model.loadings[used],
            np.sqrt(model.noise_variance[used]),
            extraction.has_gaps,
        )

    @cached_property
    def persistence(self) -> OwnPast:
        """Return each series' own autoregression."""
        n_rows = min(len(self.factors), _FILTER_ROWS)
        groups = block_slices(len(self.loadings), n_rows, fits_cache=True)
        fits = [OwnPast.fit(*self._of(at)._errors(slice(0, n_rows))) for at in groups]
        return OwnPast(*np.hstack(fits))

    @cached_property
    def prewhitened(self) -> "Residuals":
        """Take out each series' own autocorrelation, which would bury a change in it."""
        n_rows = min(len(self.factors), _FILTER_ROWS)
        if n_rows * np.mean(np.square(self.persistence)) < _WHITE:
            return self
        typical = self.persistence.typical
        regressors = typical.remove(self.factors) * typical.left
        return replace(self, own_past=self.persistence, regressors=regressors)

    def of_series(self, columns: Array) -> Array:
        """Return a few series' residuals whole, with NaN in the gaps."""
        cells = (
            self.panel.read(rows, slice(None))[:, columns]
            for rows in block_slices(*self.panel.shape)
        )
        errors = np.vstack(list(cells)) - self.factors @ self.loadings[columns].T
        return errors / self.deviations[columns]

    def unweighted(self) -> "Residuals":
        """Return the same residuals, with every row counting the same."""
        return replace(self, weights=np.ones(len(self.factors)))

    @cached_property
    def parts(self) -> list["Residuals"]:
        """Cut a wide panel without gaps into sets of series. Any other is one part."""
        n_columns = len(self.loadings)
        if self.has_gaps or n_columns <= _PART_COLUMNS:
            return [replace(self)]
        weights = self.weights
        if weights is None:
            weights = np.concatenate([block.weights for block in self.blocks()])
        starts = range(0, n_columns, _PART_COLUMNS)
        return [
            replace(self._of(slice(j, j + _PART_COLUMNS)), weights=weights)
            for j in starts
        ]

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """Yield the usable rows from ``start`` to ``stop``."""
        n_rows, (n_columns, size) = len(self.factors), self.loadings.shape
        stop = n_rows if stop is None else min(stop, n_rows)
        # With gaps, each row has its own matrices for the factors.
        width = n_columns + self.has_gaps * size**2
        for part in block_slices(
            stop - start, width, fits_cache=n_columns <= _PART_COLUMNS
        ):
            rows = slice(start + part.start, min(start + part.stop, stop))
            errors, observed = self._errors(rows)
            n_cells = np.array(n_columns)
            if observed is not None:
                # A row with few cells loses more of them to its factors.
                free = np.maximum(observed.sum(axis=1) - size, 1)
                n_cells = free * n_columns / max(n_columns - size, 1)
            if self.weights is not None:
                yield Block(rows, errors, observed, self.weights[rows].copy())
                continue
            variances = np.einsum("ti,ti->t", errors, errors) / n_cells
            yield Block(
                rows, errors, observed, 1 / np.maximum(variances, _LEAST_VARIANCE)
            )

    @cached_property
    def _scaled_loadings(self) -> Array:
        return (self.loadings.T / self.deviations).astype(np.float32, order="C")

    def _of(self, columns: slice) -> "Residuals":
        past = self.own_past and OwnPast(*(part[columns] for part in self.own_past))
        loadings, deviations = self.loadings[columns], self.deviations[columns]
        return replace(
            self,
            columns=columns,
            loadings=loadings,
            deviations=deviations,
            own_past=past,
        )

    def _errors(self, rows: slice) -> tuple[Array, Array | None]:
        lead = min(rows.start, len(self.own_past or ()))
        rows = slice(rows.start - lead, rows.stop)
        # Single precision halves the time of every pass, and errs far below the noise.
        errors = self.panel.read_rough(rows, self.columns, self.deviations)
        observed = None
        errors -= self.factors[rows].astype(np.float32) @ self._scaled_loadings
        if self.has_gaps:
            observed = ~np.isnan(errors)
            errors[~observed] = 0.0
        if self.own_past:
            errors = self.own_past.remove(errors, observed)
        return errors[lead:], None if observed is None else observed[lead:]


def residual_levels(
    values: Array, found: Extraction, n_factors: int
) -> list[Residuals]:
    """Return the residuals of ``n_factors`` factors, then of any weak ones as well.

    A change can hide from either: in factors left out, or by becoming a factor.
    """
    most = min(found.directions.shape[1], found.spectrum.rank - 1)
    n_factors = min(n_factors, most, min(found.spectrum.shape) // 2)
    n_all = min(n_factors + count_weak_factors(found.spectrum, n_factors), most)
    sizes = sorted({n_factors, n_all}) if n_factors > 0 else []
    return [Residuals.of(values, found.leading(values, size)) for size in sizes]
