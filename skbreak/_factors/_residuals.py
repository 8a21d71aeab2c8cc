"""What the factors leave of a panel, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._extraction import Extraction
from ._panel import Panel, block_slices
from ._typing import Array

# A quiet row counts at most ten times as much as a typical one.
_LEAST_VARIANCE = 0.1
# From this width on, too few rows would fit in the cache to make products of.
_WIDE = 4096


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

    @classmethod
    def of(cls, values: Array, extraction: Extraction) -> "Residuals":
        """Return the residuals of the ``values`` that ``extraction`` was fitted to."""
        model = extraction.model
        return cls(
            extraction.panel(values),
            extraction.factors,
            model.loadings[model.support],
            np.sqrt(model.noise_variance[model.support]),
            extraction.has_gaps,
        )

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """Yield the usable rows from ``start`` to ``stop``."""
        n_rows, (n_columns, size) = len(self.factors), self.loadings.shape
        stop = n_rows if stop is None else stop
        # With gaps, each row has its own matrices for the factors.
        width = n_columns + self.has_gaps * size**2
        for part in block_slices(stop - start, width, fits_cache=n_columns < _WIDE):
            rows = slice(start + part.start, min(start + part.stop, stop))
            errors = self.factors[rows] @ self.loadings.T
            np.subtract(self.panel.read(rows, slice(None)), errors, out=errors)
            errors /= self.deviations
            observed, n_cells = None, np.array(n_columns)
            if self.has_gaps:
                observed = ~np.isnan(errors)
                errors[~observed] = 0.0
                # A row with few cells loses more of them to its factors.
                free = np.maximum(observed.sum(axis=1) - size, 1)
                n_cells = free * n_columns / max(n_columns - size, 1)
            variances = np.einsum("ti,ti->t", errors, errors) / n_cells
            yield Block(
                rows, errors, observed, 1 / np.maximum(variances, _LEAST_VARIANCE)
            )
