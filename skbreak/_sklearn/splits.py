"""Given splits of a model's own cross-validation, which count the rows of the whole table.

A regime's model may be fitted on some of the rows only. Its splits are then cut to those
rows, and numbered again.
"""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import PredefinedSplit

from .._arrays import Array

# Where no given split is left in some rows, they get so many folds.
_N_FOLDS = 3


def with_splits_cut(estimator: Any, rows: Array, n_rows: int) -> Any:
    """Return a clone that can be fitted to some ``rows`` of the table."""
    model = clone(estimator)
    if len(rows) == n_rows:
        return model
    for name, value in model.get_params().items():
        if name.rpartition("__")[2] != "cv":
            continue
        splits = list(value.split()) if isinstance(value, PredefinedSplit) else value
        if isinstance(splits, list | tuple):
            model.set_params(**{name: _cut(splits, rows, n_rows) or _N_FOLDS})
    return model


def _cut(splits: Any, rows: Array, n_rows: int) -> list[tuple[Array, Array]]:
    kept = []
    for split in splits:
        train, test = (np.isin(rows, np.arange(n_rows)[side]) for side in split)
        if train.any() and test.any():
            kept.append((np.flatnonzero(train), np.flatnonzero(test)))
    return kept
