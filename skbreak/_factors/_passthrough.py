"""Input whose columns serve as the factors."""

import numpy as np

from .._typing import Array
from ._panel import column_moments

_NARROW_WIDTH = 10
# Principal components are all uncorrelated, so the first few tell.
_COLUMNS_INSPECTED = 12


def is_factors_already(values: Array) -> bool:
    """Tell whether the columns are uncorrelated, or too few to be a panel."""
    varying = _first_varying_columns(values)
    if len(varying) == 0:
        return False
    head = np.asarray(values[:, varying], dtype=float)
    gaps = np.isnan(head)
    complete = head[~gaps.any(axis=1)]
    # Rows with gaps cannot be passed through, so many of them call for EM.
    if len(complete) < max(2, 0.9 * np.sum(~gaps.all(axis=1))):
        return False
    if len(varying) <= _NARROW_WIDTH:
        return True
    return _is_orthogonal(complete) or _is_orthogonal(complete - complete.mean(axis=0))


def independent_columns(values: Array, center: bool) -> Array:
    """Return the columns that are not combinations of earlier ones."""
    centred = values - values.mean(axis=0) if center else values
    gram = centred.T @ centred
    tolerances = 1e-12 * np.einsum("ti,ti->i", values, values)
    kept = []
    for j, tolerance in enumerate(tolerances):
        if gram[j, j] > tolerance:
            kept.append(j)
            gram = gram - np.outer(gram[j], gram[j] / gram[j, j])
    return np.array(kept, dtype=np.intp)


def _first_varying_columns(values: Array) -> list[int]:
    found: list[int] = []
    for start in range(0, values.shape[1], _COLUMNS_INSPECTED):
        _, _, variances = column_moments(values[:, start : start + _COLUMNS_INSPECTED])
        found.extend(start + np.flatnonzero(variances))
        if len(found) >= _COLUMNS_INSPECTED:
            break
    return found[:_COLUMNS_INSPECTED]


def _is_orthogonal(values: Array) -> bool:
    gram = values.T @ values
    norms = np.sqrt(np.diag(gram))
    # Loose enough for components computed in float32.
    return bool(np.all(np.abs(np.triu(gram, 1)) <= 1e-3 * np.outer(norms, norms)))
