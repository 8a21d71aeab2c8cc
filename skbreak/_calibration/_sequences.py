"""Draws of a statistic of a few consecutive units, from units shuffled in blocks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._factors import Array
from ._draws import Sampler

# Most samples show no change, which this many draws usually settle.
_BATCH_SIZE = 50


def shuffled_sequences(
    rng: np.random.Generator, n_units: int, block: int, shape: tuple[int, int]
) -> Array:
    """Return sequences of units, in circular blocks that do not overlap."""
    n_draws, length = shape
    starts = np.tile(np.arange(n_units // block) * block, (n_draws, 1))
    starts = rng.permuted(starts, axis=1)[:, : -(-length // block)]
    units = (starts[..., None] + np.arange(block)).reshape(n_draws, -1)[:, :length]
    return (units + rng.integers(n_units, size=(n_draws, 1))) % n_units


def sequence_sampler(
    scan: Callable[[Array], Array], n_units: int, block: int, length: int
) -> Sampler:
    """Sample ``scan`` of ``length`` units."""
    return partial(_draw, scan, n_units, block, length)


def _draw(
    scan: Callable[[Array], Array],
    n_units: int,
    block: int,
    length: int,
    seed: int,
    batch: int,
) -> Array:
    rng = np.random.default_rng([seed, batch])
    return scan(shuffled_sequences(rng, n_units, block, (_BATCH_SIZE, length)))[:, None]
