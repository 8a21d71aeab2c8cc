"""What the notes need to know about some breaks, beyond their dates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._calibration import USUAL_LEVEL, Outcome, draws_needed
from .._evidence import Break, Examiner, LoadingTest, ShortRegime, short_outer_regimes
from .._factors import Array
from .._segmentation import AutoSearch, Chance, Search, compare_with_chance
from ._diagnostics import decisive_rows, has_clustered_volatility

# Inside a short regime, the loading test trims as it does by default.
_INNER_TRIM = 0.15
# A change this near a break is that break, dated a little differently.
_SAME_BREAK = 3
# A date may be a few rows off, so the trim that is advised leaves room around it.
_MARGIN = 0.8


class Doubts(NamedTuple):
    """Reasons to doubt a set of breaks."""

    # Likely breaks that the trim rules out, each with any trim that finds it.
    short: list[tuple[ShortRegime, int | None]]
    pressed: list[int]  # breaks at the edge of the trimmed range
    chance: Chance | None  # of the information criterion, if it chose the breaks
    unstable: list[int]  # regimes too short to split, whose loadings still change
    is_clustered: bool  # volatility clusters, where that could have made a break


def find_doubts(
    examiner: Examiner,
    breaks: list[Break],
    too_close: list[Break],
    search: Search | None = None,
) -> Doubts:
    """Examine the breaks that a ``search`` found, or the likeliest ones of a test."""
    if examiner.method.dates is not None:  # no trim or search stands behind them
        return Doubts([], [], None, [], _is_clustered(examiner, breaks))
    positions = np.array([found.position for found in breaks], dtype=np.intp)
    can_tell = examiner.method.plan.n_draws >= draws_needed(USUAL_LEVEL)
    is_criterion = search and search.n_breaks == "ic" and breaks and can_tell
    short, pressed = _at_the_trim(examiner, breaks, too_close, bool(search))
    return Doubts(
        [(each, _trim_to_reach(examiner, each, positions, search)) for each in short],
        pressed,
        compare_with_chance(examiner, positions) if is_criterion else None,
        _unstable_regimes(examiner, positions) if search and breaks else [],
        _is_clustered(examiner, breaks),
    )


def carrying_rows(
    examiner: Examiner, outcome: Outcome, known: int | None = None
) -> Array:
    """Return the positions of a few rows that carry a significant full-sample result."""
    whole = examiner.whole
    if outcome.pvalue > USUAL_LEVEL or examiner.method.is_on_residuals:
        return np.empty(0, dtype=np.intp)
    is_joint = known is None and not np.isclose(outcome.statistic, whole.statistic)
    if is_joint:
        return decisive_rows(whole, 0.0)
    return decisive_rows(whole, outcome.critical_value(USUAL_LEVEL), known)


def _at_the_trim(
    examiner: Examiner, breaks: list[Break], too_close: list[Break], is_search: bool
) -> tuple[list[ShortRegime], list[int]]:
    sample, min_size = examiner.sample, examiner.min_size
    breaks = [found for found in breaks if is_search or found.pvalue <= USUAL_LEVEL]
    positions = [found.position for found in breaks]
    others, pressed = [found.position for found in too_close], []
    spans = sample.neighbourhoods(positions)
    for found, (start, position, stop) in zip(breaks, spans, strict=True):
        date = position
        if test := examiner.test(found.test, start, stop):
            date = test.profile(position).preferred(position)
        if not examiner.has_room(date, [start, stop]):
            others.append(date)
        elif examiner.room(date, [start, stop]) == min_size:
            pressed.append(position)
    short = short_outer_regimes(examiner, positions)
    for position in others:
        n_rows = examiner.room(position, positions)
        is_named = any(abs(position - other.position) < min_size for other in short)
        if not is_named and _SAME_BREAK < n_rows < min_size:
            short.append(ShortRegime(position, n_rows))
    return sorted(short), pressed


def _trim_to_reach(
    examiner: Examiner, short: ShortRegime, positions: Array, search: Search | None
) -> int | None:
    """Return a trim with which the tests, run again, put a break there."""
    sample, trim = examiner.sample, max(int(_MARGIN * short.n_rows), 1)
    if search and (search.only_sharp or len(positions) == search.max_breaks):
        return None
    finer = examiner.with_trim(trim)
    # Only a search by tests is sure to go on until it comes to this stretch.
    span = sample.around(
        short.position, list(positions) if search and search.level else []
    )
    tests = AutoSearch(
        finer, finer.method.shares, search.alpha if search else USUAL_LEVEL
    )
    found = tests.examine(*span, at=short.position)
    # Other breaks will move a little with the trim, and so will the evidence here.
    if not found or (found.is_marginal and span != (0, sample.n_rows)):
        return None
    date = found.test.untrimmed_date
    is_same = abs(date - short.position) <= _SAME_BREAK or date in short.plausible
    return trim if is_same and finer.has_room(date, list(span)) else None


def _unstable_regimes(examiner: Examiner, positions: Array) -> list[int]:
    if "loadings" not in examiner.method.shares:
        return []
    short = [
        (regime, test)
        for regime, bounds in enumerate(pairwise(examiner.sample.edges(positions)))
        if np.ptp(examiner.sample.usable_before(list(bounds))) < 2 * examiner.min_size
        and (test := LoadingTest.on(examiner, *bounds, trim=_INNER_TRIM))
    ]
    return [j for j, test in short if test.rejection(USUAL_LEVEL / len(short))]


def _is_clustered(examiner: Examiner, breaks: list[Break]) -> bool:
    whole = examiner.whole
    # Beside the other tests, it matters only for what the factors alone have found.
    if not (examiner.method.is_papers or any(b.test == whole.name for b in breaks)):
        return False
    # With no break found, one that was narrowly missed must not pass for clustering.
    positions = [found.position for found in breaks] or [whole.date]
    return has_clustered_volatility(
        whole.factors, examiner.sample.usable_before(positions)
    )
