"""Tables that are plainly not one row for each period, and how to make them so.

A transposed table and a long one are both numeric, and would be tested without complaint. The
answer would be meaningless, so they are recognised by their labels and keys, and refused.
"""

import numpy as np
import pandas as pd

from .._arrays import Array
from .dates.labels import as_numbers, holds_dates, is_timed, quote_some
from .dates.numbers import are_years, tells_time
from .dates.text import looks_like_date

PIVOT = (
    "If X is a long table, with a row for each period and series, pivot it: "
    "X.pivot(columns=..., values=...), with index=... if a column holds the periods."
)
# The keys of a long table stand among so many of its first columns.
_KEY_COLUMNS = 6


def refuse_transposed(names: pd.Index, index: pd.Index) -> None:
    """Refuse a table whose dates are on the columns, and not on the rows."""
    if len(names) < 2 or holds_dates(index) or tells_time(index):
        return
    are_dates = is_timed(names) or all(looks_like_date(str(name)) for name in names)
    if are_dates or _are_successive_years(names):
        raise ValueError(
            "The columns of X are labelled with dates, but X needs one row for each period: "
            "pass X.T. If the rows are the periods, give them their dates as the index."
        )


def refuse_long_table(values: Array, names: pd.Index, index: pd.Index) -> None:
    """Refuse a table with a row for each period and series, whose keys are numbers."""
    # Beside its two keys, a long table has a column of values.
    if is_timed(index) or len(names) + (index.name is not None) < 3:
        return
    keys = values[:, :_KEY_COLUMNS].astype(float)
    titles = [*names[:_KEY_COLUMNS], index.name or "the index"]
    if (numbers := as_numbers(index)) is not None:
        keys = np.column_stack([keys, numbers])
    # Frames joined by pandas.concat count from 0 again and again, beside any slow series.
    if (pair := _crossing_columns(keys)) and (pair[1] < len(titles) - 1 or index.name):
        raise ValueError(
            f"{quote_some(titles[j] for j in pair)} run through all pairs of their values. "
            f"{PIVOT} If they are the parts of a date, make one column of dates of them."
        )


def looks_long(labels: pd.Index) -> bool:
    """Tell whether numbers repeat as the periods of a long table do."""
    if labels.dtype.kind not in "iuf" or labels.is_unique or labels.hasnans:
        return False
    numbers = labels.to_numpy(dtype=float)
    # Frames joined by pandas.concat each count from 0.
    is_joined = np.all((np.diff(numbers) == 1) | (numbers[1:] == 0))
    return 2 * labels.nunique() <= len(labels) and not is_joined


def repeated_labels(labels: pd.Index) -> ValueError:
    """Return the error for periods that have several rows."""
    return ValueError(
        f"The index of X repeats {quote_some(labels[labels.duplicated()].unique())}, "
        f"but X needs one row for each period. {PIVOT} Otherwise keep one row for each "
        "label, for example with X.groupby(level=0).mean()."
    )


def _are_successive_years(names: pd.Index) -> bool:
    if not str(names[0]).isdigit():
        return False
    years = pd.to_numeric(names.map(str), errors="coerce")
    # Wavelengths and part numbers can be that large, but reach further.
    is_recent = are_years(years) and years.min() >= 1800 and years.max() <= 2100
    return is_recent and bool(np.all(np.abs(np.diff(years)) == 1))


def _crossing_columns(keys: Array) -> tuple[int, int] | None:
    """Return a column that seldom changes, and one that starts again whenever it does."""
    steps = np.diff(keys, axis=0)
    for slow in np.flatnonzero((steps != 0).mean(axis=0) <= 1 / 3):
        is_join = steps[:, slow] != 0
        for fast, step in enumerate(steps.T):
            is_sawtooth = np.all(step[~is_join] > 0) and np.all(step[is_join] < 0)
            has_repeats = is_sawtooth and 2 * len(np.unique(keys[:, fast])) <= len(keys)
            if has_repeats and is_join.any():
                return int(slow), fast
    return None
