"""The course of a change: its pace, its duration and its interval, from one fit."""

from typing import NamedTuple

import numpy as np

from .._evidence import Break, Examiner
from .._statistics import Ramps, fit_ramps

# Of the rows between its neighbours, a quick change takes at most this share, and a slow
# one at least this.
_QUICK, _SLOW = 0.1, 0.25
# The odds that rule out a slow change, and a quick one. They differ since the date was
# chosen where the noise looks most like a step, and a false event is the worse mistake.
_AGAINST_SLOW, _AGAINST_QUICK = 8, 3
# A step is plausible within this much of the best: the 97.5% point of the limit, which
# covers 95% since the rows on one side can be the noisier.
_PLAUSIBLE = -2 * np.log(1 - np.sqrt(0.975))
# The interval of a ramp reaches past this quantile of its first and its last row.
_RAMP_TAIL = 0.25


class Course(NamedTuple):
    """The columns of ``breaks_`` that say how a change went."""

    lower: int
    upper: int
    pace: str
    duration: int


def fit_courses(examiner: Examiner, breaks: list[Break]) -> list[Course]:
    """Fit the course of each break, between its neighbours."""
    spans = examiner.sample.neighbourhoods([found.position for found in breaks])
    return [
        _course(examiner, found, start, stop)
        for found, (start, _, stop) in zip(breaks, spans, strict=True)
    ]


def keep_sharp(
    examiner: Examiner, breaks: list[Break], too_close: list[Break], most: int
) -> tuple[list[Break], list[Course]]:
    """Return the ``most`` sharp breaks with the best evidence, in time order.

    One that was ``too_close`` to a cut through drift is judged in that cut's place.
    """
    courses = dict(zip(breaks, fit_courses(examiner, breaks), strict=True))
    for found in too_close:
        at = found.position
        if examiner.has_room(at, []):
            apart = [b.position for b in breaks if examiner.has_room(at, [b.position])]
            start, stop = examiner.sample.around(at, apart)
            courses[found] = _course(examiner, found, start, stop)
    kept: list[Break] = []
    ranked = sorted(courses, key=lambda b: (b in too_close, b.pvalue, -b.statistic))
    for found in ranked:
        has_room = examiner.has_room(found.position, [b.position for b in kept])
        if courses[found].pace == "sharp" and has_room and len(kept) < most:
            kept.append(found)
    kept.sort(key=lambda found: found.position)
    return kept, [courses[found] for found in kept]


def _course(examiner: Examiner, found: Break, start: int, stop: int) -> Course:
    test, position = examiner.test(found.test, start, stop), found.position
    row = int(np.searchsorted(test.rows, position)) if test else 0
    # Each side needs two rows for a ramp to fit between them.
    if not test or not 1 < row < len(test.rows) - 1:
        return Course(start + 1, stop - 1, "unclear", 0)
    ramps = fit_ramps(test.progress(row), row)
    first, last, pace, duration = _read(ramps, len(test.rows))
    # Rows with nothing in them are dates too.
    lower, upper = int(test.rows[first - 1]) + 1, int(test.rows[last])
    duration = round(duration * (stop - start) / len(test.rows))
    return Course(min(lower, position), max(upper, position), pace, duration)


def _read(ramps: Ramps, n_rows: int) -> Course:
    """Weigh quick changes against slow ones, and a step against any ramp."""
    lengths = ramps.last - ramps.first
    odds = ramps.log_odds(lengths <= _QUICK * n_rows, lengths >= _SLOW * n_rows)
    pace = "sharp" if odds > np.log(_AGAINST_SLOW) else "unclear"
    pace = "gradual" if odds < -np.log(_AGAINST_QUICK) else pace
    is_step, is_ramp = lengths == 0, lengths > 0
    steps = ramps.evidence[is_step]
    dates = ramps.first[is_step][steps >= steps.max() - _PLAUSIBLE]
    if pace != "gradual" and ramps.log_odds(is_ramp, is_step) < np.log(_AGAINST_SLOW):
        return Course(int(dates[0]), int(dates[-1]), pace, 0)
    return Course(
        min(int(dates[0]), ramps.quantile(ramps.first, is_ramp, _RAMP_TAIL)),
        max(int(dates[-1]), ramps.quantile(ramps.last, is_ramp, 1 - _RAMP_TAIL)),
        pace,
        ramps.quantile(lengths, is_ramp, 0.5),
    )
