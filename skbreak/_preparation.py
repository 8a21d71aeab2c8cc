"""From a table to a sample under test: the step that the estimators share."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._evidence import Examiner, Method, Sample
from ._factors import column_moments, is_factors_already
from ._input import (
    Table,
    Timeline,
    locate_dates,
    refuse_joint_test,
    refuse_too_many_factors,
    refuse_too_many_rows,
    shortage,
)

# With known dates, what else is estimated has this trim, or less to fit between them.
_KNOWN_TRIM = 0.15


def prepare(
    table: Table,
    method: Method,
    is_exact: bool,
    is_joint: bool = False,
    dates: list[Any] | None = None,
) -> tuple[Examiner, Timeline]:
    """Put the rows in time order and extract their factors.

    What the shape alone rules out is refused before the extraction.
    """
    n_rows, rule = len(table.values), method.rule
    refuse_too_many_rows(n_rows, is_joint)
    if is_joint:
        refuse_joint_test(n_rows, n_rows, method)
    timeline = table.timeline()
    located = locate_dates(dates or [], timeline)
    values = timeline.sort(table.values)
    if rule.n_factors == "auto":
        # Even a narrow panel has residuals to test.
        is_factors = is_factors_already(
            values, only_uncorrelated=method.is_on_residuals
        )
        rule = replace(rule, n_factors="passthrough" if is_factors else "ic_p1")
    if rule.is_passthrough and method.is_on_residuals:
        raise ValueError(
            "The columns of X are uncorrelated, as factors are, so "
            "n_factors='auto' would pass them through as factors, which leaves no "
            f"residuals for statistic={method.headline!r}. Pass the panel itself, or set "
            "n_factors."
        )
    if rule.is_passthrough:
        n_varying = np.count_nonzero(column_moments(values)[2])
        refuse_too_many_factors(n_rows, int(n_varying), method, is_exact)
    elif isinstance(rule.n_factors, int):
        refuse_too_many_factors(
            n_rows, min(rule.n_factors, *values.shape), method, is_exact
        )
    sample = Sample(values, rule)
    refuse_too_many_factors(n_rows, sample.extraction.n_factors, method, is_exact)
    if dates is not None:
        method = _for_dates(method, sample, located)
    examiner = Examiner(sample, replace(method, rule=rule))
    if dates and (reason := shortage(examiner)):
        raise ValueError(reason)
    if is_joint:
        refuse_joint_test(len(examiner.whole.rows), examiner.min_size, method)
    if (
        not method.statistic.is_likelihood
        and not shortage(examiner)
        and examiner.whole.is_singular
    ):
        raise ValueError(
            f"The variance that {method.statistic.label} inverts is singular: the "
            f"products of the {sample.extraction.n_factors} factor(s) are collinear, as "
            "in noiseless data. Lower n_factors, or use statistic='lr'."
        )
    return examiner, timeline


def _for_dates(method: Method, sample: Sample, located: dict[int, Any]) -> Method:
    """Put the dates in the place of the trim, if every regime has rows enough."""
    found, dates = sample.extraction, list(located.values())
    lengths = np.diff(sample.usable_before(sample.edges(list(located))))
    needed = method.statistic.rows_per_regime(found.n_factors)
    if dates and lengths.min() < needed:
        date = dates[min(int(lengths.argmin()), len(dates) - 1)]
        raise ValueError(
            f"The date {date!r} leaves a regime of "
            f"{lengths.min()} usable rows, and {found.n_factors} factor(s) need {needed}. "
            "Move it, or lower n_factors."
        )
    trim = max(int(min(_KNOWN_TRIM * len(found.rows), lengths.min())), 1)
    return replace(method, trim=trim, dates=tuple(located))
