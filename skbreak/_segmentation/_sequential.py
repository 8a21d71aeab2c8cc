"""Splitting the sample one break at a time (section 4.3)."""

from itertools import pairwise

from ._sample import Break, Sample


def sequential_search(
    sample: Sample, alpha: float, max_breaks: int | None, is_refined: bool
) -> list[Break]:
    """Split the segment with the strongest evidence, until none has enough.

    The paper tests every segment at ``alpha``, so each adds its own chance of a
    false break. If ``is_refined``, the segments share ``alpha`` and keep the full
    sample's number of factors, and the dates are estimated again after each split.
    """
    breaks: list[Break] = []
    while max_breaks is None or len(breaks) < max_breaks:
        edges = sample.edges([found.position for found in breaks])
        segments = [
            s
            for bounds in pairwise(edges)
            if (s := sample.testable(*bounds, is_refined))
        ]
        level = alpha / len(segments) if is_refined and segments else alpha
        significant = [
            Break(segment.best_position, outcome.statistic, outcome.pvalue)
            for segment in segments
            if (outcome := sample.test(segment, level, alpha)).pvalue <= level + 1e-15
        ]
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
        if is_refined:
            _redate(sample, breaks)
    return breaks


def _redate(sample: Sample, breaks: list[Break]) -> None:
    """Move each break to the best date between its neighbours, and test it there."""
    for i, found in enumerate(breaks):
        edges = sample.edges([other.position for other in breaks])
        segment = sample.testable(edges[i], edges[i + 2], keep_factors=True)
        if segment and segment.best_position != found.position:
            outcome = sample.test(segment)
            breaks[i] = Break(segment.best_position, outcome.statistic, outcome.pvalue)
