"""New rows that continue a timeline."""

from typing import Any

import numpy as np
import pandas as pd

from ._containers import Table
from ._labels import count_reached, is_dated, is_numbered, read_labels
from ._timeline import Timeline


def as_rows(X: Any) -> Any:
    """Turn a single row, given as a Series or a vector, into a table of one row."""
    if isinstance(X, pd.Series):
        return X.to_frame().T
    is_vector = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
    return np.reshape(X, (1, -1)) if is_vector else X


def continue_timeline(
    table: Table, fitted: pd.Index, seen: list[Any], quarters: bool | None
) -> Timeline:
    """Return the timeline of rows that must follow those ``fitted`` and ``seen``."""
    n_rows = len(table.values)
    if not is_dated(fitted):
        if is_dated(read_labels(table.index)):
            raise ValueError(
                "X has dates, but the training rows had none. Give dates to both, or to "
                "neither."
            )
        is_numeric = fitted.dtype.kind in "iuf"
        if not is_numeric:
            return Timeline(table.index, np.arange(n_rows))
        if not (is_numbered(fitted) and np.all(np.diff(fitted) > 0)):
            first = len(fitted) + len(seen)
            return Timeline(pd.RangeIndex(first, first + n_rows), np.arange(n_rows))
    last = pd.Index(seen[-1:]) if seen else fitted[-1:]
    timeline = table.timeline(quarters)
    labels = timeline.labels
    if not (is_dated(labels) if is_dated(fitted) else labels.dtype.kind in "iuf"):
        raise ValueError(
            f"X has no labels like those of the training rows, which end at {fitted[-1]}. "
            "Pass new rows with their labels, such as X.iloc[[-1]]."
        )
    is_late = count_reached(last, labels[:1])[0] == 0
    if not is_late or not (labels.is_monotonic_increasing and labels.is_unique):
        raise ValueError(
            f"X has a row labelled {labels.min()}, and rows up to {last[0]} have been "
            "seen. Pass only later rows, each once; to revise a row, fit again."
        )
    return timeline._replace(labels=_like(labels, fitted))


def _like(labels: Any, fitted: Any) -> pd.Index:
    """Express dates in the type and the zone of the ``fitted`` ones."""
    if isinstance(fitted, pd.PeriodIndex):
        is_period = isinstance(labels, pd.PeriodIndex)
        return labels if is_period else labels.tz_localize(None).to_period(fitted.freq)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp().tz_localize(fitted.tz)
    return labels.tz_convert(fitted.tz) if getattr(fitted, "tz", None) else labels
