"""The weights of a supervised model."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._arrays import Array


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    """Return a weight for each row, if any were given."""
    if sample_weight is None:
        return None
    given = (
        np.full(n_rows, sample_weight) if np.isscalar(sample_weight) else sample_weight
    )
    weights = check_array(
        given, ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (n_rows,) or weights.min() < 0:
        raise ValueError(
            f"sample_weight must hold a number of at least 0 for each of the {n_rows} "
            f"rows; got shape {weights.shape} with minimum {weights.min():g}."
        )
    if not weights.any():
        raise ValueError(
            "sample_weight must have at least one weight that is not zero."
        )
    return weights
