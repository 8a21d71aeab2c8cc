"""The default search: large changes wherever they lie, then the tests between them.

1. Take the plain steps, and the large changes between them (`large`).
2. Split each segment between those while a test rejects (`splitting`).
3. Let each test confirm, in the whole sample, the breaks that rest on it alone.
4. Report the breaks in that order, as far as they leave each other room.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .._inference.base import Break, Breaks
from .._inference.mean import MeanTest
from .._inference.sample import Sample
from .._steps.plain import JUMP
from .large import large_changes, pace_if_large
from .splitting import Splitter, redate, unconfirmed


class Cuts(NamedTuple):
    """The breaks in time order, and the significant ones that are not reported."""

    breaks: Breaks
    ruled_out: Sequence[Break] = ()  # they leave too short a regime
    withdrawn: Sequence[Break] = ()  # their test did not confirm them
    too_small: Sequence[Break] = ()  # for min_change


def default_search(sample: Sample, alpha: float, max_breaks: int) -> Cuts:
    """Take all four steps. The tests of the sample's method share ``alpha``."""
    cuts = sample.whole.once(("search", alpha), lambda: _ranked_cuts(sample, alpha))
    breaks = sorted(cuts.breaks[:max_breaks], key=lambda found: found.position)
    return cuts._replace(breaks=breaks)


def _ranked_cuts(sample: Sample, alpha: float) -> Cuts:
    """Return all the breaks, the plainest first."""
    # The paper's statistics keep to their own dates, whatever the size of a change.
    large = [] if sample.method.is_papers else large_changes(sample, alpha)
    while True:
        small = Breaks()
        for segment in sample.segments(sorted(found.position for found in large)):
            small += Splitter(sample, alpha).split(segment.start, segment.stop)
        dated = redate(sample, small, fixed=large)
        withdrawn = unconfirmed(sample, large + dated, alpha)
        if not set(large) & set(withdrawn):
            break
        # It may have hidden a small change beside it.
        large = [found for found in large if found not in withdrawn]
    # A withdrawn neighbour must not have moved a date.
    small = [a for a, b in zip(small, dated, strict=True) if b not in withdrawn]
    small = redate(sample, small, fixed=large)

    breaks, ruled_out = _by_room(sample, large, small, alpha)
    return Cuts(breaks, ruled_out, withdrawn)


def _by_room(
    sample: Sample, large: Breaks, small: Breaks, alpha: float
) -> tuple[Breaks, Breaks]:
    """Return the breaks that have room beside those before them, and the others."""
    breaks = Breaks()
    ruled_out = Breaks()
    for found in large + small:
        others = [each.position for each in breaks]
        room = sample.room(found.position, others)
        # The partition does not propose every large change.
        is_large = found in large or (
            sample.shortest <= room < sample.min_size
            and not sample.method.is_papers
            and pace_if_large(sample, found, others)
        )
        spare = room - (sample.shortest if is_large else sample.min_size)
        stands = spare >= 0
        if stands and found in large:
            stands = _stands_alone(sample, found, large, alpha)
        if stands:
            # A few rows more or less could take its room.
            breaks.append(replace(found, is_marginal=found.is_marginal or spare < 3))
        else:
            ruled_out.append(found)
    return breaks, ruled_out


def _stands_alone(sample: Sample, found: Break, large: Breaks, alpha: float) -> bool:
    """Tell whether it still shows without the large changes that lie too near it.

    One edge of a spell that the trim rules out is no start of a new regime.
    """
    dates = [each.position for each in large if each is not found]
    far = [k for k in dates if abs(k - found.position) >= sample.shortest]
    if far == dates or found.shifts:
        return True
    name = MeanTest.name if found.test == JUMP else found.test
    test = sample.test(name, sample.around(found.position, far))
    return bool(test and test.rejection(alpha * sample.method.shares[name]))
