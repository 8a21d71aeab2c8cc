"""From a table to a sample under test, or to the reason that there is none."""

from dataclasses import replace

import numpy as np

from .._factors import column_moments, is_factors_already
from .._segmentation import Examiner, Method, Sample
from .._statistics import MIN_WINDOW_ROWS
from ._containers import Table
from ._limits import refuse_joint_test, refuse_too_many_factors, refuse_too_many_rows
from ._timeline import Timeline


def prepare(
    table: Table, method: Method, is_exact: bool, is_joint: bool = False
) -> tuple[Examiner, Timeline]:
    """Put the rows in time order and extract their factors.

    What the shape alone rules out is refused before the extraction.
    """
    n_rows, rule = len(table.values), method.rule
    refuse_too_many_rows(n_rows, is_joint)
    if is_joint:
        refuse_joint_test(n_rows, n_rows, method)
    timeline = table.timeline()
    values = timeline.sort(table.values)
    if rule.n_factors == "auto":
        # Even a narrow panel has residuals for the loading test.
        is_factors = is_factors_already(values, only_uncorrelated=method.is_loadings)
        rule = replace(rule, n_factors="passthrough" if is_factors else "ic_p1")
    if rule.is_passthrough and method.is_loadings:
        raise ValueError(
            "The columns of X are uncorrelated, as factors are, so "
            "n_factors='auto' would pass them through as factors, which leaves no "
            "residuals for statistic='loadings'. Pass the panel itself, or set n_factors."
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
    examiner = Examiner(sample, replace(method, rule=rule))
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


def shortage(examiner: Examiner, n_breaks: int = 1) -> str | None:
    """Say why the sample is too short for ``n_breaks`` breaks, if it is."""
    statistic, min_size = examiner.method.statistic, examiner.min_size
    n_rows, n_factors = examiner.whole.factors.shape
    needed = statistic.rows_needed(n_factors, min_size, n_breaks)
    if n_rows >= needed:
        return _loading_shortage(examiner) if examiner.method.is_loadings else None
    cause = f"{n_breaks + 1} regimes of {min_size} rows"
    if needed > (n_breaks + 1) * min_size:
        cause = f"a variance of {statistic.label} that is not singular"
    return (
        f"X has too few rows: {n_rows} are usable, and at least {needed} are needed for "
        f"{cause} with {n_factors} factor(s). Add rows, or lower n_factors or trim."
    )


def _loading_shortage(examiner: Examiner) -> str | None:
    if examiner.main_test:
        return None
    return (
        f"X has too few rows or series for statistic='loadings': {len(examiner.whole.rows)} "
        f"rows are usable. It needs at least {MIN_WINDOW_ROWS}, four for each factor, and "
        "noise beside the factors. Add data, or lower n_factors."
    )
