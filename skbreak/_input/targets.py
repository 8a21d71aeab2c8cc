"""The target and the weights of a supervised model.

The target test is a regression, so any ``y`` becomes columns of numbers: itself, or an
indicator for each of its classes. The user's own model gets ``y`` as it came.
"""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from .._arrays import Array
from .._gaps.slips import find_spikes
from .dates.labels import NUMBERS

# Whole numbers with no more values than the first are classes. Of any classes, only so many
# of the commonest are followed.
_MOST_CODES = 10
_MOST_CLASSES = 20
_FEWEST_FOR_SPIKES = 20


def read_targets(y: Any, n_rows: int) -> Array:
    """Return a standardised column for each number and class in ``y``, with NaN in gaps."""
    if y is None:
        raise ValueError(
            "statistic='target' requires y to be passed, but the target y is None. Call "
            "fit(X, y), or use another statistic."
        )
    frame = _as_frame(y)
    if len(frame) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(frame)}. Align them.")
    values = np.column_stack([_as_numbers(column) for _, column in frame.items()])
    if np.isinf(values).any():
        raise ValueError("y holds infinity. Replace it with NaN to treat it as a gap.")
    known = values[~np.isnan(values).any(axis=1)]
    if len(known) < 2:
        raise ValueError(
            f"y is empty: {len(known)} of its rows have a value. Pass a y with fewer gaps."
        )
    varies = np.ptp(known, axis=0) > 0
    if not varies.any():  # as in a training fold before the first rare event
        return values[:, :1] - known[0, 0]
    return (values - known.mean(axis=0))[:, varies] / known.std(axis=0)[varies]


def _as_frame(y: Any) -> pd.DataFrame:
    if isinstance(y, np.ma.MaskedArray):
        return pd.DataFrame(y.data).mask(np.ma.getmaskarray(y).reshape(len(y), -1))
    if hasattr(y, "to_pylist"):  # Arrow, whose dictionaries are categories
        y = y.to_pandas()
    is_pandas = isinstance(y, pd.Series | pd.DataFrame | pd.Categorical)
    return pd.DataFrame(y if is_pandas else np.asarray(y)).infer_objects()


def _as_numbers(column: pd.Series) -> Array:
    """Return the column, or indicators of its classes but one."""
    counts = column.value_counts()
    kind = pd.api.types.infer_dtype(column)
    counts = counts[counts > 0]
    if kind.startswith("timedelta"):
        return _without_spikes(pd.to_timedelta(column).dt.total_seconds().to_numpy())
    if kind in NUMBERS:
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if not 2 < len(counts) <= _MOST_CODES or np.any(values > np.floor(values)):
            return _without_spikes(values)
    codes = counts.index[:_MOST_CLASSES].get_indexer(column)
    indicators = codes[:, None] == np.arange(np.clip(len(counts) - 1, 1, _MOST_CLASSES))
    return np.where(column.isna().to_numpy()[:, None], np.nan, indicators)


def _without_spikes(values: Array) -> Array:
    """Make gaps of lone values that hold most of the variance, and would hide any change."""
    if np.isinf(values).any() or np.sum(~np.isnan(values)) < _FEWEST_FOR_SPIKES:
        return values
    rows = find_spikes(values)
    is_spike = np.isin(np.arange(len(values)), rows)
    n_around = np.convolve(is_spike, np.ones(7), mode="same")
    return np.where(is_spike & (n_around < 4), np.nan, values)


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
