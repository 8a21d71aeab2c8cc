"""The parts of a segment that a search tests, since many breaks hide each other."""

from collections.abc import Iterator
from typing import NamedTuple

from scipy.special import chdtri

from .._arrays import even_edges
from .._costs.partition import partition_cost, quick_partition
from .._costs.scores import n_scores
from .._inference.paper import FactorTest
from .._inference.sample import Sample

# A partition's steps are plain if each misplaced row costs this much for each factor, in
# twice the log-likelihood. Most simulated steps cost more, and drifting real panels less.
_PLAIN_COST = 0.7
# It is tried with its dates off by this share of a shortest regime, and a test agrees with
# it if it is off by no more than this.
_SHIFT, _AGREEMENT = 1 / 6, 1 / 24


class Window(NamedTuple):
    """Rows ``start:stop``. Around a plain step, only a break at its ``dates`` counts."""

    start: int
    stop: int
    dates: range | None = None


def propose_windows(sample: Sample, start: int, stop: int) -> list[Window]:
    """Return one for each break of the factors' likeliest partition, between its neighbours.

    In such a window, no other step passes for what is normal.
    """
    test = FactorTest.of_strong(sample.whole.part(start, stop), sample.method)
    if not test:
        return []
    # Chance gives this much, at one of the dates, in at most a tenth of samples.
    penalty = chdtri(n_scores(test.n_factors, with_mean=True), 0.1 / test.n_rows)
    if not len(rows := quick_partition(test.factors, test.min_size, True, penalty)):
        return []
    shift = max(int(_SHIFT * test.min_size), 1)
    reach = int(_AGREEMENT * test.min_size) + 2
    best, *others = (partition_cost(test.factors, rows + k) for k in (0, -shift, shift))
    is_plain = min(others) - best > _PLAIN_COST * shift * len(rows) * test.n_factors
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
