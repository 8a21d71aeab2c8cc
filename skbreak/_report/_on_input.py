"""Checks of the input: what was used, though not quite as it came."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._calibration import MAX_DRAWS, draws_needed
from .._factors import Extraction, FactorRule, observed_per_row
from .._input import (
    PIVOT,
    Padding,
    as_numbers,
    expected_seconds,
    find_padding,
    grid_columns,
    holds_dates,
    is_dated,
    is_timed,
    looks_like_date,
    looks_long,
    quote_some,
    read_labels,
    shortage,
)
from .._regimes import SPIKE_SHARE, find_spikes
from ._cases import ExtractionCase, OutputCase, SampleCase, StreamCase

_CLOCK_NAMES = {"date", "index", "period", "time", "timestamp", "unnamed: 0", "year"}
_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")
# Row numbers fall too in a frame that was reversed on purpose, but to below any year.
_LEAST_YEAR = 1000
# A call that is expected to take longer says so before it starts.
_LONG_SECONDS = 300
# Padding gets a message for each of this many values, naming this many columns.
_MOST_VALUES, _MOST_COLUMNS = 3, 20


def transposed(case: ExtractionCase) -> Iterator[str]:
    def has_dates(labels: pd.Index) -> bool:
        return is_dated(labels) or all(looks_like_date(str(x)) for x in labels[[0, -1]])

    if has_dates(case.names) and not holds_dates(case.labels):
        yield (
            "The columns of X are labelled with dates, but each is used as a series. X "
            "needs one row for each period: pass X.T."
        )


def unused_columns(case: ExtractionCase) -> Iterator[str]:
    found = case.extraction
    is_empty, varies = found.column_counts == 0, found.column_variances > 0
    for reason, columns in {
        "empty": is_empty,
        "constant": ~is_empty & ~varies,
        "collinear with earlier ones": varies & ~found.model.support,
    }.items():
        if columns.any():
            yield f"Left out columns that are {reason}: {quote_some(case.names[columns])}."


def clock_columns(case: ExtractionCase) -> Iterator[str]:
    if pd.api.types.is_numeric_dtype(case.names.dtype):
        return
    for position, name in enumerate(case.names):
        if str(name).lower() in _CLOCK_NAMES:
            steps = np.diff(case.values[:, position].astype(float))
            if np.all(steps >= 0) or np.all(steps <= 0):
                yield (
                    f"Column {name!r} looks like a date or a row number, but is used as a "
                    "series. Make it the index, or drop it."
                )


def unused_rows(case: ExtractionCase) -> Iterator[str]:
    found = case.extraction
    if case.rule.is_passthrough and len(found.rows) < len(case.values):
        observed = observed_per_row(case.values, np.flatnonzero(found.column_variances))
        if n_partial := np.count_nonzero(observed) - len(found.rows):
            yield (
                f"Left out {n_partial} row(s) with gaps, because the columns are passed "
                "through as factors. To use them, set n_factors to a number or criterion."
            )


def short_rank(case: ExtractionCase) -> Iterator[str]:
    asked, kept = case.rule.n_factors, case.extraction.n_factors
    if isinstance(asked, int) and kept < asked:
        yield (
            f"n_factors={asked} exceeds the rank of X, so only {kept} factor(s) were "
            "kept. Lower n_factors."
        )


def capped_count(case: ExtractionCase) -> Iterator[str]:
    if case.extraction.is_capped and not case.is_tested:
        yield describe_cap(case.extraction, case.rule)


def describe_cap(found: Extraction, rule: FactorRule) -> str:
    """Say that a criterion chose the most factors that it could."""
    cure, limit = "Raise max_factors, try", f"max_factors={rule.max_factors}"
    if found.n_found < rule.max_factors:
        cure, limit = "Try", f"{found.n_found}, its max_factors for a panel this small"
    return (
        f"The criterion {rule.n_factors!r} stopped at {limit}: that is its cap, not an "
        f"estimate. {cure} a stricter criterion such as 'bic3' or 'er', or set n_factors."
    )


def padding(case: ExtractionCase) -> Iterator[str]:
    groups: dict[str, list[Padding]] = {}
    for found in find_padding(case.values, case.extraction):
        value = "their own mean" if found.is_mean else f"{found.value:g}"
        groups.setdefault(value, []).append(found)
    if len(groups) > _MOST_VALUES:
        example = next(iter(groups))
        padded = [p for group in groups.values() for p in group]
        groups = {f"a constant of their own, such as {example},": padded}
    for value, padded in groups.items():
        rows = np.unique(np.concatenate([found.rows for found in padded]))
        yield (
            f"{len(padded)} column(s) hold {value} in {len(rows)} rows, from "
            f"{case.name(rows[:1])} to {case.name(rows[-1:])}: "
            f"{quote_some(case.names[[found.column for found in padded]], _MOST_COLUMNS)}. "
            "If that constant fills gaps, it can pass for a break. Leave gaps as NaN, "
            "which is accepted."
        )


def lost_order(case: OutputCase) -> Iterator[str]:
    try:
        labels = read_labels(case.labels)[0]
    except ValueError:  # factors need no dates
        return
    if (
        is_timed(labels)
        and not labels.is_monotonic_increasing
        and not case.keeps_dates()
    ):
        yield (
            "The rows of X are not oldest first, and the factors carry no dates for a "
            "later step to sort by. Sort X, or give it a dated pandas index and use "
            "set_output(transform='pandas')."
        )


def falling_labels(case: SampleCase | StreamCase) -> Iterator[str]:
    labels = case.labels
    if is_timed(labels):
        return
    numbers = as_numbers(labels)
    if numbers is None:
        texts = [str(label) for label in labels]
        years = [text if text.isdecimal() else _year_in(text) for text in texts]
        numbers = pd.Index([float(year) for year in years])
    if numbers.is_monotonic_decreasing and numbers[0] > numbers[-1] >= _LEAST_YEAR:
        yield (
            f"The index of X falls from {labels[0]} to {labels[-1]}, but holds no dates "
            "that can be read, so the first row is taken as the oldest. If it is the "
            "newest, pass X.sort_index() or X[::-1]."
        )


def shuffled_numbers(case: SampleCase | StreamCase) -> Iterator[str]:
    numbers = as_numbers(case.labels)
    if numbers is None or not numbers.is_unique:
        return
    if not (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing):
        yield (
            "The numbers in the index of X are out of order, as after a shuffle, but the "
            "rows are taken in the order given. Pass X.sort_index(), or give X dates."
        )


def long_table(case: SampleCase) -> Iterator[str]:
    if looks_long(case.labels):
        yield f"The index of X repeats, but each row is taken as a period. {PIVOT}"
    elif not is_timed(case.labels) and (
        keys := grid_columns(case.examiner.sample.values)
    ):
        yield (
            f"The columns {quote_some(case.names[list(keys)])} of X run through all pairs of "
            f"their values, but each row is taken as a period. {PIVOT}"
        )


def spikes(case: SampleCase) -> Iterator[str]:
    rows, columns = find_spikes(case.examiner.sample)
    if len(rows):
        yield (
            f"One value holds over {SPIKE_SHARE:.0%} of the variance of "
            f"{quote_some(case.names[columns])} (row {case.name(np.unique(rows))}), which "
            "can hide a break or pass for one. Check it, and set it to NaN if it is an "
            "error."
        )


def too_few_rows(case: SampleCase) -> Iterator[str]:
    # A short training fold must not raise: a grid search would score it NaN.
    if case.search and (reason := shortage(case.examiner, case.search.fewest_breaks)):
        yield f"{reason} No break is reported."


def long_run(case: SampleCase) -> Iterator[str]:
    search, n_draws = case.search, case.examiner.method.plan.n_draws
    if search and search.level:
        n_draws = min(max(n_draws, draws_needed(search.level)), MAX_DRAWS)
    is_exact = bool(search and search.is_exact)
    seconds = expected_seconds(case.examiner, n_draws, is_exact, case.is_joint)
    if time := describe_long_time(seconds):
        yield (
            f"This call will take roughly {time} on one core, with "
            f"{case.examiner.whole.factors.shape[1]} factors and {n_draws:,} draws. To "
            "shorten it, use fewer of either, n_jobs, or calibration='asymptotic'."
        )


def describe_long_time(seconds: float) -> str | None:
    """Write a time that is long enough to warn of."""
    if seconds > 2 * 3600:
        return f"{seconds / 3600:.0f} hours"
    return f"{seconds / 60:.0f} minutes" if seconds > _LONG_SECONDS else None


def _year_in(text: str) -> str:
    return match[0] if (match := _YEAR.search(text)) else "nan"
