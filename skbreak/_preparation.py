"""From checked input to a sample under test, saying what was left out or is lacking."""

import inspect
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._factors import (
    Extraction,
    FactorRule,
    column_moments,
    is_factors_already,
    observed_per_row,
)
from ._limits import MAX_EXACT_ROWS, MAX_FACTORS, MAX_ROWS, MAX_SCORES
from ._regimes import find_spikes
from ._segmentation import Method, Sample
from ._statistics import n_scores
from ._typing import Array
from ._validation import (
    Timeline,
    check_timeline,
    column_labels,
    looks_like_clock,
    quote_some,
)

_LIBRARIES = ("skbreak", "sklearn", "joblib", "contextlib")


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def prepare_sample(
    X: Any, values: Array, method: Method, is_exact: bool
) -> tuple[Sample, Timeline]:
    """Put the rows in time order and extract their factors."""
    _refuse_too_many_rows(len(values), is_exact)
    timeline = check_timeline(X, len(values))
    values, rule = timeline.sort(values), method.rule
    if rule.n_factors == "auto":
        name = "passthrough" if is_factors_already(values) else "ic_p1"
        rule = replace(rule, n_factors=name)
    if (
        rule.is_passthrough
        and (n_passed := np.count_nonzero(column_moments(values)[2])) > MAX_FACTORS
    ):
        raise ValueError(
            f"The {n_passed} columns of X would be passed through as factors, "
            f"but the test takes at most {MAX_FACTORS}. Keep fewer, or set n_factors "
            "to a number or a criterion."
        )
    sample = Sample(values, replace(method, rule=rule))
    report_extraction(X, values, sample.extraction, rule)
    holds_scores = (
        method.calibration == "asymptotic" or not method.statistic.is_likelihood
    )
    n_factors = sample.extraction.n_factors
    if holds_scores and len(values) * n_scores(n_factors, True) > MAX_SCORES:
        raise ValueError(
            f"A HAC estimate for {n_factors} factors and {len(values):,} rows would hold "
            f"over {MAX_SCORES:,} values. Use fewer factors, or statistic='lr' with "
            "calibration='bootstrap'."
        )
    _refuse_singular_variance(sample)
    _report_spikes(X, sample, timeline.labels)
    return sample, timeline


def report_extraction(
    X: Any, values: Array, extraction: Extraction, rule: FactorRule
) -> None:
    """Warn of every column, row or factor that the extraction could not use."""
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


def shortage(sample: Sample, n_breaks: int = 1) -> str | None:
    """Say why the sample is too short for ``n_breaks`` breaks, if it is."""
    statistic, n_rows = sample.method.statistic, len(sample.whole.rows)
    n_factors = sample.extraction.n_factors
    needed = statistic.rows_needed(n_factors, sample.min_size, n_breaks)
    if n_rows >= needed:
        return None
    cause = f"{n_breaks + 1} regimes of {sample.min_size} rows"
    if needed > (n_breaks + 1) * sample.min_size:
        cause = f"a variance of {statistic.label} that is not singular"
    return (
        f"X has too few rows: {n_rows} are usable, and at least {needed} are needed for "
        f"{cause} with {n_factors} factor(s). Add rows, or lower n_factors or trim."
    )


def _report_spikes(X: Any, sample: Sample, labels: pd.Index) -> None:
    rows, columns = find_spikes(sample)
    if len(rows):
        names = column_labels(X, sample.values.shape[1])[columns]
        warn(
            f"One value holds over 99% of the variance of {quote_some(names)} (row "
            f"{quote_some(labels[np.unique(rows)])}), which can hide a break or pass for "
            "one. Check it, and set it to NaN if it is an error."
        )


def _refuse_too_many_rows(n_rows: int, is_exact: bool) -> None:
    if n_rows > MAX_ROWS:
        raise ValueError(
            f"X has {n_rows:,} rows, and the limit is {MAX_ROWS:,}. Aggregate it to a "
            "lower frequency, or test it in parts."
        )
    if is_exact and n_rows > MAX_EXACT_ROWS:
        raise ValueError(
            f"The exact search takes at most {MAX_EXACT_ROWS:,} rows; X has {n_rows:,}. "
            "Use FactorLoadingBreakDetector with n_breaks='auto', and max_breaks to "
            "limit the number."
        )


def _refuse_singular_variance(sample: Sample) -> None:
    if shortage(sample) is None and sample.whole.is_singular:
        raise ValueError(
            f"The variance that {sample.method.statistic.label} inverts is singular: the "
            f"products of the {sample.extraction.n_factors} factor(s) are collinear, as "
            "in noiseless data. Lower n_factors, or use statistic='lr'."
        )
