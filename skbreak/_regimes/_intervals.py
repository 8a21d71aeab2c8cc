"""Confidence intervals for break dates, by inverting the likelihood ratio."""

import numpy as np

from .._evidence import Break, Examiner, StretchTest

# The 95% point of the likelihood ratio at the true date, whose limit has the
# distribution function (1 - exp(-x / 2))^2.
_CUT = -2 * np.log(1 - np.sqrt(0.95))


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
    positions, path, inflation = test.profile(position)
    at = min(int(np.searchsorted(positions, position)), len(path) - 1)
    plausible = np.flatnonzero(path >= path[at] - _CUT * inflation)
    low, high = plausible[0], plausible[-1]
    lower = start + 1 if low == 0 else positions[low - 1] + 1
    upper = stop - 1 if high == len(path) - 1 else positions[high]
    return min(int(lower), position), max(int(upper), position)


def preferred_date(test: StretchTest, position: int) -> int | None:
    """Return the likeliest date, trimmed rows included, if it rules out ``position``."""
    positions, path, inflation = test.profile(position)
    at = min(int(np.searchsorted(positions, position)), len(path) - 1)
    is_ruled_out = path.max() > path[at] + _CUT * inflation
    return int(positions[path.argmax()]) if is_ruled_out else None
