"""What the model inside a regime model gets of a table's column of dates.

The dates order the rows and are no feature. So the model gets them as the index, unless it
begins with a step that picks or builds its own columns.
"""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from .._input.containers import time_column
from .routing import wrapped


def column_to_hide(estimator: Any, X: Any) -> Any:
    """Return the name of the column of dates, if there is one that the model must not see."""
    name = time_column(X)
    return None if name is None or _takes_dates(estimator, X, name) else name


def hide_column(X: Any, name: Any) -> Any:
    """Return the table without that column, in the container that it came in."""
    if name is None or name not in _names(X):
        return X
    if isinstance(X, pd.DataFrame):
        return X.set_index(name)
    return X.drop([name])  # polars or Arrow


def _takes_dates(step: Any, X: Any, name: Any) -> bool:
    if isinstance(step, Pipeline):
        steps = (each for _, each in step.steps if hasattr(each, "fit"))
        return _takes_dates(next(steps, None), X, name)
    if isinstance(step, ColumnTransformer):
        picks = (_picks(columns, X, name) for *_, columns in step.transformers)
        return step.remainder == "drop" or any(picks)
    if isinstance(step, FunctionTransformer):
        return (
            not step.validate
            and step.func is not None
            and not isinstance(step.func, np.ufunc)
        )
    members = getattr(step, "estimators", None) or getattr(step, "transformer_list", ())
    if parts := [each for _, each in members] or [wrapped(step)] * hasattr(
        wrapped(step), "fit"
    ):
        return any(_takes_dates(part, X, name) for part in parts)
    if not hasattr(step, "predict"):  # the caller's own transformer may want them
        return hasattr(step, "transform") and not type(step).__module__.startswith(
            "sklearn."
        )
    return hasattr(step, "__sklearn_tags__") and get_tags(step).input_tags.string


def _picks(columns: Any, X: Any, name: Any) -> bool:
    chosen = columns(X) if callable(columns) else columns
    return name in np.atleast_1d(np.asarray(chosen, dtype=object)).tolist()


def _names(X: Any) -> list[Any]:
    return list(getattr(X, "column_names", getattr(X, "columns", ())))
