"""The best partition of the rows (section 4.2): exactly, or from a grid that is refined.

The best partition with ``m`` breaks is the best with ``m - 1`` up to some row, and one more
segment. That dynamic programme tries every pair of rows. A long sample is first solved on a
coarse grid of dates, and then on finer ones around the breaks that were found.
"""

from collections.abc import Callable
from math import isqrt

import numpy as np

from .._arrays import Array, Stack
from . import gaussian
from .gaussian import as_stack, running_moments, segment_costs, with_constant

# Up to so many rows, every partition is tried. Beyond, the first grid has at most so many
# dates.
_MOST_EXACT_ROWS = 1500
MOST_COARSE_DATES = 2000
# Each round of a search makes its grid so many times finer. A quick one starts from so many
# dates, for so many breaks.
_ZOOM = 6
_QUICK_DATES = 40
_QUICK_BREAKS = 12
# cost(starts, stops) has shape (n_draws, n_stops, n_starts).
Cost = Callable[[slice, slice], Array]


def segment_lengths(starts: slice, stops: slice) -> Array:
    """Return ``stop - start`` for each pair, shaped (n_stops, n_starts)."""
    ends = np.arange(stops.start, stops.stop, dtype=float)
    firsts = np.arange(starts.start, starts.stop, dtype=float)
    return np.subtract.outer(ends, firsts)


class Partitions:
    """The cheapest partitions of ``n_rows`` rows with 0 to ``max_breaks`` breaks.

    Costs are asked for in blocks of about ``block_size`` segments and then dropped,
    so memory grows with ``n_rows``, not with its square.

    Attributes
    ----------
    gains : array of shape (n_draws, max_breaks + 1)
        How much each number of breaks lowers the cost.
    least : array of shape (max_breaks, n_draws, n_rows + 1)
        The least cost of rows ``0:k`` with ``m`` breaks, where a segment can follow.
    """

    def __init__(
        self, cost: Cost, n_rows: int, min_size: int, max_breaks: int, block_size: int
    ) -> None:
        self._cost = cost
        self._n_rows = n_rows
        self._min_size = min_size
        first = cost(slice(0, 1), slice(min_size, n_rows + 1))[..., 0]
        shape = (max(max_breaks, 1), len(first), n_rows + 1)
        self.least = np.full(shape, np.inf, dtype=first.dtype)
        self.least[0, :, min_size:] = first
        if max_breaks > 1:
            self._add_inner_segments(max(1, block_size // len(first)))
        self.gains = np.zeros((len(first), max_breaks + 1))
        if max_breaks > 0:
            self.gains[:, 1:] = first[:, -1:] - self._ending_at(n_rows).min(axis=-1).T

    @classmethod
    def among(cls, costs: Array, max_breaks: int) -> "Partitions":
        """Partition a grid of points, given ``costs`` shaped (n_draws, from, to)."""
        by_stop = costs.swapaxes(1, 2)
        return cls(
            cost=lambda starts, stops: by_stop[:, stops, starts].copy(),
            n_rows=costs.shape[1] - 1,
            min_size=1,
            max_breaks=max_breaks,
            block_size=2**18,
        )

    def breakpoints(self, n_breaks: int) -> Array:
        """Return the best ``n_breaks`` positions for the first draw."""
        positions = [self._n_rows]
        for layer in reversed(range(n_breaks)):
            totals = self._ending_at(positions[0])[layer, 0]
            positions.insert(0, self._min_size + int(totals.argmin()))
        return np.array(positions[:-1], dtype=np.intp)

    def _ending_at(self, stop: int) -> Array:
        """Return the cost of rows 0:stop for each start of their last segment."""
        starts = slice(self._min_size, stop - self._min_size + 1)
        return self.least[..., starts] + self._cost(starts, slice(stop, stop + 1))[:, 0]

    def _add_inner_segments(self, block_size: int) -> None:
        min_size = self._min_size
        end = self._n_rows - self._min_size + 1
        low = 2 * min_size
        while low < end:
            n_stops = max(1, block_size // (low - 2 * min_size + isqrt(block_size)))
            high = min(end, low + n_stops)
            starts = slice(min_size, high - min_size)
            stops = slice(low, high)
            # A corner of the block holds segments that are too short to have a cost.
            with np.errstate(all="ignore"):
                costs = self._cost(starts, stops)
            np.copyto(costs, np.inf, where=segment_lengths(starts, stops) < min_size)
            for layer in range(1, min(len(self.least), high // min_size)):
                totals = self.least[layer - 1, :, None, starts] + costs
                self.least[layer, :, stops] = totals.min(axis=-1)
            low = high


def coarse_to_fine(
    moments: Array,
    min_size: int,
    penalties: Array,
    n_dates: int,
    is_quick: bool = False,
) -> Array:
    """Return breaks that minimise the cost plus ``penalties[m]`` for ``m`` of them.

    ``moments`` are running sums, shaped (n_entries, n_rows + 1). The first round
    tries about ``n_dates`` dates, and each further one a `_ZOOM` times finer grid. A quick
    search ends there if it finds no break.
    """
    n_rows = moments.shape[1] - 1
    last = n_rows - min_size
    step = max(1, -(-(last - min_size) // n_dates))
    # Multiples of min_size make sure that the most breaks fit.
    packed = min_size * np.arange(1, len(penalties))
    dates = np.concatenate([np.arange(min_size, last, step), packed, [last]])
    while True:
        dates = np.unique(dates[(min_size <= dates) & (dates <= last)])
        points = np.concatenate([[0], dates, [n_rows]])
        costs = point_costs(moments[:, None, points], points, min_size)
        forward = Partitions.among(costs, len(penalties) - 1)
        n_breaks = int((forward.gains[0] - penalties).argmax())
        best = forward.breakpoints(n_breaks)
        if step == 1 or len(penalties) == 1 or (is_quick and n_breaks == 0):
            return points[best]
        through = _costs_through(costs, forward.least[:, 0], penalties)
        kept = np.argsort(through)[: 6 * (n_breaks + 1)]  # not only the best is refined
        centres = points[np.append(kept, best)]
        reach = step
        step = -(-step // _ZOOM)
        n_steps = -(-reach // step)
        dates = (centres[:, None] + step * np.arange(-n_steps, n_steps + 1)).ravel()
        # A regime of the least length keeps it when its other end moves.
        at_edge = np.diff(points[[0, *best, -1]]) < min_size + reach
        if at_edge.any():
            dates = np.concatenate([dates, packed, n_rows - packed])


def point_costs(moments: Array, points: Array, min_size: int) -> Array:
    """Return the cost of each segment between two ``points``, or infinity if too short.

    ``moments`` is (n_entries, n_draws, n_points), and the result (n_draws, from, to).
    """
    n_entries, n_draws, n_points = moments.shape
    costs = np.full((n_draws, n_points, n_points), np.inf)
    firsts = np.searchsorted(points, points + min_size)
    start = 0
    while firsts[start] < n_points:
        stops = slice(firsts[start], None)
        n_segments = n_draws * (n_points - firsts[start])
        n_fitting = max(1, gaussian.segments_per_call(n_entries) // n_segments)
        n_starts = min(n_fitting, n_points // 4 + 1)
        starts = slice(start, min(start + n_starts, n_points - 1))
        lengths = (points[stops] - points[starts, None]).astype(float)
        inside = moments[:, :, None, stops] - moments[:, :, starts, None]
        with np.errstate(all="ignore"):  # a corner of the block is too short
            block = segment_costs(inside, lengths)
        costs[:, starts, stops] = np.where(lengths < min_size, np.inf, block)
        start = starts.stop
    return costs


def _costs_through(costs: Array, forward: Array, penalties: Array) -> Array:
    """Return the least penalised cost of a partition with a break at each point."""
    most = len(penalties) - 1
    reverse = Partitions.among(costs[:, ::-1, ::-1].swapaxes(1, 2), most)
    backward = reverse.least[:, 0, ::-1]
    totals = [forward[j] + backward[: most - j] for j in range(most)]
    return np.vstack([x + penalties[-len(x) :, None] for x in totals]).min(axis=0)


def best_breaks(
    factors: Array, min_size: int, penalties: Array, with_mean: bool
) -> Array:
    """Return the breaks that maximise ``LR(k_1, ..., k_m) - penalties[m]``."""
    stack = as_stack(factors)
    n_rows = len(factors)
    if n_rows <= _MOST_EXACT_ROWS:
        most_breaks = len(penalties) - 1
        partitions = likelihood_partitions(
            stack, min_size, max_breaks=most_breaks, with_mean=with_mean
        )
        return partitions.breakpoints(int((partitions.gains[0] - penalties).argmax()))
    n_dates = np.clip(8 * n_rows // min_size, 120, MOST_COARSE_DATES)
    moments = running_moments(with_constant(stack, with_mean))
    return coarse_to_fine(moments[:, 0], min_size, penalties, n_dates=int(n_dates))


def likelihood_partitions(
    stack: Stack, min_size: int, max_breaks: int, with_mean: bool, ridge: float = 0.0
) -> Partitions:
    """Maximise ``LR(k_1, ..., k_m)`` for every ``m`` up to ``max_breaks``."""
    moments = running_moments(with_constant(stack, with_mean))

    def cost(starts: slice, stops: slice) -> Array:
        inside = moments[:, :, stops, None] - moments[:, :, None, starts]
        return segment_costs(inside, segment_lengths(starts, stops), ridge=ridge)

    _, n_draws, n_rows = stack.shape
    # Even a small search gets several blocks. One would be half wasted on segments
    # that are too short, and would all be fresh memory.
    n_segments = n_draws * (n_rows - 3 * min_size) ** 2 // 2
    most = gaussian.segments_per_call(len(moments))
    block_size = min(most, max(2**11, n_segments // 8))
    return Partitions(cost, n_rows, min_size, max_breaks, block_size)


def quick_partition(
    factors: Array, min_size: int, with_mean: bool, penalty: float
) -> Array:
    """Return about the `best_breaks` for a ``penalty``: enough to see the main regimes."""
    # Every few rows of a long sample tell as much, and take less time and memory.
    for_memory = -(-factors.size * factors.shape[1] // 2**23)
    step = max(for_memory, min(len(factors) // 2500, min_size // 100), 1)
    factors = factors[::step]
    min_size = max(min_size // step, min(min_size, factors.shape[1] + 2))
    stack = with_constant(as_stack(factors), with_mean)
    penalties = penalty * np.arange(min(len(factors) // min_size, _QUICK_BREAKS + 1))
    running = running_moments(stack)[:, 0]
    return step * coarse_to_fine(
        running, min_size, penalties, n_dates=_QUICK_DATES, is_quick=True
    )
