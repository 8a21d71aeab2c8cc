"""The best partition of a long sample, from a grid of dates refined where it matters."""

import numpy as np

from .._factors import Array
from ._cost import segment_costs, segments_per_call
from ._partition import Partitions

# Each round refines the step of the grid by this factor.
_ZOOM = 6
# The likeliest dates are refined, not only the best: this many, and more for each break.
_KEPT, _KEPT_PER_BREAK = 6, 6


def coarse_to_fine(
    moments: Array, min_size: int, charges: Array, n_dates: int
) -> Array:
    """Return breaks that minimise the cost plus ``charges[m]`` for ``m`` of them.

    ``moments`` are running sums, shaped (n_entries, n_rows + 1). The first round
    tries about ``n_dates`` dates.
    """
    n_rows = moments.shape[1] - 1
    last = n_rows - min_size
    step = max(1, -(-(last - min_size) // n_dates))
    # Multiples of min_size make sure that the most breaks fit.
    packed = min_size * np.arange(1, len(charges))
    dates = np.concatenate([np.arange(min_size, last, step), packed, [last]])
    while True:
        dates = np.unique(dates[(min_size <= dates) & (dates <= last)])
        points = np.concatenate([[0], dates, [n_rows]])
        costs = point_costs(moments[:, None, points], points, min_size)
        forward = Partitions.among(costs, len(charges) - 1)
        n_breaks = int((forward.gains[0] - charges).argmax())
        best = forward.breakpoints(n_breaks)
        if step == 1 or len(charges) == 1:
            return points[best]
        through = _costs_through(costs, forward.least[:, 0], charges)
        kept = np.argsort(through)[: _KEPT + _KEPT_PER_BREAK * n_breaks]
        centres = points[np.append(kept, best)]
        reach, step = step, -(-step // _ZOOM)
        n_steps = -(-reach // step)
        dates = (centres[:, None] + step * np.arange(-n_steps, n_steps + 1)).ravel()
        # A regime of the least length keeps it when its other end moves.
        pressed = np.diff(points[[0, *best, -1]]) < min_size + reach
        if pressed.any():
            dates = np.concatenate([dates, packed, n_rows - packed])


def point_costs(moments: Array, points: Array, min_size: int) -> Array:
    """Return the cost of each segment between two ``points``, or infinity if too short.

    ``moments`` is (n_entries, n_draws, n_points), and the result (n_draws, from, to).
    """
    n_entries, n_draws, n_points = moments.shape
    costs = np.full((n_draws, n_points, n_points), np.inf)
    firsts, start = np.searchsorted(points, points + min_size), 0
    while firsts[start] < n_points:
        stops = slice(firsts[start], None)
        n_segments = n_draws * (n_points - firsts[start])
        n_starts = min(
            max(1, segments_per_call(n_entries) // n_segments), n_points // 4 + 1
        )
        starts = slice(start, min(start + n_starts, n_points - 1))
        lengths = (points[stops] - points[starts, None]).astype(float)
        inside = moments[:, :, None, stops] - moments[:, :, starts, None]
        with np.errstate(all="ignore"):  # a corner of the block is too short
            block = segment_costs(inside, lengths)
        costs[:, starts, stops] = np.where(lengths < min_size, np.inf, block)
        start = starts.stop
    return costs


def _costs_through(costs: Array, forward: Array, charges: Array) -> Array:
    """Return the least charged cost of a partition with a break at each point."""
    most = len(charges) - 1
    reverse = Partitions.among(costs[:, ::-1, ::-1].swapaxes(1, 2), most)
    backward = reverse.least[:, 0, ::-1]
    return np.min(
        [
            (forward[j] + backward[: most - j] + charges[j + 1 :, None]).min(axis=0)
            for j in range(most)
        ],
        axis=0,
    )
