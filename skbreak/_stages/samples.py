"""From a table to a sample under test: the part of a fit that the estimators share.

The rows are put in time order, the series are prepared, their plain steps are taken, episodes
are set aside, and the factors of the other rows are extracted. Each limit on size is checked
as soon as it can be, so that a refusal comes quickly.
"""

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
from .._input.containers import Table
from .._input.dates.named import locate_dates, locate_spans
from .._input.dates.timeline import Timeline
from .._input.mistakes import refuse_long_table
from .._parameters.size_limits import (
    refuse_joint_test,
    refuse_large_regression,
    refuse_many_factors,
    refuse_many_rows,
    shortage,
)
from .._preparation.recipe import Request
from .episodes import Episode, find_episodes
from .preparation import Preparation
from .steps import differenced_jumps, find_plain_steps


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
        return [
            not np.ptp(rows.searchsorted([each.start, each.stop]))
            for each in self.episodes
        ]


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
    _refuse_by_shape(table, method, is_joint, has_targets=targets is not None)
    timeline = table.timeline(may_repeat=targets is not None)
    located = locate_dates(dates or [], timeline)
    spans = [] if isinstance(exclude, str) else locate_spans(exclude, timeline)
    given = table._replace(values=timeline.sort(table.values), index=timeline.labels)
    n_rows = len(given.values)

    # Blank the filled cells, and make the series stationary.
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

    # Take the plain steps.
    if dates is not None:
        method = replace(method, trim=USUAL_TRIM)
    min_size = method.trimmed_rows(len(usable.rows))
    aside = rows_of(spans)
    steps = []
    if MeanTest.name in method.shares:
        steps = find_plain_steps(
            given=given.values,
            prepared=values,
            preparation=preparation,
            moments=usable.moments,
            rows=np.delete(np.arange(n_rows), aside),
            shortest=method.shortest_regime(min_size),
        )
    if dates is not None:  # the tests judge all that the prepared series show
        steps = [step for step in steps if step.shifts]

    # Set rows aside. Those beyond a step are a regime, however wild they seem.
    level = without_steps(values, [step.position for step in steps])
    leaps = rows_of(differenced_jumps(steps, preparation))
    episodes = find(level, np.setdiff1d(usable.rows, leaps), min_size, timeline.labels)
    if exclude == "auto" and not method.keeps_episodes:
        aside = _episode_rows(episodes, usable.rows, method, dates=list(located))
    aside = np.union1d(aside, leaps)
    unused = aside
    if targets is not None:
        targets = timeline.sort(targets)
        unused = np.union1d(aside, np.flatnonzero(np.isnan(targets).any(axis=1)))
    if len(np.setdiff1d(usable.rows, unused)) < 2 <= len(usable.rows):
        raise ValueError("exclude leaves fewer than 2 rows of X. Set fewer aside.")

    # Extract the factors of the other rows, for the tests.
    kept = Usable.of(values, rule, np.union1d(unused, lost)) if len(unused) else usable
    whole = Segment.of(values, rule, kept, will_be_cut=not method.is_papers)
    if targets is not None:
        method = _for_targets(method, whole, targets)
    refuse_many_factors(n_rows, whole.extraction.n_factors, method, is_exact)
    if dates is not None:
        method = _for_dates(method, whole, located)
    sample = Sample(whole, replace(method, rule=rule), aside=aside, steps=steps)
    _refuse_untestable(sample, is_joint, has_dates=bool(dates))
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


def _refuse_by_shape(
    table: Table, method: Method, is_joint: bool, has_targets: bool
) -> None:
    n_rows = len(table.values)
    refuse_many_rows(n_rows, is_joint)
    if is_joint:
        refuse_joint_test(n_rows, min_size=n_rows, method=method)
    if has_targets:
        refuse_large_regression(table.values.shape)
    else:
        refuse_long_table(table.values, table.names, table.index)


def _refuse_untestable(sample: Sample, is_joint: bool, has_dates: bool) -> None:
    """A sample that is only too short passes, since a search reports no break in it."""
    reason = shortage(sample)
    if has_dates and reason:
        raise ValueError(reason)
    if is_joint:
        refuse_joint_test(sample.n_rows, sample.min_size, sample.method)
    if not reason and sample.factor_test.is_singular:
        raise ValueError(
            f"The variance that {sample.method.statistic.label} inverts is singular: the "
            f"products of the {sample.extraction.n_factors} factor(s) are collinear, as "
            "in noiseless data. Lower n_factors, or use statistic='lr'."
        )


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


def _for_targets(method: Method, whole: Segment, targets: Array) -> Method:
    """Give it the regression of the targets on the usable rows."""
    found = whole.extraction
    regression = Regression.in_blocks(
        read=found.filled, shape=found.panel.shape, targets=targets[whole.rows]
    )
    return replace(method, regression=regression)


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
