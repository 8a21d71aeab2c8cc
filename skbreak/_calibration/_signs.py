"""Draws of the loading statistic, by flipping the sign of each block."""

from functools import partial

import numpy as np

from .._factors import Array
from ._draws import Sampler

# Few enough to stop early, and enough for one matrix product to be efficient.
_BATCH_SIZE = 100


def sign_flips(terms: Array) -> Sampler:
    """Sample the largest sum of ``terms``, shaped (window, odd block, even block)."""
    n_half = terms.shape[1]
    # Each half lost one block's worth of variance to its constant loadings.
    scaled = terms.reshape(len(terms), -1) * (n_half / (n_half - 1))
    return partial(_draw, scaled.astype(np.float32), n_half)


def _draw(terms: Array, n_half: int, seed: int, batch: int) -> Array:
    coins = np.random.default_rng([seed, batch]).integers(
        2, size=(2, _BATCH_SIZE, n_half)
    )
    odd, even = (2 * coins - 1).astype(np.float32)
    products = (odd[:, :, None] * even[:, None, :]).reshape(_BATCH_SIZE, -1)
    return (products @ terms.T).max(axis=1, keepdims=True).astype(float)
