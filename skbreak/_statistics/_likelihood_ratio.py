"""The likelihood ratio for one break (eq. 3.3 and 4.1) and for several (section 4.2).

Both keep the term ``T log|S|`` that the paper drops for whitened factors. They
then hold for bootstrap draws and for uncentred data as well.
"""

import numpy as np

from .._factors import Array, Stack
from ._coarse import coarse_to_fine
from ._cost import segment_costs, segments_per_call
from ._moments import as_stack, running_moments, total_moments, with_constant
from ._partition import Partitions, segment_lengths

# Up to this many rows, a search tries every partition.
_EXACT_ROWS = 1500
# A longer sample starts from a grid with this many dates to a regime, within this range.
_DATES_PER_REGIME, _FEWEST_DATES, MOST_COARSE_DATES = 8, 120, 2000


def likelihood_ratio_path(
    stack: Stack, min_size: int, with_mean: bool, ridge: float = 0.0
) -> Array:
    """Return ``LR(k)`` for each draw and each ``k`` in ``min_size..T - min_size``."""
    if with_mean:
        stack = with_constant(stack)
    _, n_draws, n_rows = stack.shape
    total = total_moments(stack)
    carried = total_moments(stack[..., : min_size - 1])
    step = max(1, segments_per_call(len(total)) // n_draws)
    end = n_rows - min_size
    # One buffer serves all steps: fresh arrays would cost a third more, in page faults.
    n_planes = len(total) + 2 * len(stack)
    costs = []
    buffer = np.empty(n_planes * 2 * n_draws * (min(step, end - min_size + 1) + 1))
    for start in range(min_size - 1, end, step):
        stop = min(start + step, end)
        shape = (n_planes, 2, n_draws, stop - start + 1)
        sides, spare = np.split(buffer[: np.prod(shape)].reshape(shape), [len(total)])
        before = running_moments(stack[..., start:stop], carried, out=sides[:, 0])
        carried = before[..., -1:].copy()
        np.subtract(total, before, out=sides[:, 1])
        # Column 0 repeats the last step. Costing it keeps the arrays contiguous.
        lengths = np.arange(start, stop + 1.0)
        both = segment_costs(
            sides, np.stack([lengths, n_rows - lengths])[:, None], spare, ridge
        )
        costs.append((both[0] + both[1])[:, 1:])
    return segment_costs(total, n_rows, ridge=ridge) - np.hstack(costs)


def best_breaks(
    factors: Array, min_size: int, charges: Array, with_mean: bool
) -> Array:
    """Return the breaks that maximise ``LR(k_1, ..., k_m) - charges[m]``."""
    stack, n_rows = as_stack(factors), len(factors)
    if n_rows <= _EXACT_ROWS:
        partitions = likelihood_partitions(stack, min_size, len(charges) - 1, with_mean)
        return partitions.breakpoints(int((partitions.gains[0] - charges).argmax()))
    n_dates = np.clip(
        _DATES_PER_REGIME * n_rows // min_size, _FEWEST_DATES, MOST_COARSE_DATES
    )
    moments = running_moments(with_constant(stack) if with_mean else stack)
    return coarse_to_fine(moments[:, 0], min_size, charges, int(n_dates))


def likelihood_partitions(
    stack: Stack, min_size: int, max_breaks: int, with_mean: bool, ridge: float = 0.0
) -> Partitions:
    """Maximise ``LR(k_1, ..., k_m)`` for every ``m`` up to ``max_breaks``."""
    moments = running_moments(with_constant(stack) if with_mean else stack)

    def cost(starts: slice, stops: slice) -> Array:
        inside = moments[:, :, stops, None] - moments[:, :, None, starts]
        return segment_costs(inside, segment_lengths(starts, stops), ridge=ridge)

    _, n_draws, n_rows = stack.shape
    # Even a small search gets several blocks. One would be half wasted on segments
    # that are too short, and would all be fresh memory.
    n_segments = n_draws * (n_rows - 3 * min_size) ** 2 // 2
    block_size = min(segments_per_call(len(moments)), max(2**11, n_segments // 8))
    return Partitions(cost, n_rows, min_size, max_breaks, block_size)


def largest_likelihood_ratio(
    moments: Array, lengths: Array, fewest: int, sequences: Array, ridge: float
) -> Array:
    """Return the largest LR between the first blocks, ``fewest`` on, and the rest."""
    inside = (
        np.take(moments, sequences, axis=1).cumsum(axis=-1)[..., fewest - 1 :].copy()
    )
    n_inside, n_rows = lengths[sequences].cumsum(axis=1)[:, fewest - 1 :], lengths.sum()
    total = moments.sum(axis=1)[:, None, None]
    costs = segment_costs(total - inside, n_rows - n_inside, ridge=ridge)
    costs += segment_costs(inside, n_inside, ridge=ridge)
    return segment_costs(total, n_rows, ridge=ridge)[0] - costs.min(axis=1)
