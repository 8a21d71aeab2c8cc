"""The scan kernel: the Gaussian cost of many segments at once."""

from math import isqrt

import numpy as np

from .._factors import Array

# The least variance a segment can have, where the whole sample has 1. A nearly
# singular regime is the signal (Theorem 3), so this sits just above rounding error.
VARIANCE_FLOOR = 1e-11


def segments_per_call(n_entries: int) -> int:
    """Return how many segments keep `segment_costs` within the processor's cache."""
    return min(max(2**11, 3 * 2**17 // n_entries), 2**16)


def segment_costs(moments: Array, lengths: Array | int) -> Array:
    """Return ``n log|M / n|`` for packed moments ``M`` of segments of ``n`` rows.

    The first axis of ``moments`` holds the packed entries, and is overwritten.
    Gaussian elimination runs on all the matrices together: for small ones that is
    many times faster than one LAPACK call each.
    """
    size = isqrt(2 * len(moments))
    floor = VARIANCE_FLOOR * lengths
    pivots = np.empty((size, *moments.shape[1:]))
    start = 0
    for step in range(size):
        width = size - step - 1
        np.maximum(moments[start], floor, out=pivots[step])
        row = moments[start + 1 : start + 1 + width]
        multipliers = row / pivots[step]
        start = target = start + 1 + width
        for i in range(width):
            moments[target : target + width - i] -= multipliers[i] * row[i:]
            target += width - i
    # A logarithm costs more than a product, and 16 pivots cannot overflow one.
    log_determinants = sum(
        np.log(pivots[i : i + 16].prod(axis=0)) for i in range(0, size, 16)
    )
    return lengths * (log_determinants - size * np.log(lengths))
