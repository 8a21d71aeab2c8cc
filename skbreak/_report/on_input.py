"""Warnings on the input: what was used, though not quite as it came.

Each function yields its message if it applies, and nothing otherwise. A message names the
cause and the cure.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from .._arrays import Array
from .._factors.moments import Moments
from .._factors.panel import observed_per_row
from .._factors.segment import Segment
from .._gaps.constants import find_constants
from .._gaps.slips import find_slips
from .._inference.sample import Sample
from .._input.containers import Table
from .._input.dates.labels import as_numbers, quote_some
from .._input.dates.numbers import YEARS
from .._input.mistakes import PIVOT, looks_long
from .._parameters.size_limits import expected_seconds, shortage
from .._search.detect import Search
from .._stages.preparation import Preparation
from .._stages.samples import Prepared
from .layout import name_span
from .warn import warn


def warn_of_panel(table: Table, whole: Segment, moments: Moments) -> None:
    """Warn of what any use of a panel should know. The ``moments`` are those of all rows."""
    messages = [
        *_of_any_use(table, whole, moments),
        *filled_cells(table, moments),
        *capped_count(whole),
    ]
    warn(messages)


def warn_of_sample(
    data: Prepared,
    search: Search | None = None,
    is_joint: bool = False,
    prefix: str = "",
) -> tuple[str, ...]:
    """Do the same for a panel that is about to be tested. Return what is a note as well."""
    table = data.given
    sample = data.sample
    moments = data.usable.moments
    messages = [
        *_of_any_use(table, sample.whole, moments),
        *unused_rows(data),
        *disordered_labels(table.index),
        *([] if sample.method.regression else repeated_numbers(table.index)),
        *empty_spans(data),
        *long_run(sample, search, is_joint),
    ]
    warn(messages, prefix)
    # A short training fold must not raise: a grid search would score it NaN.
    if search and (reason := shortage(sample, search.fewest_breaks)):
        return warn([f"{reason} No break is reported."])
    return ()


def _of_any_use(table: Table, whole: Segment, moments: Moments) -> Iterator[str]:
    yield from unused_columns(table.names, whole, moments)
    yield from short_rank(whole)


def unused_columns(names: pd.Index, whole: Segment, moments: Moments) -> Iterator[str]:
    is_empty = moments.counts == 0
    varies = moments.variances > 0
    still_varies = whole.moments.variances > 0
    is_used = whole.extraction.model.support
    for reason, columns in {
        "empty": is_empty,
        "constant": ~is_empty & ~varies,
        "empty or constant in the rows that count": varies & ~still_varies,
        "collinear with earlier ones": still_varies & ~is_used,
    }.items():
        if columns.any():
            yield f"Left out columns that are {reason}: {quote_some(names[columns])}."


def unused_rows(data: Prepared) -> Iterator[str]:
    values = data.table.values
    rows, moments = data.usable
    if data.sample.whole.rule.is_passthrough and len(rows) < len(values):
        observed = observed_per_row(values, moments.varying)
        observed = observed[data.preparation.recipe.n_lost_rows :]
        if n_partial := np.count_nonzero((observed > 0) & (observed < observed.max())):
            yield (
                f"Left out {n_partial} row(s) with gaps, because the columns are passed "
                "through as factors. To use them, set n_factors to a number or criterion."
            )


def short_rank(whole: Segment) -> Iterator[str]:
    asked = whole.rule.n_factors
    kept = whole.extraction.n_factors
    if isinstance(asked, int) and kept < asked:
        yield (
            f"n_factors={asked} exceeds the rank of X, so only {kept} factor(s) were "
            "kept. Lower n_factors."
        )


def capped_count(whole: Segment) -> Iterator[str]:
    found = whole.extraction
    rule = whole.rule
    if not rule.is_capped(found.spectrum):
        return
    cure = "Raise max_factors, try"
    limit = f"max_factors={rule.max_factors}"
    if found.n_found < rule.max_factors:
        cure = "Try"
        limit = f"{found.n_found}, its max_factors for a panel this small"
    yield (
        f"The criterion {rule.n_factors!r} stopped at {limit}: that is its cap, not an "
        f"estimate. {cure} a stricter criterion such as 'bic3' or 'er', or set n_factors."
    )


def filled_cells(table: Table, moments: Moments) -> Iterator[str]:
    found = [
        *find_constants(table.values, moments),
        *find_slips(table.values, moments),
    ]
    if columns := sorted({each.column for each in found if len(each.rows)}):
        rows = np.unique(np.concatenate([each.rows for each in found]))
        yield (
            f"{len(columns)} column(s) seem to hold a code, a constant or a slip of units in "
            f"the place of data, from {name_span(table.index, rows[0], rows[-1])}: "
            f"{quote_some(table.names[columns], most=20)}. That distorts their loadings and "
            "their covariance. Put SeriesPreparer(['gaps']) before this, or set those cells "
            "to NaN."
        )


def not_positive(
    names: pd.Index, preparation: Preparation, values: Array
) -> Iterator[str]:
    if len(columns := preparation.not_positive(values)):
        yield (
            "These series were fitted in logarithms, so their values of 0 or less are taken "
            f"for gaps: {quote_some(names[columns], most=20)}. If those are data, leave "
            "'log' out of the steps, and fit again."
        )


def empty_spans(data: Prepared) -> Iterator[str]:
    if n_empty := sum(start == stop for start, stop in data.spans):
        yield (
            f"{n_empty} span(s) of exclude hold no row of X, which runs from "
            f"{name_span(data.timeline.labels)}. Check them, unless X is a training fold."
        )


def lost_order(table: Table, keeps_dates: Callable[[], bool]) -> Iterator[str]:
    try:
        order = table.timeline(may_repeat=True).order
    except ValueError:  # factors need no dates
        return
    if np.any(np.diff(order) < 0) and not keeps_dates():
        yield (
            "The rows of X are not oldest first, and the factors carry no dates for a "
            "later step to sort by. Sort X, or give it a dated pandas index and use "
            "set_output(transform='pandas')."
        )


def disordered_labels(labels: pd.Index) -> Iterator[str]:
    """The ``labels`` are in the order that is used."""
    numbers = as_numbers(labels)
    if numbers is None or not numbers.is_unique or numbers.is_monotonic_increasing:
        return
    if not numbers.is_monotonic_decreasing:
        yield (
            "The numbers in the index of X are out of order, as after a shuffle, but the "
            "rows are taken in the order given. Pass X.sort_index(), or give X dates."
        )
    # Row numbers fall too in a frame that was reversed on purpose, but to below any year.
    elif numbers[-1] >= YEARS[0]:
        yield (
            f"The index of X falls from {labels[0]} to {labels[-1]}, but holds no dates "
            "that can be read, so the first row is taken as the oldest. If it is the "
            "newest, pass X.sort_index() or X[::-1]."
        )


def repeated_numbers(labels: pd.Index) -> Iterator[str]:
    if looks_long(labels):
        yield f"The index of X repeats, but each row is taken as a period. {PIVOT}"


def long_run(sample: Sample, search: Search | None, is_joint: bool) -> Iterator[str]:
    n_draws = sample.method.plan.draws_for(search.level if search else None)
    is_exact = bool(search and search.is_exact)
    seconds = expected_seconds(sample, n_draws, is_exact, is_joint)
    if time := describe_long_time(seconds):
        yield (
            f"This call will take roughly {time} on one core, with "
            f"{sample.extraction.n_factors} factors and {n_draws:,} draws. To "
            "shorten it, use fewer of either, n_jobs, or calibration='asymptotic'."
        )


def describe_long_time(seconds: float) -> str | None:
    """Write a time that is long enough to warn of."""
    if seconds > 2 * 3600:
        return f"{seconds / 3600:.0f} hours"
    return f"{seconds / 60:.0f} minutes" if seconds > 300 else None
