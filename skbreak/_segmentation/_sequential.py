"""Splitting the sample one break at a time (section 4.3), with any tests."""

from dataclasses import replace
from itertools import pairwise

from .._evidence import Break, Examiner, LoadingTest, StretchTest
from ._sharpening import AGREEMENT, sharpest_date


def sequential_search(
    examiner: Examiner,
    shares: dict[str, float],
    alpha: float,
    max_breaks: int,
    is_refined: bool,
) -> list[Break]:
    """Split the stretch with the strongest evidence, until none has enough.

    The paper tests every stretch at ``alpha``, so each adds its own chance of a
    false break. If ``is_refined``, the stretches share ``alpha`` and keep the full
    sample's number of factors, and the dates are estimated again after each split.
    """
    breaks: list[Break] = []
    while len(breaks) < max_breaks:
        stretches = [
            tests
            for bounds in pairwise(_edges(examiner, breaks))
            if (tests := examiner.tests(shares, *bounds, is_refined))
        ]
        # A stretch that was split had its chance of a false break too.
        n_tested = len(stretches) + (0 if examiner.method.is_papers else len(breaks))
        level = alpha / n_tested if is_refined and stretches else alpha
        significant = [
            found for tests in stretches if (found := _strongest(tests, shares, level))
        ]
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
        if is_refined:
            redate(examiner, breaks)
    return breaks


def redate(examiner: Examiner, breaks: list[Break]) -> None:
    """Move each break to its test's best date between its neighbours."""
    for i, found in enumerate(breaks):
        start, _, stop = _edges(examiner, breaks)[i : i + 3]
        if _across_volatility(examiner, breaks, i):
            continue
        if test := examiner.test(found.test, start, stop):
            position = sharpest_date(examiner, test, start, stop)
            if position != found.position:
                breaks[i] = replace(test.found(test.outcome()), position=position)


def keep_supported(
    examiner: Examiner, breaks: list[Break], shares: dict[str, float], alpha: float
) -> list[Break]:
    """Drop, one at a time, the breaks that no test supports between their neighbours.

    Each of the others then carries that test as its evidence.
    """
    breaks, moved = list(breaks), set()
    while True:
        unsupported, before = [], _edges(examiner, breaks)
        for i, found in enumerate(breaks):
            start, _, stop = _edges(examiner, breaks)[i : i + 3]
            tests = examiner.tests(shares, start, stop)
            own = [test for test in tests if test.name == found.test]
            wider = _across_volatility(examiner, breaks, i)
            support = (
                _strongest(own, shares, alpha)
                or (wider and _strongest([wider], shares, alpha))
                or _strongest(tests, shares, alpha)
            )
            if support is None:
                unsupported.append((own[0].outcome().pvalue if own else 1.0, i))
            elif support.test == found.test or support.position in moved:
                breaks[i] = replace(support, position=found.position)
            else:  # to each date only once, so that this ends
                breaks[i] = support
                moved.add(support.position)
        if _edges(examiner, breaks) != before:
            continue
        if not unsupported:
            return breaks
        del breaks[max(unsupported)[1]]
        redate(examiner, breaks)


def has_support(
    examiner: Examiner, start: int, stop: int, shares: dict[str, float], alpha: float
) -> bool:
    """Tell whether a test finds a break in ``start:stop``, or none can look."""
    tests = examiner.tests(shares, start, stop)
    return not tests or any(test.rejection(alpha * shares[test.name]) for test in tests)


def _across_volatility(
    examiner: Examiner, breaks: list[Break], i: int
) -> StretchTest | None:
    """Return the loading test of a break across neighbours that sup-LR found, if it agrees.

    Changes in volatility do not disturb that test, and cutting at them costs it rows.
    """
    found = breaks[i]
    others = [other for other in breaks if other.test != examiner.whole.name]
    if found.test != LoadingTest.name:
        return None
    start, _, stop = _edges(examiner, others)[others.index(found) :][:3]
    if [start, found.position, stop] == _edges(examiner, breaks)[i : i + 3]:
        return None
    test = examiner.test(found.test, start, stop)
    return test if test and abs(test.date - found.position) <= AGREEMENT else None


def _edges(examiner: Examiner, breaks: list[Break]) -> list[int]:
    return examiner.sample.edges([found.position for found in breaks])


def _strongest(
    tests: list[StretchTest], shares: dict[str, float], level: float
) -> Break | None:
    """Return the break of the test with the least p-value, of those that reject.

    Evidence beyond all draws cannot be ranked, so the earlier test wins.
    """
    rejections = []
    for test in tests:
        if outcome := test.rejection(level * shares[test.name]):
            if outcome.is_beyond_draws:
                return test.found(outcome)
            rejections.append((test, outcome))
    if not rejections:
        return None
    test, outcome = min(rejections, key=lambda pair: pair[1].pvalue)
    return test.found(outcome)
