"""The Gaussian cost of segments, and the likelihood ratio of one break (eq. 3.3, 4.1).

Second moments are packed as the rows of an upper triangle. The ratio keeps the term
``T log|S|`` that the paper drops for whitened factors, so it holds for bootstrap draws and
for uncentred data as well.
"""

from functools import lru_cache
from math import isqrt

import numpy as np

from .._arrays import Array, Pair, Stack, fits_one_block, running_sums

# The least variance a segment can have, where the whole sample has 1. A nearly
# singular regime is the signal (Theorem 3), so this sits just above rounding error.
VARIANCE_FLOOR = 1e-11


@lru_cache(maxsize=64)
def triangle(size: int) -> Pair:
    """Return the row and the column of each packed entry."""
    return np.triu_indices(size)


def as_stack(factors: Array) -> Stack:
    """Turn one (n_rows, n_factors) sample into a stack of one."""
    return np.ascontiguousarray(factors.T)[:, None, :]


def with_constant(stack: Stack, with_mean: bool = True) -> Stack:
    """Put a factor of ones first, if means may change: eliminating it centres the others."""
    return np.concatenate([np.ones_like(stack[:1]), stack]) if with_mean else stack


def total_moments(stack: Stack) -> Array:
    """Sum ``g g'`` over all rows. The shape is (n_entries, n_draws, 1)."""
    samples = stack.transpose(1, 0, 2)
    rows, columns = triangle(len(stack))
    return (samples @ samples.transpose(0, 2, 1))[:, rows, columns].T[..., None]


def running_moments(
    stack: Stack, initial: Array | float = 0.0, out: Array | None = None
) -> Array:
    """Sum ``g g'`` over the first 0, 1, ..., n_rows rows, on top of ``initial``."""
    size, n_draws, n_rows = stack.shape
    shape = (size * (size + 1) // 2, n_draws, n_rows + 1)
    moments = np.empty(shape) if out is None else out
    moments[..., :1] = initial
    _products(stack, moments[..., 1:])
    return np.cumsum(moments, axis=-1, out=moments)


def _products(stack: Stack, out: Array) -> Array:
    start = 0
    for i, factor in enumerate(stack):
        np.multiply(factor, stack[i:], out=out[start : start + len(stack) - i])
        start += len(stack) - i
    return out


def block_moments(stack: Stack, edges: Array) -> Array:
    """Sum ``g g'`` over each block. The shape is (n_entries, n_draws, n_blocks)."""
    products = (factor * stack[i:] for i, factor in enumerate(stack))
    return np.concatenate([np.add.reduceat(p, edges[:-1], axis=-1) for p in products])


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
        spare = np.empty((2 * size, *moments.shape[1:]), dtype=moments.dtype)
    lengths = np.asarray(lengths, dtype=moments.dtype)
    floor = VARIANCE_FLOOR * lengths
    start = 0
    log_determinants = -size * np.log(lengths)
    # A logarithm costs more than a product, and this many pivots cannot overflow one.
    per_log = 16 if moments.dtype == float else 3
    for step in range(size):
        width = size - step - 1
        if ridge:
            moments[start] += ridge * lengths
        pivot = np.maximum(moments[start], floor, out=moments[start])
        row = moments[start + 1 : start + 1 + width]
        multipliers = np.divide(row, pivot, out=spare[:width])
        start = target = start + 1 + width
        for i in range(width):
            room = spare[size + i : size + width]
            change = np.multiply(multipliers[i], row[i:], out=room)
            moments[target : target + width - i] -= change
            target += width - i
        if step % per_log:
            spare[-1] *= pivot
        else:
            spare[-1] = pivot
        if (step + 1) % per_log == 0 or width == 0:
            log_determinants = log_determinants + np.log(spare[-1])
    return lengths * log_determinants


def likelihood_ratio_path(
    stack: Stack, min_size: int, with_mean: bool, ridge: float = 0.0
) -> Array:
    """Return ``LR(k)`` for each draw and each ``k`` in ``min_size..T - min_size``."""
    stack = with_constant(stack, with_mean)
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
        counts = np.stack([lengths, n_rows - lengths])[:, None]
        both = segment_costs(sides, lengths=counts, spare=spare, ridge=ridge)
        costs.append((both[0] + both[1])[:, 1:])
    return segment_costs(total, n_rows, ridge=ridge) - np.hstack(costs)


def largest_likelihood_ratio(
    stack: Stack, min_size: int, with_mean: bool, ridge: float = 0.0
) -> Array:
    """Return a column with the maximum of each draw's `likelihood_ratio_path`.

    With many factors, single precision finds its date in half the time, and double
    precision then gives its value.
    """
    stack = with_constant(stack, with_mean)
    size, n_draws, n_rows = stack.shape
    if 4 <= size < min_size - 2 and fits_one_block(size**2 * n_draws * n_rows // 8):
        lengths = _likeliest_dates(stack.astype(np.float32), min_size, ridge)
        pairs = zip(stack.swapaxes(0, 1), lengths, strict=True)
        sides = ((sample[:, :k], sample[:, k:]) for sample, k in pairs)
        before, after = np.stack([(a @ a.T, b @ b.T) for a, b in sides], axis=1)
        counts = np.array([0 * lengths + n_rows, lengths, n_rows - lengths])
        moments = np.array([before + after, before, after]) / counts[..., None, None]
        logs = np.linalg.slogdet(moments + ridge * np.eye(size))[1]
        if logs.min() > np.log(VARIANCE_FLOOR):  # or else a floor may be needed
            return ([1, -1, -1] @ (counts * logs))[:, None]
    path = likelihood_ratio_path(stack, min_size, with_mean=False, ridge=ridge)
    return path.max(axis=1, keepdims=True)


def _likeliest_dates(stack: Stack, min_size: int, ridge: float) -> Array:
    n_rows = stack.shape[-1]
    total = total_moments(stack)
    n_dates = n_rows - 2 * min_size + 1
    lengths = min_size + np.arange(-(-n_dates // 16) * 16).clip(max=n_dates - 1)
    rows = stack.take(lengths - 1, axis=-1)
    rows[..., n_dates:] = 0.0  # these only fill up the last block
    sides = np.empty((2, len(total), *rows.shape[1:]), dtype=stack.dtype)
    _products(rows, sides[1])[..., :1] += total_moments(stack[..., : min_size - 1])
    running_sums(sides[1], out=sides[0])
    np.subtract(total, sides[0], out=sides[1])
    # Rounding can ruin a singular regime, which is redone.
    with np.errstate(all="ignore"):
        costs = segment_costs(sides[0], lengths, ridge=ridge)
        costs += segment_costs(sides[1], n_rows - lengths, ridge=ridge)
    return lengths[costs.argmin(axis=1)]
