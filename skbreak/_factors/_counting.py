"""Counts of factors that need only eigenvalues."""

from typing import Any

import numpy as np

from ._components import Spectrum, leading_spectrum
from ._criteria import choose_n_factors
from ._panel import Panel, column_moments
from ._typing import Array

# In real panels, changes show in the next two components; further ones add only noise.
MOST_WEAK = 2
# Noise whose variance differs among series reaches this far past the edge for equal ones.
_EDGE_MARGIN = 1.3
# Less autocorrelation than this in the noise fools no criterion.
_PERSISTENT_NOISE = 0.2


def noise_edge(variance: Any, n_rows: int, n_columns: int) -> Any:
    """Return the largest eigenvalue that noise of this mean variance may give."""
    # Marchenko and Pastur's law.
    return _EDGE_MARGIN * variance * (1 + np.sqrt(n_columns / n_rows)) ** 2


def count_weak_factors(spectrum: Spectrum, n_factors: int) -> int:
    """Count the components after ``n_factors`` that still stand out from the noise."""
    n_rows, n_columns = spectrum.shape
    left = spectrum.total - spectrum.eigenvalues[:n_factors].sum()
    edge = noise_edge(left / max(n_columns - n_factors, 1), n_rows, n_columns)
    # As for the criteria, at least half of the smaller side must be left as noise.
    last = min(n_factors + MOST_WEAK, min(spectrum.shape) // 2, spectrum.rank - 1)
    return int(np.sum(spectrum.eigenvalues[n_factors:last] > edge))


def quick_count(values: Array, criterion: str, max_factors: int, rho: float) -> int:
    """Count the factors of standardised ``values``, with means in the gaps.

    The noise's autocorrelation ``rho`` is taken out, or it would pass for factors.
    """
    counts, means, variances = column_moments(values)
    columns = np.flatnonzero(variances > 0)
    if len(columns) == 0:
        return 0
    rows, scale = np.arange(len(values)), np.sqrt(variances[columns])
    panel = Panel(values, rows, columns, means[columns], scale)
    has_gaps = counts[columns].min() < len(values)

    def read(rows: slice, columns: slice) -> Array:
        block = panel.read(rows, columns)
        block = np.where(np.isnan(block), 0.0, block) if has_gaps else block
        if rho < _PERSISTENT_NOISE:
            return block
        return np.vstack(
            [block[:1] * np.sqrt(1 - rho**2), block[1:] - rho * block[:-1]]
        )

    def count(spectrum: Spectrum) -> int:
        return choose_n_factors(spectrum, criterion, max_factors)

    return count(leading_spectrum(read, panel.shape, max_factors + 1, count))
