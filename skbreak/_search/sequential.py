"""The paper's search, which splits the sample one break at a time (section 4.3).

The whole sample is tested, and split at the likeliest date if the test rejects. Each part is
then a new sample, with factors of its own.
"""

from .._factors.segment import Segment
from .._inference.base import Break, SegmentTest, barely_passes
from .._inference.paper import FactorTest
from .._inference.sample import Sample


def sequential_search(sample: Sample, alpha: float, max_breaks: int) -> list[Break]:
    """Split the segment with the strongest evidence, until none has enough.

    Every segment is tested at ``alpha``, so each adds its own chance of a false break.
    """
    breaks: list[Break] = []
    while len(breaks) < max_breaks:
        significant = []
        for segment in sample.segments(found.position for found in breaks):
            test = _test_of(sample, segment)
            if test and (found := _break_of(test, alpha)):
                significant.append(found)
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
    return breaks


def _test_of(sample: Sample, segment: Segment) -> SegmentTest | None:
    """As in the paper, a segment has only the factors that its own rows show."""
    if sample.method.is_papers and len(segment) >= 2 * sample.min_size:
        return FactorTest.with_factors(segment, sample.method, fewest=0)
    return sample.test(sample.method.headline, span=(segment.start, segment.stop))


def _break_of(test: SegmentTest, alpha: float) -> Break | None:
    found = test.outcome(alpha, give_up_above=alpha)
    if not found.rejects(alpha):
        return None
    return Break(
        position=test.date,
        statistic=found.statistic,
        pvalue=found.pvalue,
        test=test.name,
        is_marginal=barely_passes(found.log_pvalue, alpha),
        curve=test.curve,
    )
