"""Draws of the loading statistic, by flipping the sign of each block."""

from functools import partial

import numpy as np

from .._factors import Array
from .._statistics import WindowScan
from ._draws import Sampler

# Few enough to stop early, and enough for one matrix product to be efficient.
_BATCH_SIZE = 50


def sign_flips(scan: WindowScan) -> Sampler:
    """Sample the largest statistic of any window."""
    products, contrasts = (a.astype(np.float32) for a in scan[:2])
    first, second = np.triu_indices(products.shape[-1], 1)
    by_block = np.ascontiguousarray(contrasts.transpose(2, 0, 1))
    pairs = by_block[first] * by_block[second]
    pairs *= 2 * products[:, first, second].T[..., None]
    return partial(_draw, pairs.reshape(len(first), -1), first, second)


def _draw(pairs: Array, first: Array, second: Array, seed: int, batch: int) -> Array:
    shape = second[-1] + 1, _BATCH_SIZE
    coins = np.random.default_rng([seed, batch]).integers(2, size=shape)
    signs = (2 * coins - 1).astype(np.float32)
    statistics = (signs[first] * signs[second]).T @ pairs
    return statistics.max(axis=1, keepdims=True).astype(float)
