"""The target and the weights of a supervised model."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._factors import Array, block_slices
from ._containers import Table

# More repeats than chance or a closed market would give.
_REPEATED_SHARE = 1 / 3


def read_target(y: Any, n_rows: int, model: str) -> Array:
    """Return ``y`` as an array with a row for each row of ``X``."""
    if y is None:
        raise ValueError(f"{model} requires y to be passed, but the target y is None.")
    target = check_array(y, ensure_2d=False, dtype=None, input_name="y")
    if len(target) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(target)}. Align them.")
    return target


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


def distinct_rows(table: Table) -> Array:
    """Flag the rows that are periods, and not repeats that stand for weights.

    scikit-learn counts a repeated row as a weight. A detector would take the repeats for
    a run of identical periods, and find breaks between the runs.
    """
    values, is_new = table.values, np.ones(len(table.values), dtype=bool)
    for rows in () if table.is_frame else block_slices(*values.shape):
        is_new[1:][rows] = (values[1:][rows] != values[:-1][rows]).any(axis=1)
    is_weighted = is_new.sum() > 1 and 1 - is_new.mean() >= _REPEATED_SHARE
    return is_new | (not is_weighted)
