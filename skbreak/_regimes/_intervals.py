"""Confidence intervals for break dates, by inverting the likelihood ratio."""

import numpy as np

from .._evidence import Break, Examiner, StretchTest


def date_intervals(examiner: Examiner, breaks: list[Break]) -> list[tuple[int, int]]:
    """Return the first and last plausible position of each break."""
    spans = examiner.sample.neighbourhoods([found.position for found in breaks])
    return [
        _interval(examiner.test(found.test, start, stop), start, position, stop)
        for found, (start, position, stop) in zip(breaks, spans, strict=True)
    ]


def _interval(
    test: StretchTest | None, start: int, position: int, stop: int
) -> tuple[int, int]:
    if test is None:
        return start + 1, stop - 1
    profile = test.profile(position)
    positions, plausible = (
        profile.positions,
        np.flatnonzero(profile.is_plausible(position)),
    )
    low, high = plausible[0], plausible[-1]
    lower = start + 1 if low == 0 else positions[low - 1] + 1
    upper = stop - 1 if high == len(positions) - 1 else positions[high]
    return min(int(lower), position), max(int(upper), position)
