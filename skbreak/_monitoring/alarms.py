"""Alarms: when one is raised, what it is put down to, and when it clears.

A lasting change keeps its statistic over the limit for many rows, and that must be one
alarm. So an alarm stands, and gathers evidence on the series, until a whole window of rows
fits again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._records import stored
from .panel import LONGEST_WINDOW

CAUSES = ("loadings", "factors", "noise", "series")
# A change often shows first as another cause. What follows within this many rows is
# taken for more of the same.
_SECOND_LOOK = 10


class Signs(NamedTuple):
    """What the windows that end in one row show. Rows count from the first new one."""

    row: int
    ratios: Array  # to the limits of the panel's three causes
    cause: str  # the likeliest of them
    began: int
    series_ratios: Array
    series_began: Array
    observed: Array
    sums: Callable[[int], Array]  # of `Alarm.evidence`, from a row to this one
    direction: Callable[[str, int, int], str]  # of a cause, from a row, in a series


@stored
class Entry(NamedTuple):
    """An alarm as the log has it."""

    raised: int
    began: int
    cause: str
    cleared: int | None
    series: tuple[int, ...]  # the columns that add most
    direction: str | None
    shares: Array  # each series', of the evidence


@stored
class Alarm(NamedTuple):
    """An alarm that has not cleared."""

    raised: int
    began: int
    cause: str
    evidence: Array  # sums for each series, since the change began
    peaks: Array  # the ratios of the series that crossed their own limit, and else 0
    n_quiet: int = 0  # the rows since one was over the limit
    direction: str | None = None

    @property
    def shares(self) -> Array:
        """Return each series' share of the evidence for the cause."""
        return contributions(self.cause, self.evidence, self.peaks)

    def entry(self, cleared: int | None = None) -> Entry:
        """Return it for the log. It names five series, or all with their own alarm."""
        shares = self.shares
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        named = order[: None if self.cause == "series" else 5]
        return Entry(
            raised=self.raised,
            began=self.began,
            cause=self.cause,
            cleared=cleared,
            series=tuple(named.tolist()),
            direction=None if self.cause == "loadings" else self.direction,
            shares=shares,
        )

    @property
    def has_cleared(self) -> bool:
        return self.n_quiet >= LONGEST_WINDOW

    def after(self, signs: Signs) -> "Alarm":
        """Add a row. One that cannot be read shows no recovery."""
        cause = self.cause
        own = self.peaks > 0
        # One row cannot agree with another, so the next few may yet tell.
        is_early = signs.row - self.raised < _SECOND_LOOK
        if cause == "noise" and signs.ratios[0] > 1 and is_early:
            cause = "loadings"
        ratios = signs.ratios
        seen = signs.observed
        if cause == "series":
            ratios = signs.series_ratios[own]
            seen = seen[own]
        # Rows fit again when no window is over half its limit, about two deviations. At the
        # limit itself, a small but lasting change would clear and come back.
        most = LONGEST_WINDOW - (ratios.max() > 0.5)
        n_quiet = 0 if ratios.max() > 1 else int(min(self.n_quiet + seen.any(), most))
        evidence = self.evidence + signs.sums(signs.row)
        peaks = np.maximum(self.peaks, signs.series_ratios * own)
        return self._replace(
            cause=cause, evidence=evidence, peaks=peaks, n_quiet=n_quiet
        )


def contributions(cause: str, evidence: Array, series_ratios: Array) -> Array:
    """Return each series' share of the evidence for a cause."""
    counts, squares, common, exposure = evidence[:4]
    parts = {
        "loadings": (evidence[4:] ** 2).sum(axis=0)
        / np.where(exposure > 0, exposure, np.inf),
        "factors": common,
        "noise": squares / np.maximum(counts, 1),
        "series": series_ratios**2,
    }[cause]
    return parts / (parts.sum() or 1.0)


def suspects(alarms: list[Alarm], n_series: int) -> Array:
    """Flag the series that have an alarm of their own."""
    return sum((alarm.peaks for alarm in alarms), np.zeros(n_series)) > 0


def with_new_alarm(alarms: list[Alarm], signs: Signs, few: int) -> list[Alarm]:
    """Return the alarms, with any that this row raises or widens.

    Series that are at fault hide neither other series nor the panel. A change of the
    panel hides all else, since no series fits then.
    """
    if any(alarm.cause != "series" for alarm in alarms):
        return alarms
    known = suspects(alarms, len(signs.observed))
    peaks = signs.series_ratios * (~known & (signs.series_ratios > 1))
    if signs.ratios.max() > 1:
        cause = signs.cause
        began = signs.began
        peaks = 0 * peaks
    elif peaks.any():
        cause = "series"
        began = int(signs.series_began[peaks.argmax()])
    else:
        return alarms
    direction = signs.direction(cause, began, int(peaks.argmax()))
    if alarms and (began < alarms[-1].raised + _SECOND_LOOK or known.sum() > few):
        last = alarms[-1]
        if cause != "series":
            last = last._replace(direction=direction)
        peaks = (last.peaks + peaks) * (cause == "series")
        return [*alarms[:-1], last._replace(cause=cause, peaks=peaks, n_quiet=0)]
    alarm = Alarm(
        raised=signs.row,
        began=began,
        cause=cause,
        evidence=signs.sums(began),
        peaks=peaks,
        n_quiet=0,
        direction=direction,
    )
    return [*alarms, alarm]
