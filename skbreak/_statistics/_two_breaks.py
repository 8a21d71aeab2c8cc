"""The likelihood ratio of two breaks for many draws, without trying every pair."""

import numpy as np

from .._factors import Array, Stack
from ._cost import segment_costs
from ._moments import running_moments, triangle, with_constant

# Pairs of dates are grouped into cells with this many rows a side, and this many of the
# likeliest cells are searched in full. That misses the best pair in about 4% of draws.
_CELL_ROWS, _CELLS_SEARCHED = 5, 28
# With fewer dates for each break, there are too few cells to choose among.
MIN_SCREENED_DATES = 60


def two_break_gains(stack: Stack, min_size: int, with_mean: bool) -> Array:
    """Return the best LR with one break and with two, for nearly whitened draws."""
    stack = with_constant(stack) if with_mean else stack
    moments, (size, n_draws, n_rows) = running_moments(stack), stack.shape
    diagonal = np.flatnonzero(np.equal(*triangle(size)))

    def costs(inside: Array, lengths: Array) -> Array:
        # Less a term that sums to a constant, a cost changes little from row to row.
        lengths = lengths.astype(inside.dtype)
        linear = inside[diagonal].sum(axis=0) - size * lengths
        return segment_costs(inside, lengths) - linear

    dates = np.arange(min_size, n_rows - min_size + 1)
    before = moments[..., min_size : n_rows - min_size + 1]
    last = costs(moments[..., -1:] - before, n_rows - dates)
    first = costs(before.copy(), dates)
    unbroken = costs(moments[..., -1:].copy(), np.array([n_rows]))
    one = (first + last).min(axis=1)

    # Index i is the first break's offset from min_size, and j the second's from twice that.
    n_dates = len(dates) - min_size
    cells = (
        np.arange(n_dates + -n_dates % _CELL_ROWS)
        .clip(max=n_dates - 1)
        .reshape(-1, _CELL_ROWS)
    )
    # The shortest middle regimes vary most from row to row, so all of them are tried.
    inside = before[..., min_size:] - before[..., :n_dates]
    shortest = (
        costs(inside, np.array(min_size)) + first[:, :n_dates] + last[:, min_size:]
    )
    first, last = first[:, cells], last[:, min_size + cells]
    centres = cells[:, _CELL_ROWS // 2]
    i, j = triangle(len(cells))
    starts, stops = min_size + centres[i], 2 * min_size + centres[j]
    single = moments.astype(np.float32)  # enough for a ranking
    rough = costs(
        single.take(stops, axis=2) - single.take(starts, axis=2), stops - starts
    )
    rough += first.min(axis=2)[:, i] + last.min(axis=2)[:, j]
    chosen = np.argpartition(rough, _CELLS_SEARCHED, axis=1)[:, :_CELLS_SEARCHED]
    i, j, draws = i[chosen], j[chosen], np.arange(n_draws)[:, None]

    # The long axis of cells comes last, where NumPy's loops run.
    starts, stops = (cells[k].reshape(-1, _CELL_ROWS).T for k in (i, j))
    offsets = np.repeat(np.arange(n_draws) * (n_rows + 1), _CELLS_SEARCHED) + min_size
    flat = moments.reshape(len(moments), -1)
    inside = (
        flat.take(offsets + min_size + stops, axis=1)[:, None]
        - flat.take(offsets + starts, axis=1)[:, :, None]
    )
    lengths = min_size + stops - starts[:, None]
    with np.errstate(all="ignore"):  # some pairs of a diagonal cell are too close
        totals = np.where(lengths < min_size, np.inf, costs(inside, lengths))
    totals += first[draws, i].reshape(-1, _CELL_ROWS).T[:, None]
    totals += last[draws, j].reshape(-1, _CELL_ROWS).T
    two = totals.min(axis=(0, 1)).reshape(n_draws, -1).min(axis=1)
    return unbroken - np.column_stack([one, np.minimum(two, shortest.min(axis=1))])
