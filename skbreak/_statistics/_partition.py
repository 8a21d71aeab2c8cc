"""Exact dynamic programming over partitions, for any cost of a segment."""

from collections.abc import Callable
from math import isqrt

import numpy as np

from .._factors import Array

# cost(starts, stops) has shape (n_draws, n_stops, n_starts).
Cost = Callable[[slice, slice], Array]
# Segments of a grid that are taken at once (2 MB).
_GRID_BLOCK = 2**18


def segment_lengths(starts: slice, stops: slice) -> Array:
    """Return ``stop - start`` for each pair, shaped (n_stops, n_starts)."""
    return np.subtract.outer(
        np.arange(stops.start, stops.stop, dtype=float),
        np.arange(starts.start, starts.stop, dtype=float),
    )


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
        self._cost, self._n_rows, self._min_size = cost, n_rows, min_size
        first = cost(slice(0, 1), slice(min_size, n_rows + 1))[..., 0]
        self.least = np.full(
            (max(max_breaks, 1), len(first), n_rows + 1), np.inf, dtype=first.dtype
        )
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
            lambda starts, stops: by_stop[:, stops, starts].copy(),
            costs.shape[1] - 1,
            1,
            max_breaks,
            _GRID_BLOCK,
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
        min_size, end = self._min_size, self._n_rows - self._min_size + 1
        low = 2 * min_size
        while low < end:
            n_stops = max(1, block_size // (low - 2 * min_size + isqrt(block_size)))
            high = min(end, low + n_stops)
            starts, stops = slice(min_size, high - min_size), slice(low, high)
            # A corner of the block holds segments that are too short to have a cost.
            with np.errstate(all="ignore"):
                costs = self._cost(starts, stops)
            np.copyto(costs, np.inf, where=segment_lengths(starts, stops) < min_size)
            for layer in range(1, min(len(self.least), high // min_size)):
                totals = self.least[layer - 1, :, None, starts] + costs
                self.least[layer, :, stops] = totals.min(axis=-1)
            low = high
