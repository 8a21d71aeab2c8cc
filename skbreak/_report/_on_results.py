"""Checks of a result: reasons to take care with it, each with what to do."""

from collections.abc import Iterator

import numpy as np

from .._calibration import draws_needed
from .._regimes import has_clustered_volatility, looks_like_levels
from ._cases import USUAL_LEVEL, ResultCase, TestCase


def factor_count(case: TestCase) -> Iterator[str]:
    extraction, rule = case.examiner.sample.extraction, case.examiner.sample.rule
    if extraction.n_found == 0:
        yield (
            f"The criterion {rule.n_factors!r} found no factor, so the first principal "
            "component was tested. Check that the series move together, or set n_factors."
        )
    elif extraction.is_capped:
        cure = "Raise max_factors, try"
        limit = f"max_factors={rule.max_factors}"
        if extraction.n_found < rule.max_factors:
            cure = "Try"
            limit = f"{extraction.n_found}, its max_factors for a panel this small"
        yield (
            f"The criterion {rule.n_factors!r} stopped at {limit}. {cure} a stricter "
            "criterion such as 'bic3' or 'er', or set n_factors."
        )


def levels(case: TestCase) -> Iterator[str]:
    if looks_like_levels(case.examiner.sample):
        yield (
            "The series look like levels (unit roots), for which the p-values do not "
            "hold. Take differences or growth rates first."
        )


def too_few_draws(case: TestCase) -> Iterator[str]:
    n_draws, needed = len(case.outcome.draws), draws_needed(USUAL_LEVEL)
    if n_draws < needed:
        yield (
            f"With n_draws={n_draws} the p-value cannot reach {USUAL_LEVEL}. "
            f"Raise n_draws to at least {needed}."
        )


def extreme_rows(case: TestCase) -> Iterator[str]:
    if len(case.extreme_rows):
        yield (
            f"A few extreme rows carry the result ({case.name(case.extreme_rows)}): "
            "without them the statistic halves or is not significant. Check them, set "
            "outliers to NaN, and compare."
        )


def at_the_edge(case: ResultCase) -> Iterator[str]:
    examiner = case.examiner
    lengths = np.diff(
        examiner.sample.usable_before(examiner.sample.edges(case.positions))
    )
    is_at_edge = np.minimum(lengths[:-1], lengths[1:]) == examiner.min_size
    if is_at_edge.any():
        yield (
            "A break sits at the edge of the trimmed range "
            f"({case.name(case.positions[is_at_edge])}): a regime beside it has the least "
            f"allowed {examiner.min_size} rows, so the true date may lie beyond. Lower "
            "trim and compare."
        )


def clustered_volatility(case: ResultCase) -> Iterator[str]:
    whole = case.examiner.whole
    # With no break found, one that was narrowly missed must not pass for clustering.
    regimes = case.examiner.sample.usable_before(list(case.positions) or [whole.date])
    if has_clustered_volatility(whole.factors, regimes):
        yield (
            "Volatility clusters within regimes, which can pass for a break and make "
            "p-values too small. Keep calibration='bootstrap', ask for a smaller "
            "p-value than usual, or divide the series by an estimate of their volatility."
        )


def added_draws(case: ResultCase) -> Iterator[str]:
    asked, tests = case.examiner.method.plan.n_draws, case.examiner.factor_tests
    most = max((n for test in tests.values() for n in test.outcomes), default=0)
    if most > asked:
        yield (
            f"n_draws={asked} cannot resolve the level in use, so up to {most} draws "
            "were made. Raise n_draws."
        )


def stopped_early(case: ResultCase) -> Iterator[str]:
    search = case.search
    if not search or isinstance(search.n_breaks, int):
        return
    if len(case.breaks) == search.max_breaks < case.examiner.most_breaks:
        yield (
            f"The search stopped at max_breaks={search.max_breaks}, and there may be "
            "more. Raise it to see."
        )


def unsupported(case: ResultCase) -> Iterator[str]:
    level = case.search and case.search.level
    if level and any(found.pvalue > level for found in case.breaks):
        yield (
            f"A break was moved to a date where its p-value exceeds {level:g}, as "
            "when two breaks lie closer than trim allows. Lower trim, or compare with "
            "n_breaks='ic'."
        )


def searched_pvalues(case: ResultCase) -> Iterator[str]:
    if case.breaks and case.search and not case.search.level:
        yield (
            "Each break's p-value compares its two neighbouring regimes and takes no "
            "account of the search. For a test of them all, use break_test with "
            "n_breaks."
        )
