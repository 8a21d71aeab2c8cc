"""What the factors leave of a panel, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._extraction import Extraction
from ._panel import Panel, block_slices
from ._typing import Array

# A quiet row counts at most ten times as much as a typical one.
_LEAST_VARIANCE = 0.1
# Series are taken this many at a time where sums for each would fill the memory.
_PART_COLUMNS = 4096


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
    loadings: Array
    deviations: Array
    has_gaps: bool
    # A part holds some of the series, with the weights that all of them give the rows.
    columns: slice = field(default_factory=lambda: slice(None))
    weights: Array | None = None

    @classmethod
    def of(cls, values: Array, extraction: Extraction) -> "Residuals":
        """Return the residuals of the ``values`` that ``extraction`` was fitted to."""
        model = extraction.model
        used = slice(None) if model.support.all() else model.support  # spares a copy
        return cls(
            extraction.panel(values),
            extraction.factors,
            model.loadings[used],
            np.sqrt(model.noise_variance[used]),
            extraction.has_gaps,
        )

    def unweighted(self) -> "Residuals":
        """Return the same residuals, with every row counting the same."""
        return replace(self, weights=np.ones(len(self.factors)))

    @cached_property
    def parts(self) -> list["Residuals"]:
        """Cut a wide panel without gaps into sets of series. Any other is one part."""
        n_columns = len(self.loadings)
        if self.has_gaps or n_columns <= _PART_COLUMNS:
            return [replace(self)]
        weights = np.concatenate([block.weights for block in self.blocks()])
        parts = (
            slice(j, j + _PART_COLUMNS) for j in range(0, n_columns, _PART_COLUMNS)
        )
        return [
            replace(
                self,
                loadings=self.loadings[at],
                deviations=self.deviations[at],
                columns=at,
                weights=weights,
            )
            for at in parts
        ]

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """Yield the usable rows from ``start`` to ``stop``."""
        n_rows, (n_columns, size) = len(self.factors), self.loadings.shape
        stop = n_rows if stop is None else stop
        # With gaps, each row has its own matrices for the factors.
        width = n_columns + self.has_gaps * size**2
        for part in block_slices(
            stop - start, width, fits_cache=n_columns <= _PART_COLUMNS
        ):
            rows = slice(start + part.start, min(start + part.stop, stop))
            errors = self.factors[rows] @ self.loadings.T
            np.subtract(self.panel.read(rows, self.columns), errors, out=errors)
            errors /= self.deviations
            observed, n_cells = None, np.array(n_columns)
            if self.has_gaps:
                observed = ~np.isnan(errors)
                errors[~observed] = 0.0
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
