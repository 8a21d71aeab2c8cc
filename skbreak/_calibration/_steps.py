"""Draws of the statistic for a step in the means, by flipping each innovation's sign."""

from functools import partial

import numpy as np

from .._factors import Array
from .._statistics import step_statistics
from ._bootstrap import Bootstrap
from ._draws import Sampler

# Few enough to stop early, and to stay in the processor's cache.
_BATCH_SIZE = 50


def step_sampler(factors: Array, min_size: int) -> Sampler:
    """Sample the null for whitened ``factors``, keeping their path of volatility."""
    scan = partial(step_statistics, min_size=min_size)
    return partial(_draw, Bootstrap.fit(factors, None, scan))


def _draw(model: Bootstrap, seed: int, batch: int) -> Array:
    shape = (_BATCH_SIZE, model.innovations.shape[1])
    signs = 2.0 * np.random.default_rng([seed, batch]).integers(2, size=shape) - 1
    return model.scan(model.run(model.innovations[:, None] * signs))
