"""Input whose columns serve as the factors.

After a PCA in a pipeline, the columns are uncorrelated, and a criterion would find no factor
in them. They are the factors already, and are tested as they are.
"""

import numpy as np

from .._arrays import Array
from .moments import column_moments

# Fewer series leave nothing that could be told from their factors.
_FEWEST_SERIES = 4
# Up to so many series, each is a large part of the panel.
NARROW_WIDTH = 10
# Series serve as factors only if this share of the rows have no gap.
MOSTLY_COMPLETE = 0.9


def is_factors_already(values: Array, only_uncorrelated: bool = False) -> bool:
    """Tell whether the columns are uncorrelated, or too few to have residuals."""
    narrow = 0 if only_uncorrelated else _FEWEST_SERIES - 1
    # A few columns rule out most panels cheaply. No test takes as many as the second look.
    return all(_pass_as_factors(values, n, narrow) for n in (12, 64))


def _pass_as_factors(values: Array, n_inspected: int, narrow: int) -> bool:
    varying = _first_varying_columns(values, n_inspected)
    if len(varying) == 0:
        return False
    head = np.asarray(values[:, varying], dtype=float)
    gaps = np.isnan(head)
    complete = head[~gaps.any(axis=1)]
    # Rows with gaps cannot be passed through, so more than a few of them call for EM.
    if len(complete) < max(2, MOSTLY_COMPLETE * np.sum(~gaps.all(axis=1))):
        return False
    if len(varying) <= max(narrow, 1):
        return narrow > 0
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


def _first_varying_columns(values: Array, count: int) -> list[int]:
    found: list[int] = []
    for start in range(0, values.shape[1], count):
        _, _, variances = column_moments(values[:, start : start + count])
        found.extend(start + np.flatnonzero(variances))
        if len(found) >= count:
            break
    return found[:count]


def _is_orthogonal(values: Array, tolerance: float = 1e-3) -> bool:
    """Tell it loosely enough for components that were computed in single precision."""
    gram = values.T @ values
    norms = np.sqrt(np.diag(gram))
    return bool(np.all(np.abs(np.triu(gram, 1)) <= tolerance * np.outer(norms, norms)))
