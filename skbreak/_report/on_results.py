"""Notes on a result: reasons to take care with it, each with what to do.

Each function yields its note if it applies. `result_notes` calls them all, the gravest first.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from .._factors.covariance import Covariance
from .._factors.model import LEAST_VARIANCE, FactorModel
from .._factors.segment import Segment
from .._inference.base import Break
from .._inference.method import Method
from .._inference.sample import Sample
from .._input.dates.labels import as_times, quote_some
from .._measures.changes import Change
from .._placing.fitted_rows import Placement
from .._regimes.diagnostics import Diagnostics
from .._resampling.draws import USUAL_LEVEL, Outcome, draws_needed
from .._search.detect import SEQUENTIAL, Search
from .._search.exact import Chance
from .._stages.samples import Prepared
from . import layout
from .layout import MOST_LABELS, name_duration, name_rows, name_runs, name_span
from .on_input import capped_count


def result_notes(
    data: Prepared,
    outcome: Outcome,
    found: Diagnostics,
    breaks: Sequence[Break] = (),
    search: Search | None = None,
    changes: Sequence[Change] = (),
) -> tuple[str, ...]:
    """Return what can void a result, then what can change it, then how to read it."""
    sample = data.sample
    labels = data.labels
    return (
        *chance_breaks(found.chance, len(breaks)),
        *too_few_draws(outcome),
        *(() if sample.method.regression else no_factor(sample.whole)),
        *new_spacing(data, breaks),
        *ruled_out(labels, found.ruled_out, sample.method),
        *extreme_rows(data.timeline.labels[sample.whole.rows], found.extreme_rows),
        *kept_episodes(data),
        *open_episode(data),
        *cut_short(sample, search, len(breaks)),
        *unstable_regimes(labels, found.unstable, sample.min_size),
        *(clustered_volatility(labels, sample, breaks) if found.is_clustered else ()),
        *volatility_swings(labels, found.swings),
        *no_residuals(sample.method),
        *untested_loadings(data, breaks, changes),
        # The loading test counts within regimes, and says how many it used.
        *(() if sample.method.is_alone else capped_count(sample.whole)),
        *added_draws(sample.method, outcome),
        *searched_pvalues(search if breaks else None),
    )


def chance_breaks(chance: Chance | None, n_breaks: int) -> Iterator[str]:
    if chance and chance.pvalue > USUAL_LEVEL:
        yield (
            "These breaks may all be chance: on data like this with no break, the "
            f"criterion does as well in {chance.pvalue:.0%} of draws. Use n_breaks='auto', "
            "which controls false alarms."
        )
    elif chance and chance.share_with_breaks > 0.2 and n_breaks > 1:
        yield (
            "Some of these breaks may be chance: on data like this with no break, the "
            f"criterion finds one or more in {chance.share_with_breaks:.0%} of draws. "
            "Compare with n_breaks='auto', which controls false alarms."
        )


def too_few_draws(outcome: Outcome) -> Iterator[str]:
    n_draws = len(outcome.draws)
    needed = draws_needed(USUAL_LEVEL)
    if n_draws < needed and not outcome.law:
        yield (
            f"With n_draws={n_draws} the p-value cannot reach {USUAL_LEVEL}. "
            f"Raise n_draws to at least {needed}."
        )


def no_factor(whole: Segment) -> Iterator[str]:
    if whole.extraction.n_found == 0:
        yield (
            f"The criterion {whole.rule.n_factors!r} found no factor, so the first "
            "principal component was tested. Check that the series move together, or set "
            "n_factors."
        )


def ruled_out(
    labels: pd.Index, positions: Sequence[int], method: Method
) -> Iterator[str]:
    if not positions:
        return
    dates = name_rows(labels, positions)
    if method.allows_short_regimes:
        yield (
            f"A change at {dates} is significant, but too small to make a regime of under "
            f"{method.min_size} rows. To have it as a break, set a smaller trim."
        )
    else:
        yield (
            f"The trim rules out a change at {dates}, since a regime must have "
            f"{method.min_size} rows. The default detector, with trim='auto', finds large "
            "changes wherever they lie."
        )


def extreme_rows(labels: pd.Index, rows: Sequence[int]) -> Iterator[str]:
    if rows:
        yield (
            f"A few extreme rows carry the result ({name_runs(labels, rows)}): without them "
            "the statistic halves or is not significant. Check them, set them aside with "
            "exclude, and compare."
        )


def kept_episodes(data: Prepared) -> Iterator[str]:
    pairs = zip(data.episodes, data.are_excluded, strict=True)
    kept = [each for each, is_excluded in pairs if not is_excluded]
    if kept and data.is_automatic and data.sample.method.keeps_episodes:
        yield (
            "The paper's statistics and searches keep every row, also those of "
            "episodes, which can pass for a break. To compare, set them "
            f"aside with exclude={layout.write_spans(data.timeline, kept)}."
        )


def open_episode(data: Prepared) -> Iterator[str]:
    if data.episodes and (last := data.episodes[-1]).stop > data.usable.rows[-1]:
        yield (
            f"The episode from {name_rows(data.timeline.labels, [last.start])} reaches the "
            "last row, so it may be the start of a new regime. Fit again with more rows, or "
            "test that date with exclude=None."
        )


def new_spacing(data: Prepared, breaks: Sequence[Break]) -> Iterator[str]:
    if not breaks or (times := as_times(data.timeline.labels)) is None:
        return
    regimes = data.sample.segments(found.position for found in breaks)
    steps = [times[each.rows].to_series().diff().median() for each in regimes]
    changes = [
        f"{name_duration(before)} apart before the break at "
        f"{name_rows(data.labels, [found.position])}, and {name_duration(after)} after it"
        for found, (before, after) in zip(breaks, pairwise(steps), strict=True)
        if max(before, after) > 1.5 * min(before, after)
    ]
    if changes:
        yield (
            f"The rows are {'; '.join(changes)}. That alone changes their variance: resample "
            "X to one frequency."
        )


def cut_short(sample: Sample, search: Search | None, n_breaks: int) -> Iterator[str]:
    if not search or search.n_breaks not in (*SEQUENTIAL, "ic") or search.only_sharp:
        return
    if n_breaks == search.max_breaks < sample.most_breaks:
        yield (
            f"The search stopped at max_breaks={search.max_breaks}, and there may be "
            "more. Raise it to see."
        )


def unstable_regimes(
    labels: pd.Index, spans: Sequence[tuple[int, int]], min_size: int
) -> Iterator[str]:
    # Regimes that touch are named as one span.
    ends = [k for span in spans for k in span]
    ends = [k for k in ends if ends.count(k) == 1]
    spans = list(zip(ends[::2], ends[1::2], strict=True))
    if listed := [name_span(labels, start, stop - 1) for start, stop in spans]:
        yield (
            f"The loadings are still unstable from {', and from '.join(listed)}, in "
            f"regimes too short to split into two of {min_size} rows. They drift, or break "
            "again: loading_path and plot_similarity show which."
        )


def clustered_volatility(
    labels: pd.Index, sample: Sample, breaks: Sequence[Break]
) -> Iterator[str]:
    if sample.method.is_papers:
        yield (
            "Volatility clusters within regimes, which can pass for a break and make "
            "p-values too small. Keep calibration='bootstrap' and ask for a smaller "
            "p-value than usual, or use statistic='loadings', which ignores volatility."
        )
        return
    doubted = [b.position for b in breaks if b.test == sample.factor_test.name]
    yield (
        "Volatility clusters within regimes, so what sup-LR found "
        f"({name_rows(labels, doubted)}) may be a calm or turbulent period. Go by its "
        "kind, or use statistic='loadings', which ignores volatility."
    )


def volatility_swings(
    labels: pd.Index, swings: Sequence[tuple[int, float]]
) -> Iterator[str]:
    if not swings:
        return
    largest = sorted(swings[:-1], key=lambda swing: -abs(np.log(swing[1])))
    # The latest is always named, since it is today's volatility.
    listed = [
        f"{float(f'{ratio:.2g}'):,g} times as large at {name_rows(labels, [position])}"
        for position, ratio in sorted([*largest[: MOST_LABELS - 2], swings[-1]])
    ]
    yield (
        f"Volatility moves: a factor's variance becomes {', '.join(listed)}. A volatility "
        "that wanders could do as much, so no break is reported there. To cut at such "
        "swings, use statistic='lr'."
    )


def no_residuals(method: Method) -> Iterator[str]:
    if method.rule.is_passthrough and "loadings" in method.shares:
        yield (
            "The columns were taken as the factors, so there are no residuals and no "
            "loading test. A change in the loadings that is too small to make a new "
            "factor is missed. If these are factors of a panel, pass the panel itself."
        )


def untested_loadings(
    data: Prepared, breaks: Sequence[Break], changes: Sequence[Change]
) -> Iterator[str]:
    doubted = []
    for found, change in zip(breaks, changes, strict=False):
        claims_old_loadings = change.kind in ("rotation", "mean_shift")
        if claims_old_loadings and np.isnan(change.loading_pvalue):
            doubted.append(found.position)
    if doubted and not data.sample.method.rule.is_passthrough:
        yield (
            f"The loading test could not run at {name_rows(data.labels, doubted)}, for want "
            "of rows or of noise. So the loadings may have changed there too, whatever the "
            "kind says. See loading_change, or fit on more rows."
        )


def added_draws(method: Method, outcome: Outcome) -> Iterator[str]:
    if (made := len(outcome.draws)) > method.plan.n_draws:
        yield (
            f"n_draws={method.plan.n_draws} cannot resolve the level in use, so {made} draws "
            "were made. Raise n_draws."
        )


def searched_pvalues(search: Search | None) -> Iterator[str]:
    if search and not search.level and search.n_breaks != "known":
        yield (
            "Each break's p-value compares its two neighbouring regimes and takes no "
            "account of the search. For a test of them all, use break_test with "
            "n_breaks."
        )


def doubtful_rows(placement: Placement) -> Iterator[str]:
    cure = "give X dates at both fit and predict"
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


def untested_series(names: pd.Index) -> Iterator[str]:
    if len(names):
        yield (
            "These series are empty or constant in one of the two regimes, and get "
            f"NaN: {quote_some(names)}."
        )


def doubtful_covariance(
    names: pd.Index, covariance: Covariance, pooled: FactorModel
) -> Iterator[str]:
    groups = covariance.groups
    is_known = pooled.support & (covariance.groups >= 0)
    if (is_short := pooled.support & ~is_known).any():
        yield (
            "These series have too few of the rows that count to tell their risk, and are "
            f"left out: {quote_some(names[is_short], most=20)}."
        )
    if groups.max() > 0:
        is_apart = is_known & (groups != np.bincount(groups[is_known]).argmax())
        yield (
            "These series share hardly any row with the others, so their covariance with "
            f"those is NaN: {quote_some(names[is_apart], most=20)}. If they differ in their "
            "time zone or their hour, put them on the same dates."
        )
    floor = LEAST_VARIANCE * pooled.variances
    is_still = is_known & (covariance.variances <= 2 * floor)
    if is_still.any():
        yield (
            "These series stand still in this regime, so they seem to have no risk: "
            f"{quote_some(names[is_still], most=20)}. If they had no data, leave them NaN."
        )
