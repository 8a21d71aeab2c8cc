"""The scan kernel: the Gaussian cost of many segments at once."""

from math import isqrt

import numpy as np

from .._factors import Array

# The least variance a segment can have, where the whole sample has 1. A nearly
# singular regime is the signal (Theorem 3), so this sits just above rounding error.
VARIANCE_FLOOR = 1e-11
# A logarithm costs more than a product, and this many pivots cannot overflow one.
_PIVOTS_PER_LOG = 16


def segments_per_call(n_entries: int) -> int:
    """Return how many segments keep `segment_costs` within the processor's cache."""
    return min(max(2**11, 3 * 2**17 // n_entries), 2**16)


def segment_costs(
    moments: Array, lengths: Array | int, spare: Array | None = None, ridge: float = 0.0
) -> Array:
    """Return ``n log|M / n + ridge I|`` for packed moments ``M`` of segments of ``n`` rows.

    The first axis of ``moments`` holds the packed entries, and is overwritten. So is
    ``spare``, which has two such planes for each factor. Gaussian elimination runs on
    all the matrices together: for small ones that is many times faster than one LAPACK
    call each.
    """
    size = isqrt(2 * len(moments))
    if spare is None:
        spare = np.empty((2 * size, *moments.shape[1:]), moments.dtype)
    lengths = np.asarray(lengths, dtype=moments.dtype)
    floor, start = VARIANCE_FLOOR * lengths, 0
    log_determinants = -size * np.log(lengths)
    for step in range(size):
        width = size - step - 1
        if ridge:
            moments[start] += ridge * lengths
        pivot = np.maximum(moments[start], floor, out=moments[start])
        row = moments[start + 1 : start + 1 + width]
        multipliers = np.divide(row, pivot, out=spare[:width])
        start = target = start + 1 + width
        for i in range(width):
            change = np.multiply(
                multipliers[i], row[i:], out=spare[size + i : size + width]
            )
            moments[target : target + width - i] -= change
            target += width - i
        if step % _PIVOTS_PER_LOG:
            spare[-1] *= pivot
        else:
            spare[-1] = pivot
        if (step + 1) % _PIVOTS_PER_LOG == 0 or width == 0:
            log_determinants = log_determinants + np.log(spare[-1])
    return lengths * log_determinants
