"""Checks of a monitor."""

from collections.abc import Iterator

from .._regimes import looks_like_levels
from .._tracking import MIN_TRAINING_ROWS
from ._cases import HorizonCase, StreamCase, TrainingCase


def too_few_rows(case: TrainingCase) -> Iterator[str]:
    if not case.has_limits:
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


def levels(case: TrainingCase) -> Iterator[str]:
    if case.has_limits and looks_like_levels(case.sample):
        yield (
            "The series look like levels (unit roots), which will wander past any limit. "
            "Take differences or growth rates first."
        )


def past_the_horizon(case: HorizonCase) -> Iterator[str]:
    if case.n_before <= case.horizon < case.n_after and not case.has_alarm:
        yield (
            f"More than horizon={case.horizon} rows have been seen, so the chance of a "
            "false alarm now grows beyond alpha. Fit again with these rows included."
        )


def old_numbers(case: StreamCase) -> Iterator[str]:
    if case.is_doubtful:
        yield (
            "The row numbers of X do not follow those that have been seen. The rows were "
            "taken as new, and numbered on. Pass dates to have old rows refused."
        )
