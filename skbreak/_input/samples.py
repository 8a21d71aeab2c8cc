"""From a table to a sample under test: the step that the estimators share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._costs.ridge import Regression
from .._factors.extraction import FactorRule
from .._factors.passthrough import is_factors_already
from .._factors.segment import Segment, Usable, without_steps
from .._inference.mean import MeanTest
from .._inference.method import USUAL_TRIM, Method
from .._inference.sample import Sample
from .._inference.table import needs_target
from .._preparation.trend import Trend
from .._steps.jumps import find_jumps
from .._steps.plain import JUMP, PlainStep
from .._steps.shifts import measure_jump
from .containers import Table
from .dates import locate_dates, locate_spans
from .episodes import Episode, find_episodes
from .limits import (
    refuse_joint_test,
    refuse_large_regression,
    refuse_many_factors,
    refuse_many_rows,
    shortage,
)
from .mistakes import refuse_long_table
from .preparation import Preparation, Request
from .timeline import Timeline


class Prepared(NamedTuple):
    """A table in time order, and its usable rows under test."""

    given: Table  # with the user's values
    table: Table  # with the prepared ones
    preparation: Preparation
    timeline: Timeline
    sample: Sample
    usable: Usable  # before any row was set aside
    episodes: list[Episode]
    spans: list[tuple[int, int]]  # the start and stop of each that the caller named
    aside: Array  # the rows of those spans, or else of episodes
    is_automatic: bool  # the caller left that choice to us

    @property
    def labels(self) -> pd.Index:
        """Return the date of a break at each position of the sample."""
        return self.timeline.labels[self.sample.positions]

    @property
    def are_excluded(self) -> list[bool]:
        """Tell of each episode whether the tests had none of its rows."""
        rows = self.sample.whole.rows
        return [not np.ptp(rows.searchsorted(each[:2])) for each in self.episodes]


def make_sample(
    table: Table,
    method: Method,
    request: Request,
    *,
    is_exact: bool = False,
    is_joint: bool = False,
    dates: list[Any] | None = None,
    exclude: str | list[Any] = "auto",
    targets: Array | None = None,
    find: Callable[[Array, Array, int, pd.Index], list[Episode]] = find_episodes,
) -> Prepared:
    """Sort and prepare the rows, set some aside, and extract the others' factors.

    A row with a gap in the ``targets`` counts as empty.
    What the shape alone rules out is refused before the extraction.
    """
    n_rows = len(table.values)
    refuse_many_rows(n_rows, is_joint)
    if targets is not None:
        refuse_large_regression(table.values.shape)
    if is_joint:
        refuse_joint_test(n_rows, n_rows, method)
    if targets is None:
        refuse_long_table(table.values, table.names, table.index)
    timeline = table.timeline(may_repeat=targets is not None)
    located = locate_dates(dates or [], timeline)
    spans = [] if isinstance(exclude, str) else locate_spans(exclude, timeline)
    given = table._replace(values=timeline.sort(table.values), index=timeline.labels)
    preparation = Preparation.fit(given.values, timeline, request)
    values = preparation.of_fitted(given.values)
    # A first row with gaps would slow the fit, and a passed-through one be left out.
    lost = np.arange(preparation.recipe.n_lost_rows)
    rule = _settle_rule(values, method)
    usable = Usable.of(values, rule, lost)
    if rule.is_passthrough:
        refuse_many_factors(
            n_rows,
            n_factors=len(usable.moments.varying),
            method=method,
            is_exact=is_exact,
        )
    elif isinstance(rule.n_factors, int):
        n_factors = min(rule.n_factors, *values.shape)
        refuse_many_factors(n_rows, n_factors, method, is_exact)
    if dates is not None:
        method = replace(method, trim=USUAL_TRIM)
    min_size = method.trimmed_rows(len(usable.rows))
    aside = rows_of(spans)
    steps = []
    if MeanTest.name in method.shares:
        rows = np.delete(np.arange(n_rows), aside)
        shortest = method.shortest_regime(min_size)
        steps = _plain_steps(
            given=given.values,
            prepared=values,
            preparation=preparation,
            usable=usable,
            rows=rows,
            shortest=shortest,
        )
    if dates is not None:  # the tests judge all that the prepared series show
        steps = [step for step in steps if step.shifts]
    # The rows beyond a step are a regime, however wild they seem beside the others.
    level = without_steps(values, [step.position for step in steps])
    leaps = _leaps(steps, preparation)
    episodes = find(level, np.setdiff1d(usable.rows, leaps), min_size, timeline.labels)
    if exclude == "auto" and not method.keeps_episodes:
        aside = _episode_rows(
            episodes, usable=usable.rows, method=method, dates=list(located)
        )
    aside = np.union1d(aside, leaps)
    unused = aside
    if targets is not None:
        targets = timeline.sort(targets)
        unused = np.union1d(aside, np.flatnonzero(np.isnan(targets).any(axis=1)))
    if len(np.setdiff1d(usable.rows, unused)) < 2 <= len(usable.rows):
        raise ValueError("exclude leaves fewer than 2 rows of X. Set fewer aside.")
    kept = Usable.of(values, rule, np.union1d(unused, lost)) if len(unused) else usable
    whole = Segment.of(values, rule, kept, will_be_cut=not method.is_papers)
    if targets is not None:
        found = whole.extraction
        regression = Regression.in_blocks(
            found.filled, found.panel.shape, targets[whole.rows]
        )
        method = replace(method, regression=regression)
    refuse_many_factors(n_rows, whole.extraction.n_factors, method, is_exact)
    if dates is not None:
        method = _for_dates(method, whole, located)
    sample = Sample(
        whole=whole, method=replace(method, rule=rule), aside=aside, steps=steps
    )
    reason = shortage(sample)
    if dates and reason:
        raise ValueError(reason)
    if is_joint:
        refuse_joint_test(sample.n_rows, sample.min_size, method)
    if not reason and sample.factor_test.is_singular:
        raise ValueError(
            f"The variance that {method.statistic.label} inverts is singular: the "
            f"products of the {sample.extraction.n_factors} factor(s) are collinear, as "
            "in noiseless data. Lower n_factors, or use statistic='lr'."
        )
    return Prepared(
        given=given,
        table=given._replace(values=values),
        preparation=preparation,
        timeline=timeline,
        sample=sample,
        usable=usable,
        episodes=episodes,
        spans=spans,
        aside=aside,
        is_automatic=exclude == "auto",
    )


def rows_of(spans: Sequence[tuple[Any, ...]]) -> Array:
    """Return the rows that lie in any of these, which begin with a start and a stop."""
    rows = [np.arange(start, stop) for start, stop, *_ in spans]
    return np.unique(np.concatenate([np.arange(0), *rows]))


def _plain_steps(
    given: Array,
    prepared: Array,
    preparation: Preparation,
    usable: Usable,
    rows: Array,
    shortest: int,
) -> list[PlainStep]:
    """Return the jumps, as they are before a difference erases them, and then the turns."""
    is_differenced = len(preparation.recipe.columns("difference")) > 0
    levels = prepared
    if is_differenced:
        levels = preparation.of_fitted(given, without="difference")
    steps = find_jumps(levels, rows, columns=usable.moments.varying, shortest=shortest)
    if is_differenced:
        deviations = np.sqrt(usable.moments.variances)
        steps = [s._replace(shifts=measure_jump(levels, s, deviations)) for s in steps]
    trend = preparation.recipe.step(Trend)
    return steps + (trend.turns if trend else [])


def _leaps(steps: list[PlainStep], preparation: Preparation) -> Array:
    """Return the rows whose differences hold a jump. They belong to neither regime."""
    if len(preparation.recipe.columns("difference")) == 0:
        return np.arange(0)
    return rows_of([(s.first, s.last + 1) for s in steps if s.name == JUMP])


def _episode_rows(
    episodes: list[Episode], usable: Array, method: Method, dates: list[int]
) -> Array:
    """Return those to set aside. A known regime that is mostly an episode keeps its rows."""
    aside = rows_of(episodes)
    rule = method.rule
    most = rule.n_factors if isinstance(rule.n_factors, int) else rule.max_factors
    for regime in np.split(usable, usable.searchsorted(dates)) if dates else ():
        n_left = len(np.setdiff1d(regime, aside))
        if n_left < max(len(regime) / 2, method.statistic.rows_per_regime(most)):
            aside = np.setdiff1d(aside, regime)
    return aside


def _settle_rule(values: Array, method: Method) -> FactorRule:
    rule = method.rule
    if rule.n_factors != "auto":
        return rule
    # Even a narrow panel has residuals to test.
    if needs_target(method.headline) or not is_factors_already(values, method.is_alone):
        return replace(rule, is_named=False)
    if method.is_alone:
        raise ValueError(
            "The columns of X are uncorrelated, as factors are, so "
            "n_factors='auto' would pass them through as factors, which leaves no "
            f"residuals for statistic={method.headline!r}. Pass the panel itself, or set "
            "n_factors."
        )
    return replace(rule, n_factors="passthrough")


def _for_dates(method: Method, whole: Segment, located: dict[int, Any]) -> Method:
    """Put the dates in the place of the trim, if every regime has rows enough."""
    n_factors = whole.extraction.n_factors
    dates = list(located.values())
    lengths = np.diff([0, *whole.rows.searchsorted(list(located)), len(whole)])
    needed = method.statistic.rows_per_regime(n_factors)
    if dates and lengths.min() < needed:
        date = dates[min(int(lengths.argmin()), len(dates) - 1)]
        raise ValueError(
            f"The date {date!r} leaves a regime of {lengths.min()} usable rows, and "
            f"{n_factors} factor(s) need {needed}. Move it, or lower n_factors."
        )
    # What else is estimated has the usual trim, or less to fit between the dates.
    trim = max(int(min(USUAL_TRIM * len(whole), lengths.min())), 1)
    return replace(method, trim=trim, dates=tuple(located))
