"""Warnings about input that was used, though not quite as it came."""

import inspect
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ._factors import (
    Extraction,
    FactorRule,
    observed_per_row,
)
from ._regimes import find_spikes
from ._segmentation import Sample
from ._typing import Array
from ._validation import (
    column_labels,
    looks_like_clock,
    looks_newest_first,
    looks_transposed,
    quote_some,
)

_LIBRARIES = ("skbreak", "sklearn", "joblib", "contextlib")


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def report_extraction(
    X: Any, values: Array, extraction: Extraction, rule: FactorRule
) -> None:
    """Warn of every column, row or factor that is unused or out of place."""
    if looks_transposed(X):
        warn(
            "The columns of X are labelled with dates, but each is used as a series. X "
            "needs one row for each period: pass X.T."
        )
    names = column_labels(X, values.shape[1])
    is_empty, varies = extraction.column_counts == 0, extraction.column_variances > 0
    for reason, columns in {
        "empty": is_empty,
        "constant": ~is_empty & ~varies,
        "collinear with earlier ones": varies & ~extraction.model.support,
    }.items():
        if columns.any():
            warn(f"Left out columns that are {reason}: {quote_some(names[columns])}.")
    if not pd.api.types.is_numeric_dtype(names.dtype):
        for name, column in zip(names, values.T, strict=True):
            if looks_like_clock(name, column):
                warn(
                    f"Column {name!r} looks like a date or a row number, but is used as a "
                    "series. Make it the index, or drop it."
                )
    if rule.is_passthrough and len(extraction.rows) < len(values):
        n_filled = np.count_nonzero(observed_per_row(values, np.flatnonzero(varies)))
        if n_partial := n_filled - len(extraction.rows):
            warn(
                f"Left out {n_partial} row(s) with gaps, because the columns are passed "
                "through as factors. To use them, set n_factors to a number or criterion."
            )
    if isinstance(rule.n_factors, int) and extraction.n_factors < rule.n_factors:
        warn(
            f"n_factors={rule.n_factors} exceeds the rank of X, so only "
            f"{extraction.n_factors} factor(s) were kept. Lower n_factors."
        )


def report_order(labels: pd.Index) -> None:
    """Warn if the rows seem to run backwards, with no dates to sort them by."""
    if looks_newest_first(labels):
        warn(
            f"The index of X falls from {labels[0]} to {labels[-1]}, but holds no dates, "
            "so the first row is taken as the oldest. If it is the newest, pass "
            "X.sort_index()."
        )


def report_spikes(X: Any, sample: Sample, labels: pd.Index) -> None:
    """Warn of single values that swamp their series."""
    rows, columns = find_spikes(sample)
    if len(rows):
        names = column_labels(X, sample.values.shape[1])[columns]
        warn(
            f"One value holds over 99% of the variance of {quote_some(names)} (row "
            f"{quote_some(labels[np.unique(rows)])}), which can hide a break or pass for "
            "one. Check it, and set it to NaN if it is an error."
        )
