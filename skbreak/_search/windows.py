"""The parts of a segment that a search tests, since many breaks hide each other."""

from collections.abc import Iterator
from typing import NamedTuple

from scipy.special import chdtri

from .._arrays import Array, even_edges, whiten
from .._costs.partition import partition_cost, quick_partition
from .._costs.scores import n_scores
from .._inference.paper import FactorTest
from .._inference.sample import Sample
from .._inference.target import TargetTest

# A partition's steps are plain if each misplaced row costs this much for each factor, in
# twice the log-likelihood. Most simulated steps cost more, and drifting real panels less.
_PLAIN_COST = 0.7
# It is tried with its dates off by this share of a shortest regime, and a test agrees with
# it if it is off by no more than this.
_SHIFT, _AGREEMENT = 1 / 6, 1 / 24


class Window(NamedTuple):
    """Rows ``start:stop``. Around a plain step, no break may crowd its ``dates``."""

    start: int
    stop: int
    dates: range | None = None


def propose_windows(sample: Sample, start: int, stop: int) -> list[Window]:
    """Return one for each break of the likeliest partition, between its neighbours.

    In such a window, no other step passes for what is normal.
    """
    if (series := _series(sample, start, stop)) is None:
        return []
    (n_rows, size), min_size = series.shape, sample.min_size
    # Chance gives this much, at one of the dates, in at most a tenth of samples.
    penalty = chdtri(n_scores(size, with_mean=True), 0.1 / n_rows)
    if not len(rows := quick_partition(series, min_size, True, penalty)):
        return []
    shift, reach = max(int(_SHIFT * min_size), 1), int(_AGREEMENT * min_size) + 2
    best, *others = (partition_cost(series, rows + k) for k in (0, -shift, shift))
    is_plain = min(others) - best > _PLAIN_COST * shift * len(rows) * size
    edges = [start, *(start + rows).tolist(), stop]
    return [
        Window(a, b, range(k - reach, k + reach + 1) if is_plain else None)
        for a, k, b in zip(edges, edges[1:], edges[2:], strict=False)
        if is_plain or len(rows) > 1
    ]


def halving_windows(start: int, stop: int, narrowest: float) -> Iterator[list[Window]]:
    """Yield the windows of half the rows, then of a quarter, ... They overlap by half."""
    n_parts = 2
    while (stop - start) / n_parts >= narrowest:
        cuts = (start + even_edges(stop - start, 2 * n_parts)).tolist()
        yield list(map(Window, cuts, cuts[2:]))
        n_parts *= 2


def _series(sample: Sample, start: int, stop: int) -> Array | None:
    """Return the factors, or what a regression leaves of the first target, whitened."""
    segment, method = sample.whole.part(start, stop), sample.method
    if method.regression:
        of_target = TargetTest.of(segment, method)
        return whiten(of_target.residuals[:, :1], center=True) if of_target else None
    return test.factors if (test := FactorTest.of_strong(segment, method)) else None
