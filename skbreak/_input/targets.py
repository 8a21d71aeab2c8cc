"""The target and the weights of a supervised model."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from .._arrays import Array

# Whole numbers with no more values than the first are classes. Of any classes, only so many
# of the commonest are followed.
_MOST_CODES, _MOST_CLASSES = 10, 20


def read_targets(y: Any, n_rows: int) -> Array:
    """Return a standardised column for each number and class in ``y``, with NaN in gaps."""
    if y is None:
        raise ValueError(
            "statistic='target' requires y to be passed, but the target y is None. Call "
            "fit(X, y), or use another statistic."
        )
    is_pandas = isinstance(y, pd.Series | pd.DataFrame | pd.Categorical)
    frame = pd.DataFrame(y if is_pandas else np.asarray(y)).infer_objects()
    if len(frame) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(frame)}. Align them.")
    values = np.column_stack([_as_numbers(column) for _, column in frame.items()])
    if np.isinf(values).any():
        raise ValueError("y holds infinity. Replace it with NaN to treat it as a gap.")
    known = values[~np.isnan(values).any(axis=1)]
    if len(known) < 2 or not (varies := np.ptp(known, axis=0) > 0).any():
        raise ValueError(
            "y is empty or constant, with one class or value, so it cannot follow X. Pass "
            "a y that varies."
        )
    return (values - known.mean(axis=0))[:, varies] / known.std(axis=0)[varies]


def _as_numbers(column: pd.Series) -> Array:
    """Return the column, or indicators of its classes but one."""
    counts = column.value_counts()
    if pd.api.types.is_numeric_dtype(column.dtype):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if not 2 < len(counts) <= _MOST_CODES or np.any(values > np.floor(values)):
            return values
    codes = counts.index[:_MOST_CLASSES].get_indexer(column)
    indicators = codes[:, None] == np.arange(np.clip(len(counts) - 1, 1, _MOST_CLASSES))
    return np.where(column.isna().to_numpy()[:, None], np.nan, indicators)


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    """Return a weight for each row, if any were given."""
    if sample_weight is None:
        return None
    given = [sample_weight] * n_rows if np.isscalar(sample_weight) else sample_weight
    weights = check_array(
        given, ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (n_rows,) or weights.min() < 0:
        raise ValueError(
            f"sample_weight must hold a number of at least 0 for each of the {n_rows} "
            f"rows; got shape {weights.shape} with minimum {weights.min():g}."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a weight.")
    return weights
