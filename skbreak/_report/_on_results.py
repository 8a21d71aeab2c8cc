"""Checks of a result: reasons to take care with it, each with what to do."""

from collections.abc import Iterator
from itertools import pairwise

from .._calibration import USUAL_LEVEL, draws_needed
from .._input import quote_some
from .._regimes import looks_like_levels
from .._segmentation import SEQUENTIAL
from ._cases import PlacementCase, ResultCase, SeriesCase, TestCase
from ._on_input import describe_cap

# A criterion that finds breaks in this share of stable samples has likely added some.
_OFTEN = 0.2
# More plausible dates than this are given as a range.
_MOST_DATES = 5


def no_factor(case: TestCase) -> Iterator[str]:
    sample = case.examiner.sample
    if sample.extraction.n_found == 0:
        yield (
            f"The criterion {sample.rule.n_factors!r} found no factor, so the first "
            "principal component was tested. Check that the series move together, or set "
            "n_factors."
        )


def capped_count(case: TestCase) -> Iterator[str]:
    sample = case.examiner.sample
    # The loading test counts within regimes, and says how many it used.
    if sample.extraction.is_capped and not case.examiner.method.is_on_residuals:
        yield describe_cap(sample.extraction, sample.rule)


def no_residuals(case: TestCase) -> Iterator[str]:
    examiner = case.examiner
    if examiner.sample.rule.is_passthrough and "loadings" in examiner.method.shares:
        yield (
            "The columns were taken as the factors, so there are no residuals and no "
            "loading test. A change in the loadings that is too small to make a new "
            "factor is missed. If these are factors of a panel, pass the panel itself."
        )


def levels(case: TestCase) -> Iterator[str]:
    if looks_like_levels(case.examiner.sample):
        yield (
            "The series look like levels (unit roots), for which the p-values do not "
            "hold. Take differences or growth rates first."
        )


def too_few_draws(case: TestCase) -> Iterator[str]:
    n_draws, needed = len(case.outcome.draws), draws_needed(USUAL_LEVEL)
    if n_draws < needed and not case.outcome.law:
        yield (
            f"With n_draws={n_draws} the p-value cannot reach {USUAL_LEVEL}. "
            f"Raise n_draws to at least {needed}."
        )


def extreme_rows(case: TestCase) -> Iterator[str]:
    if len(rows := case.extreme_rows):
        listed = case.name(rows) if len(rows) <= _MOST_DATES else case.name_runs(rows)
        yield (
            f"A few extreme rows carry the result ({listed}): without them "
            "the statistic halves or is not significant. Check them, "
            "set outliers to NaN, and compare."
        )


def out_of_reach(case: ResultCase) -> Iterator[str]:
    min_size, pressed = case.examiner.min_size, case.doubts.pressed
    for (position, _, plausible), trim in case.doubts.short:
        when = case.name([position])
        if len(plausible) > _MOST_DATES:
            when += f" (or from {case.name([plausible[0]])} to {case.name([plausible[-1]])})"
        elif plausible:
            when += f" (or {case.name(list(plausible))})"
        cure = "A smaller trim may not find it, so treat the rows beside it with care."
        if trim:
            cure = f"To reach it, set trim={trim}."
        yield (
            f"There seems to be a break at {when}, beyond the edge of the trimmed range: "
            f"a regime must have {min_size} rows, so it is missed or reported at another "
            f"date. {cure}"
        )
    if pressed:
        yield (
            f"A break sits at the edge of the trimmed range ({case.name(pressed)}): a "
            f"regime beside it has the least allowed {min_size} rows, so the true date "
            "may lie beyond. See how it moves with trim in sensitivity(X)."
        )


def chance_breaks(case: ResultCase) -> Iterator[str]:
    if not case.doubts.chance:
        return
    pvalue, share = case.doubts.chance
    if pvalue > USUAL_LEVEL:
        yield (
            "These breaks may all be chance: on data like this with no break, the "
            f"criterion does as well in {pvalue:.0%} of draws. Use n_breaks='auto', which "
            "controls false alarms."
        )
    elif share > _OFTEN and len(case.breaks) > 1:
        yield (
            "Some of these breaks may be chance: on data like this with no break, the "
            f"criterion finds one or more in {share:.0%} of draws. Compare with "
            "n_breaks='auto', which controls false alarms."
        )


def unstable_regimes(case: ResultCase) -> Iterator[str]:
    spans = list(pairwise(case.examiner.sample.edges(case.positions)))
    if unstable := [spans[spell] for spell in case.doubts.unstable]:
        listed = (
            f"{case.name([start])} to {case.name([stop - 1])}"
            for start, stop in unstable
        )
        yield (
            f"The loadings are still unstable from {', and from '.join(listed)}, too "
            f"short to split into two of {case.examiner.min_size} rows. They drift, or break "
            "again: plot_similarity shows which."
        )


def clustered_volatility(case: ResultCase) -> Iterator[str]:
    examiner, whole = case.examiner, case.examiner.whole
    doubted = [found.position for found in case.breaks if found.test == whole.name]
    if not case.doubts.is_clustered:
        return
    if examiner.method.is_papers:
        yield (
            "Volatility clusters within regimes, which can pass for a break and make "
            "p-values too small. Keep calibration='bootstrap' and ask for a smaller "
            "p-value than usual, or use statistic='loadings', which ignores volatility."
        )
    else:
        yield (
            "Volatility clusters within regimes, so what sup-LR found "
            f"({case.name(doubted)}) may be a calm or turbulent spell. Go by the loading "
            "p-value, or use statistic='loadings', which ignores volatility."
        )


def added_draws(case: TestCase) -> Iterator[str]:
    asked, made = case.examiner.method.plan.n_draws, len(case.outcome.draws)
    if made > asked:
        yield (
            f"n_draws={asked} cannot resolve the level in use, so {made} draws were made. "
            "Raise n_draws."
        )


def stopped_early(case: ResultCase) -> Iterator[str]:
    search = case.search
    if not search or search.n_breaks not in (*SEQUENTIAL, "ic") or search.only_sharp:
        return
    if len(case.breaks) == search.max_breaks < case.examiner.most_breaks:
        yield (
            f"The search stopped at max_breaks={search.max_breaks}, and there may be "
            "more. Raise it to see."
        )


def searched_pvalues(case: ResultCase) -> Iterator[str]:
    search, is_known = case.search, case.examiner.method.dates
    if case.breaks and search and not search.level and not is_known:
        yield (
            "Each break's p-value compares its two neighbouring regimes and takes no "
            "account of the search. For a test of them all, use break_test with "
            "n_breaks."
        )


def doubtful_rows(case: PlacementCase) -> Iterator[str]:
    placement, cure = case.placement, "give X dates at both fit and predict"
    if placement.n_altered:
        yield (
            f"{placement.n_altered} rows are close to fitted rows but do not match them, and "
            "were put in the last regime. If they are past rows, revised or with columns "
            f"shuffled, {cure}. For a tool that drops the dates, such as SHAP, explain each "
            "regime's rows by its own model in estimators_."
        )
    if placement.n_repeated:
        yield (
            f"{placement.n_repeated} rows were fitted in several regimes, and got the "
            f"latest. To tell them apart, {cure}."
        )
    if placement.n_ambiguous:
        yield (
            f"{placement.n_ambiguous} rows were put in an early regime by their row numbers, "
            f"which could also be those of a new file. To settle that, {cure}."
        )


def untested_series(case: SeriesCase) -> Iterator[str]:
    if len(case.untested):
        yield (
            "These series are empty or constant in one of the two regimes, and get "
            f"NaN: {quote_some(case.untested)}."
        )
