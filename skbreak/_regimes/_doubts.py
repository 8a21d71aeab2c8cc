"""What the notes need to know about some breaks, beyond their dates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._calibration import Outcome, draws_needed, monte_carlo_critical_value
from .._evidence import Break, Examiner, Unreached
from .._factors import Array
from .._segmentation import Chance, Search, compare_with_chance
from ._diagnostics import decisive_rows, has_clustered_volatility
from ._intervals import preferred_date

# Where a note must tell significant from not, and the call has no alpha.
USUAL_LEVEL = 0.05
# Inside a short regime, the loading test trims as it does by default.
_INNER_TRIM = 0.15


class Doubts(NamedTuple):
    """Reasons to doubt a set of breaks."""

    unreached: list[Unreached]  # likely breaks that the trim rules out
    pressed: list[int]  # breaks at the edge of the trimmed range
    chance: Chance | None  # of the information criterion, if it chose the breaks
    unstable: list[int]  # regimes too short to split, whose loadings still change
    is_clustered: bool  # volatility clusters, where that could have made a break


def find_doubts(
    examiner: Examiner,
    breaks: list[Break],
    unreached: list[Unreached],
    search: Search | None = None,
) -> Doubts:
    """Examine the breaks that a ``search`` found, or the likeliest ones of a test."""
    positions = np.array([found.position for found in breaks], dtype=np.intp)
    can_tell = examiner.method.plan.n_draws >= draws_needed(USUAL_LEVEL)
    is_criterion = search and search.n_breaks == "ic" and breaks and can_tell
    return Doubts(
        *_at_the_trim(examiner, breaks, unreached, bool(search)),
        compare_with_chance(examiner, positions) if is_criterion else None,
        _unstable_regimes(examiner, positions) if search and breaks else [],
        _is_clustered(examiner, breaks),
    )


def carrying_rows(examiner: Examiner, outcome: Outcome) -> Array:
    """Return the positions of a few rows that carry a significant full-sample result."""
    whole = examiner.whole
    if outcome.pvalue > USUAL_LEVEL or examiner.method.is_loadings:
        return np.empty(0, dtype=np.intp)
    if not np.isclose(outcome.statistic, whole.statistic):  # a joint test
        return decisive_rows(whole, 0.0)
    return decisive_rows(whole, monte_carlo_critical_value(outcome.draws, USUAL_LEVEL))


def _at_the_trim(
    examiner: Examiner, breaks: list[Break], unreached: list[Unreached], is_search: bool
) -> tuple[list[Unreached], list[int]]:
    hidden, pressed = list(unreached), []
    spans = examiner.sample.neighbourhoods([found.position for found in breaks])
    for found, (start, position, stop) in zip(breaks, spans, strict=True):
        is_named = any(start < other.position < stop for other in unreached)
        if is_named or (not is_search and found.pvalue > USUAL_LEVEL):
            continue
        test = examiner.test(found.test, start, stop)
        date = (preferred_date(test, position) if test else None) or position
        n_rows = np.diff(examiner.sample.usable_before([start, date, stop])).min()
        if n_rows < examiner.min_size:
            hidden.append(Unreached(date, int(n_rows)))
        elif n_rows == examiner.min_size:
            pressed.append(position)
    return sorted(hidden), pressed


def _unstable_regimes(examiner: Examiner, positions: Array) -> list[int]:
    if "loadings" not in examiner.method.shares:
        return []
    short = [
        (regime, test)
        for regime, bounds in enumerate(pairwise(examiner.sample.edges(positions)))
        if np.ptp(examiner.sample.usable_before(list(bounds))) < 2 * examiner.min_size
        and (test := examiner.loading_test(*bounds, trim=_INNER_TRIM))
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
