"""From checked input to a sample under test, or to the reason that there is none."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._factors import column_moments, is_factors_already
from ._limits import MAX_EXACT_ROWS, MAX_FACTORS, MAX_ROWS, MAX_SCORES
from ._segmentation import Method, Sample
from ._statistics import n_scores
from ._typing import Array
from ._validation import Timeline, check_timeline
from ._warnings import report_extraction, report_order, report_spikes


def prepare_sample(
    X: Any, values: Array, method: Method, is_exact: bool
) -> tuple[Sample, Timeline]:
    """Put the rows in time order and extract their factors."""
    _refuse_too_many_rows(len(values), is_exact)
    timeline = check_timeline(X, len(values))
    report_order(timeline.labels)
    values, rule = timeline.sort(values), method.rule
    if rule.n_factors == "auto":
        name = "passthrough" if is_factors_already(values) else "ic_p1"
        rule = replace(rule, n_factors=name)
    if rule.is_passthrough:
        _refuse_too_many_columns(values)
    sample = Sample(values, replace(method, rule=rule))
    report_extraction(X, values, sample.extraction, rule)
    _refuse_too_many_scores(sample)
    _refuse_singular_variance(sample)
    report_spikes(X, sample, timeline.labels)
    return sample, timeline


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


def _refuse_too_many_columns(values: Array) -> None:
    _, _, variances = column_moments(values)
    if (n_passed := np.count_nonzero(variances)) > MAX_FACTORS:
        raise ValueError(
            f"The {n_passed} columns of X would be passed through as factors, "
            f"but the test takes at most {MAX_FACTORS}. Keep fewer, or set n_factors "
            "to a number or a criterion."
        )


def _refuse_too_many_scores(sample: Sample) -> None:
    method = sample.method
    holds_scores = (
        method.calibration == "asymptotic" or not method.statistic.is_likelihood
    )
    n_factors = sample.extraction.n_factors
    if holds_scores and sample.n_rows * n_scores(n_factors, True) > MAX_SCORES:
        raise ValueError(
            f"A HAC estimate for {n_factors} factors and {sample.n_rows:,} rows would hold "
            f"over {MAX_SCORES:,} values. Use fewer factors, or statistic='lr' with "
            "calibration='bootstrap'."
        )


def _refuse_singular_variance(sample: Sample) -> None:
    if shortage(sample) is None and sample.whole.is_singular:
        raise ValueError(
            f"The variance that {sample.method.statistic.label} inverts is singular: the "
            f"products of the {sample.extraction.n_factors} factor(s) are collinear, as "
            "in noiseless data. Lower n_factors, or use statistic='lr'."
        )
