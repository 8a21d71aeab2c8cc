"""Placing rows on the fitted timeline, each without regard to the others."""

import numpy as np
from scipy.spatial import KDTree

from .._factors import Array

# Stands in for NaN, far from any factor value, so that gaps match gaps.
_GAP = 1e30
_CHANCE_MATCH = 1e-4


def regimes_at(points: Array, boundaries: Array) -> Array:
    """Return the regime of each position or time, given where regimes begin."""
    return np.searchsorted(boundaries, points, side="right")


def recognize_rows(
    factors: Array, fitted: Array, labels: Array, precision: float
) -> Array:
    """Give each fitted row its label, and any other row the last one.

    ``precision`` is the relative rounding error of the input. A row that was
    fitted more than once gets its latest label, unless the whole matrix is given.
    """
    n_rows, size = fitted.shape
    spread = np.sqrt(np.nanmean(fitted**2, axis=0))
    new, old = (np.nan_to_num(g / spread, nan=_GAP) for g in (factors, fitted))
    # As loose as may be while a new row stays unlikely to land on an old one.
    tolerance = min((_CHANCE_MATCH / n_rows) ** (1 / size), 1e-4)
    tolerance = max(tolerance, 100 * precision)
    if new.shape == old.shape and np.all(np.abs(new - old) <= tolerance):
        return labels.copy()
    latest_first = np.argsort(-labels, kind="stable")
    # Repeats of a row can differ in their last bits.
    _, first = np.unique(old[latest_first].round(12), axis=0, return_index=True)
    distinct = latest_first[first]
    _, nearest = KDTree(old[distinct]).query(
        new, p=np.inf, distance_upper_bound=tolerance
    )
    return np.append(labels[distinct], labels.max())[nearest]
