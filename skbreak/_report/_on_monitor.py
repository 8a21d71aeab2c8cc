"""Checks of a monitor."""

from collections.abc import Iterator

import numpy as np

from .._input import quote_some
from .._regimes import are_slow
from .._tracking import (
    MIN_TRAINING_ROWS,
    rows_for_limits,
    seconds_to_draw,
    young_series,
)
from ._cases import (
    DrawsCase,
    FeedCase,
    HorizonCase,
    RelearningCase,
    StreamCase,
    TrainingCase,
)
from ._on_input import describe_long_time


def long_run(case: DrawsCase) -> Iterator[str]:
    if time := describe_long_time(seconds_to_draw(case.horizon, case.plan)):
        yield (
            f"This fit will take roughly {time}, for {case.plan.n_draws:,} draws of "
            f"{case.horizon:,} rows. To shorten it, raise alpha, or lower horizon or n_draws."
        )


def too_few_rows(case: TrainingCase) -> Iterator[str]:
    if not case.tracker:
        yield (
            f"X has too few usable rows to set limits, so update will refuse. Fit on at "
            f"least {MIN_TRAINING_ROWS} rows, and preferably 100."
        )


def training_break(case: TrainingCase) -> Iterator[str]:
    if case.break_position is not None:
        yield (
            "The training stretch itself has a break, at "
            f"{case.name([case.break_position])}. A model of both sides fits neither, so "
            "alarms may be false or late. Fit on the rows from that one on."
        )


def slow_series(case: TrainingCase) -> Iterator[str]:
    if not case.tracker:
        return
    watched = np.flatnonzero(case.tracker.reader.model.support)
    slow = watched[are_slow(case.sample, watched)]
    if 2 * len(slow) > len(watched):
        yield (
            "The series look like levels (unit roots), which will wander past any limit. "
            "Take differences or growth rates first."
        )
    elif len(slow):
        yield (
            f"{len(slow)} series move so slowly, like levels, that the training rows do not "
            f"show their range, so false alarms may exceed alpha: "
            f"{quote_some(case.names[slow])}. Fit on more rows, or take their differences."
        )


def slow_factors(case: TrainingCase) -> Iterator[str]:
    n_rows = len(case.sample.extraction.rows)
    if case.tracker and n_rows < (needed := rows_for_limits(case.tracker)):
        how_many = f"about {needed:.0f}" if needed < 10 * n_rows else "far more"
        yield (
            f"{n_rows} training rows are few for how slowly the factors move, so false "
            f"alarms may exceed alpha. Fit on {how_many} rows, or take differences."
        )


def young(case: TrainingCase) -> Iterator[str]:
    if case.tracker and (is_young := young_series(case.sample)).any():
        yield (
            f"{is_young.sum()} series have too few rows to set limits, and are not watched: "
            f"{quote_some(case.names[is_young])}. Fit again when they have more."
        )


def silence(case: FeedCase) -> Iterator[str]:
    if len(silent := case.faults.silent):
        what = "No row could be read" if case.is_unread else "No value has come"
        yield (
            f"{what} for {case.faults.n_silent_rows} rows, up to {case.name([0])}, so a "
            f"change in these {len(silent)} series would raise no alarm: "
            f"{quote_some(case.names[silent])}. Check the feed."
        )


def padding(case: FeedCase) -> Iterator[str]:
    if case.faults.padding:
        yield (
            f"Row {case.name([0])} holds {case.faults.padding}, which looks like padding. "
            "Rows that are wholly flat or repeated are skipped, but other padding can raise "
            "an alarm. Leave gaps as NaN, which is accepted."
        )


def nothing_learned(case: RelearningCase) -> Iterator[str]:
    yield (
        f"A change has lasted from {case.name([0])} to {case.name([-1])}, but too few of "
        "those rows are usable to learn from. The old model stays, and the next rows will "
        "be tried. Check the feed, or raise relearn."
    )


def past_the_horizon(case: HorizonCase) -> Iterator[str]:
    yield (
        f"More than horizon={case.horizon} rows have been seen, so the chance of a "
        "false alarm now grows beyond alpha. Fit again with these rows included, or set "
        "relearn to go on for good."
    )


def old_numbers(case: StreamCase) -> Iterator[str]:
    if case.is_doubtful:
        yield (
            "The row numbers of X do not follow those that have been seen. The rows were "
            "taken as new, and numbered on. Pass dates to have old rows refused."
        )
