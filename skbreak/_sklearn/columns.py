"""What the model inside a regime model gets of a table's column of dates.

The dates order the rows and are no feature, so the model gets them as the index. They stay a
column if its first steps need that, to read it or to drop it. A trial on a few rows tells.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from .._input.containers import TimeColumn, take_rows, time_column
from .._records import stored
from .routing import wrapped

_TRIAL_ROWS = 100


@stored
class WithoutColumn(NamedTuple):
    """The column that a model must not see, or None."""

    name: Any

    def features(self, X: Any) -> Any:
        """Return the table without that column, in the container that it came in."""
        if self.name is None or self.name not in column_names(X):
            return X
        if isinstance(X, pd.DataFrame):
            return X.set_index(self.name)
        return X.drop([self.name])  # polars or Arrow

    def place_in(self, X: Any) -> tuple[TimeColumn, ...]:
        """Return where that column stands in a table, if there is one."""
        if self.name is None:
            return ()
        return (TimeColumn(self.name, column_names(X).index(self.name)),)


def column_to_hide(estimator: Any, X: Any, y: Any) -> Any:
    """Return the name of the column of dates, if there is one that the model must not see."""
    if (name := time_column(X)) not in column_names(X):
        return None
    is_needed = any(_needs_column(steps, X, y, name) for steps in _chains(estimator))
    return None if is_needed else name


def _chains(model: Any) -> Iterator[list[Any]]:
    """Yield the steps that a table passes, on each way through pipelines and wrappers."""
    if isinstance(model, Pipeline):
        *head, last = [step for _, step in model.steps if hasattr(step, "fit")]
        steps = [step for each in head for step in next(_chains(each))]
        yield from (steps + tail for tail in _chains(last))
        return
    parts = [part for _, part in getattr(model, "estimators", None) or ()]
    parts = [part for part in parts or [wrapped(model)] if hasattr(part, "fit")]
    if not parts:
        yield [model]
    for part in parts:
        yield from _chains(part)


def _needs_column(steps: list[Any], X: Any, y: Any, name: Any) -> bool:
    """Try ever more of the ``steps``, until the dates no longer come out of them."""
    for count, step in enumerate(steps, 1):
        if not hasattr(step, "transform"):
            has_tags = hasattr(step, "__sklearn_tags__")
            return has_tags and get_tags(step).input_tags.string
        if isinstance(step, FeatureUnion):
            members = (x for _, x in step.transformer_list if hasattr(x, "fit"))
            chains = (steps[: count - 1] + next(_chains(each)) for each in members)
            return any(_needs_column(chain, X, y, name) for chain in chains)
        is_stock = type(step).__module__.startswith("sklearn.")
        if is_stock and not isinstance(step, ColumnTransformer | FunctionTransformer):
            return False  # it would take them for a number, if at all
        # Some steps need more rows than a few.
        for rows in np.arange(min(len(y), _TRIAL_ROWS)), np.arange(len(y)):
            table = take_rows(X, rows)
            target = take_rows(y, rows)
            given = _trial(steps[:count], table, target)
            hidden = _trial(steps[:count], WithoutColumn(name).features(table), target)
            if given is not None or hidden is not None:
                break
        if hidden is None or given is None:
            return hidden is None
        if time_column(given) is None:
            return not _are_same(given, hidden) and (
                _is_picked(step, table, name)
                or not _is_series(
                    steps[:count], X=table, y=target, name=name, given=given
                )
            )
    return False


def _trial(steps: list[Any], X: Any, y: Any) -> pd.DataFrame | None:
    """Return what some steps make of a table, or None if they fail on it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for step in map(clone, steps):
                seeds = [k for k in step.get_params() if k.endswith("random_state")]
                X = step.set_params(**dict.fromkeys(seeds, 0)).fit(X, y).transform(X)
    except Exception:  # the caller's own code can raise anything
        return None
    cells = X.toarray() if issparse(X) else X
    frame = pd.DataFrame(cells.to_dict() if hasattr(cells, "get_columns") else cells)
    return frame.reset_index(drop=True).infer_objects()


def _is_picked(step: Any, X: Any, name: Any) -> bool:
    """Tell whether the step is a `ColumnTransformer` that names the column."""
    names = pd.Series(column_names(X), column_names(X))
    for *_, columns in getattr(step, "transformers", ()):
        chosen = columns(X) if callable(columns) else columns
        if isinstance(chosen, slice):  # which may take in more than was meant
            continue
        chosen = np.atleast_1d(chosen)
        if name in list(names.iloc[chosen] if chosen.dtype.kind in "iub" else chosen):
            return True
    return False


def _is_series(
    steps: list[Any], X: Any, y: Any, name: Any, given: pd.DataFrame
) -> bool:
    """Tell whether the steps took the dates for one more series, to make ``given``."""
    series = {key: np.asarray(X[key]) for key in column_names(X)}
    if series[name].dtype.kind not in "Mm":
        return False
    own, other = (
        _trial(steps, type(X)(series | {name: numbers}), y)
        for numbers in (series[name].astype(float), np.linspace(-1, 1, len(y)))
    )
    return _are_same(given, own) and not _are_same(given, other)


def _are_same(one: pd.DataFrame, other: pd.DataFrame | None) -> bool:
    try:
        pd.testing.assert_frame_equal(one, other, check_dtype=False)
    except AssertionError:
        return False
    return True


def column_names(X: Any) -> list[Any]:
    """Return those of any table, and none of an array."""
    return list(getattr(X, "column_names", getattr(X, "columns", ())))
