"""Draws of a statistic of a few consecutive units, from shuffled units."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._factors import Array
from ._draws import Sampler

# Most samples show no change, which this many draws usually settle.
_BATCH_SIZE = 50


def shuffled_sequences(
    rng: np.random.Generator, n_units: int, shape: tuple[int, int]
) -> Array:
    """Return sequences of units, none of which has a unit twice."""
    n_draws, length = shape
    units = rng.permuted(np.tile(np.arange(n_units), (n_draws, 1)), axis=1)[:, :length]
    return (units + rng.integers(n_units, size=(n_draws, 1))) % n_units


def sequence_sampler(
    scan: Callable[[Array], Array], n_units: int, length: int
) -> Sampler:
    """Sample ``scan`` of ``length`` units."""
    return partial(_draw, scan, n_units, length)


def _draw(
    scan: Callable[[Array], Array], n_units: int, length: int, seed: int, batch: int
) -> Array:
    rng = np.random.default_rng([seed, batch])
    return scan(shuffled_sequences(rng, n_units, (_BATCH_SIZE, length)))[:, None]
