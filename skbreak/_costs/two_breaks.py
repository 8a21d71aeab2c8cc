"""The likelihood ratio of two breaks for many draws, without trying every pair.

The ratio changes little between neighbouring pairs of dates. So the pairs are grouped into
cells, and only the most promising cells are searched in full.
"""

import numpy as np

from .._arrays import Array, Stack
from .gaussian import running_moments, segment_costs, triangle, with_constant

# Pairs of dates are grouped into cells with this many rows a side, and this many of the
# likeliest cells are searched in full. That misses the best pair in about 4% of draws.
_CELL_ROWS = 5
_CELLS_SEARCHED = 28
# With fewer dates for each break, there are too few cells to choose among.
MIN_SCREENED_DATES = 60


def two_break_gains(stack: Stack, min_size: int, with_mean: bool) -> Array:
    """Return the best LR with one break and with two, for nearly whitened draws."""
    stack = with_constant(stack, with_mean)
    size, n_draws, n_rows = stack.shape
    # Single precision errs by far less than the screening does. Rows are counted in a
    # unit that keeps products of pivots within its range.
    unit = (min_size * n_rows) ** 0.5
    moments = running_moments(stack / unit**0.5).astype(np.float32)
    dates = np.arange(min_size, n_rows - min_size + 1)
    # Index i is the first break's offset from min_size, and j the second's from twice that.
    n_dates = len(dates) - min_size
    cells = np.arange(n_dates + -n_dates % _CELL_ROWS).clip(max=n_dates - 1)
    cells = cells.reshape(-1, _CELL_ROWS)
    i, j = triangle(len(cells))
    most = max(len(i), n_rows, _CELLS_SEARCHED * _CELL_ROWS**2)
    costs = _Costs(size, n_draws * most, unit)

    before = moments[..., min_size : n_rows - min_size + 1]
    first = costs(before, moments[..., :1], dates)
    last = costs(moments[..., -1:], before, n_rows - dates)
    unbroken = costs(moments[..., -1:], moments[..., :1], np.array(n_rows))
    one = (first + last).min(axis=1)

    # The shortest middle regimes vary most from row to row, so all of them are tried.
    shortest = costs(before[..., min_size:], before[..., :n_dates], np.array(min_size))
    shortest += first[:, :n_dates] + last[:, min_size:]
    first = first[:, cells]
    last = last[:, min_size + cells]
    centres = cells[:, _CELL_ROWS // 2]
    starts = min_size + centres[i]
    stops = 2 * min_size + centres[j]
    # With the draws last, a row's moments are gathered in one piece.
    by_row = np.ascontiguousarray(moments.swapaxes(1, 2))
    late, early = costs.gather(by_row, stops, starts)
    rough = costs(late, early, (stops - starts)[:, None]).T
    rough += first.min(axis=2)[:, i] + last.min(axis=2)[:, j]
    chosen = np.argpartition(rough, _CELLS_SEARCHED, axis=1)[:, :_CELLS_SEARCHED]
    i = i[chosen]
    j = j[chosen]
    draws = np.arange(n_draws)[:, None]

    # The long axis of cells comes last, where NumPy's loops run.
    starts = cells[i].reshape(-1, _CELL_ROWS).T
    stops = cells[j].reshape(-1, _CELL_ROWS).T
    offsets = np.repeat(np.arange(n_draws) * (n_rows + 1), _CELLS_SEARCHED) + min_size
    flat = moments.reshape(len(moments), -1)
    lengths = min_size + stops - starts[:, None]
    late, early = costs.gather(flat, offsets + min_size + stops, offsets + starts)
    with np.errstate(all="ignore"):  # some pairs of a diagonal cell are too close
        totals = costs(late[:, None], early[:, :, None], lengths)
    totals[lengths < min_size] = np.inf
    totals += first[draws, i].reshape(-1, _CELL_ROWS).T[:, None]
    totals += last[draws, j].reshape(-1, _CELL_ROWS).T
    two = totals.min(axis=(0, 1)).reshape(n_draws, -1).min(axis=1)
    best = np.column_stack([one, np.minimum(two, shortest.min(axis=1))])
    return unit * (unbroken - best).astype(float)


class _Costs:
    """Costs of segments, in one buffer: fresh arrays would double the time."""

    def __init__(self, size: int, most_segments: int, unit: float) -> None:
        self.size = size
        self.n_planes = size * (size + 5) // 2
        self.unit = unit
        self.diagonal = np.flatnonzero(np.equal(*triangle(size)))
        length = self.n_planes * most_segments
        self.buffer = np.empty(length, dtype="f4")
        self.ends = np.empty((2, length), dtype="f4")

    def gather(self, moments: Array, *rows: Array) -> list[Array]:
        """Return the moments at the segments' stops, and at their starts."""
        shape = len(moments), *rows[0].shape, *moments.shape[2:]
        rooms = (end[: np.prod(shape)].reshape(shape) for end in self.ends)
        pairs = zip(rows, rooms, strict=True)
        return [moments.take(at, axis=1, out=room, mode="clip") for at, room in pairs]

    def __call__(self, at_stops: Array, at_starts: Array, lengths: Array) -> Array:
        shape = self.n_planes, *np.broadcast_shapes(at_stops.shape, at_starts.shape)[1:]
        planes = self.buffer[: np.prod(shape)].reshape(shape)
        inside = planes[: len(at_stops)]
        spare = planes[len(at_stops) :]
        np.subtract(at_stops, at_starts, out=inside)
        lengths = (lengths / self.unit).astype(np.float32)
        # Less a term that sums to a constant, a cost changes little from row to row.
        linear = sum(inside[k] for k in self.diagonal) - self.size * lengths
        return segment_costs(inside, lengths, spare) - linear
