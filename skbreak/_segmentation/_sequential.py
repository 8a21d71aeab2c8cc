"""Splitting the sample one break at a time (section 4.3), with any tests."""

from itertools import pairwise

from ._examiner import Examiner
from ._test import Break, StretchTest


def sequential_search(
    examiner: Examiner, alpha: float, max_breaks: int, is_refined: bool
) -> list[Break]:
    """Split the stretch with the strongest evidence, until none has enough.

    The paper tests every stretch at ``alpha``, so each adds its own chance of a
    false break. If ``is_refined``, the stretches share ``alpha`` and keep the full
    sample's number of factors, and the dates are estimated again after each split.
    """
    breaks: list[Break] = []
    while len(breaks) < max_breaks:
        edges = examiner.sample.edges([found.position for found in breaks])
        stretches = [
            tests
            for bounds in pairwise(edges)
            if (tests := examiner.tests(*bounds, is_refined))
        ]
        level = alpha / len(stretches) if is_refined and stretches else alpha
        significant = [
            found
            for tests in stretches
            if (found := _strongest(tests, examiner.method.shares, level))
        ]
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
        if is_refined:
            _redate(examiner, breaks)
    return breaks


def _strongest(
    tests: list[StretchTest], shares: dict[str, float], level: float
) -> Break | None:
    """Return the break of the test with the least p-value, of those that reject."""
    rejections = []
    for test in tests:
        outcome = test.outcome(level * shares[test.name], may_stop=True)
        if outcome.rejects(level * shares[test.name]):
            rejections.append((test, outcome))
    if not rejections:
        return None
    test, outcome = min(rejections, key=lambda pair: pair[1].pvalue)
    return test.found(outcome)


def _redate(examiner: Examiner, breaks: list[Break]) -> None:
    """Move each break to the best date between its neighbours, and test it there."""
    for i, found in enumerate(breaks):
        edges = examiner.sample.edges([other.position for other in breaks])
        test = examiner.test(found.test, edges[i], edges[i + 2])
        if test and test.date != found.position:
            breaks[i] = test.found(test.outcome())
