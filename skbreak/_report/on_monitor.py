"""Notes and warnings of a monitor."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._factors.extraction import Extraction
from .._input.dates.labels import quote_some
from .._monitoring import training
from .._monitoring.feed import Faults
from .._monitoring.tracker import Tracker
from .._monitoring.training import ENOUGH_ROWS, MIN_TRAINING_ROWS
from .._resampling.draws import DrawPlan
from .._stages.samples import Prepared, rows_of
from .layout import name_rows, name_runs, name_span
from .on_input import describe_long_time
from .warn import warn

MORE_ROWS = f"Fit on at least {MIN_TRAINING_ROWS} rows, and preferably {ENOUGH_ROWS}."
NO_LIMITS = f"X has too few usable rows for limits, so update will refuse. {MORE_ROWS}"


def training_notes(data: Prepared, tracker: Tracker, prefix: str) -> tuple[str, ...]:
    """Return what may be wrong with the training rows. The gravest are warnings too."""
    found = data.sample.extraction
    names = data.table.names
    warn(young(names[training.young_series(found)]), prefix)
    return (
        *(prefix + note for note in slow_series(names, found, tracker)),
        *(prefix + note for note in training_episodes(data)),
        *(prefix + note for note in slow_factors(data.sample.n_rows, tracker)),
    )


def long_fit(horizon: int, plan: DrawPlan) -> Iterator[str]:
    # A row of a draw takes 0.3 microseconds on one core of a 2023 server.
    if time := describe_long_time(3e-7 * horizon * plan.n_draws):
        yield (
            f"This fit will take roughly {time}, for {plan.n_draws:,} draws of "
            f"{horizon:,} rows. To shorten it, raise alpha, or lower horizon or n_draws."
        )


def standing_notes(names: pd.Index, tracker: Tracker, relearns: bool) -> Iterator[str]:
    """Say what is not being watched. These notes go once it is again."""
    is_watched = tracker.filter.model.support
    if not is_watched.all():
        cure = "They are taken up again" if relearns else "Fit again"
        yield (
            f"{np.sum(~is_watched)} series are not watched, since they were stuck or had "
            f"too few rows when the model was learned: {quote_some(names[~is_watched])}. "
            f"{cure} once they have varied for long enough."
        )
    if (is_silent := tracker.feed.is_silent & is_watched).any():
        yield (
            f"{is_silent.sum()} series have had no value that could be read for "
            f"{tracker.feed.silence[is_silent].min()} rows or more, so they are not watched: "
            f"{quote_some(names[is_silent])}. Check the feed."
        )


def last_regime(labels: pd.Index, start: int) -> Iterator[str]:
    if start:
        yield (
            f"The training has a break at {name_rows(labels, [start])}, so the model was "
            "learned from its last regime, which begins there."
        )


def recent_break(labels: pd.Index, stop: int) -> Iterator[str]:
    if stop < len(labels):
        yield (
            f"The training has a break at {name_rows(labels, [stop])}, and no regime after "
            "it is long enough to learn from. The model is that of the rows before, so new "
            "rows will raise an alarm while the change lasts. Fit again with more rows, or "
            "set relearn."
        )


def training_episodes(data: Prepared) -> Iterator[str]:
    if len(rows := rows_of(data.episodes)):
        yield (
            f"Episodes were set aside ({name_runs(data.timeline.labels, rows)}), so "
            "rows as wild as those will raise an alarm."
        )


def slow_series(names: pd.Index, found: Extraction, tracker: Tracker) -> Iterator[str]:
    watched = np.flatnonzero(tracker.filter.model.support)
    slow = watched[training.are_slow(found, watched)]
    if len(slow):
        yield (
            f"{len(slow)} series move so slowly, like levels, that the training rows do not "
            f"show their range, so false alarms may exceed alpha: "
            f"{quote_some(names[slow])}. Fit on more rows, or take their differences."
        )


def slow_factors(n_rows: int, tracker: Tracker) -> Iterator[str]:
    if n_rows < (needed := training.rows_for_limits(tracker)):
        how_many = f"about {needed:.0f}" if needed < 10 * n_rows else "far more"
        yield (
            f"{n_rows} training rows are few for how slowly the factors move, so false "
            f"alarms may exceed alpha. Fit on {how_many} rows, or take differences."
        )


def young(names: pd.Index) -> Iterator[str]:
    if len(names):
        yield (
            f"{len(names)} series have too few rows to set limits, and are not watched: "
            f"{quote_some(names)}. Fit again when they have more."
        )


def silence(row: str, names: pd.Index, faults: Faults, is_read: bool) -> Iterator[str]:
    if len(silent := faults.silent):
        what = "No value has come" if is_read else "No row could be read"
        yield (
            f"{what} for {faults.n_silent_rows} rows, up to {row}, so a "
            f"change in these {len(silent)} series would raise no alarm: "
            f"{quote_some(names[silent])}. Check the feed."
        )


def padded_row(row: str, faults: Faults) -> Iterator[str]:
    if faults.padding:
        yield (
            f"Row {row} holds {faults.padding}, which looks like padding. "
            "Rows that are wholly flat or repeated are skipped, but other padding can raise "
            "an alarm. Leave gaps as NaN, which is accepted."
        )


def nothing_learned(labels: pd.Index) -> Iterator[str]:
    yield (
        f"A change has lasted from {name_span(labels)}, but too few of those rows are usable "
        "to learn from. The old model stays, and the next rows will be tried. Check the "
        "feed, or raise relearn."
    )


def beyond(horizon: int) -> str:
    return (
        f"More than horizon={horizon} rows have been seen, so the chance of a "
        "false alarm now grows beyond alpha. Fit again with these rows included, or set "
        "relearn to go on for good."
    )
