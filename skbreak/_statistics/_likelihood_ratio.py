"""The likelihood ratio for one break (eq. 3.3 and 4.1) and for several (section 4.2).

Both keep the term ``T log|S|`` that the paper drops for whitened factors. They
then hold for bootstrap draws and for uncentred data as well.
"""

import numpy as np

from .._factors import Array, Stack
from ._cost import segment_costs, segments_per_call
from ._moments import running_moments, total_moments, with_constant
from ._partition import Partitions, segment_lengths


def likelihood_ratio_path(stack: Stack, min_size: int, with_mean: bool) -> Array:
    """Return ``LR(k)`` for each draw and each ``k`` in ``min_size..T - min_size``."""
    if with_mean:
        stack = with_constant(stack)
    _, n_draws, n_rows = stack.shape
    total = total_moments(stack)
    carried = total_moments(stack[..., : min_size - 1])
    step = max(1, segments_per_call(len(total)) // n_draws)
    end = n_rows - min_size
    costs = []
    for start in range(min_size - 1, end, step):
        stop = min(start + step, end)
        before = running_moments(stack[..., start:stop], carried)
        carried = before[..., -1:].copy()
        # Column 0 repeats the last step. Costing it keeps the arrays contiguous.
        lengths = np.arange(start, stop + 1.0)
        after = segment_costs(total - before, n_rows - lengths)
        costs.append((segment_costs(before, lengths) + after)[:, 1:])
    return segment_costs(total, n_rows) - np.hstack(costs)


def likelihood_partitions(
    stack: Stack, min_size: int, max_breaks: int, with_mean: bool
) -> Partitions:
    """Maximise ``LR(k_1, ..., k_m)`` for every ``m`` up to ``max_breaks``."""
    moments = running_moments(with_constant(stack) if with_mean else stack)

    def cost(starts: slice, stops: slice) -> Array:
        inside = moments[:, :, stops, None] - moments[:, :, None, starts]
        return segment_costs(inside, segment_lengths(starts, stops))

    _, n_draws, n_rows = stack.shape
    # Even a small search gets several blocks. One would be half wasted on segments
    # that are too short, and would all be fresh memory.
    n_segments = n_draws * (n_rows - 3 * min_size) ** 2 // 2
    block_size = min(segments_per_call(len(moments)), max(2**11, n_segments // 8))
    return Partitions(cost, n_rows, min_size, max_breaks, block_size)
