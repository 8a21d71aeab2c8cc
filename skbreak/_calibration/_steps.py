"""Draws of the statistic for a step in the means, by flipping each innovation's sign."""

from functools import partial

import numpy as np

from .._factors import Array, Stack
from .._statistics import Dates, step_path
from ._bootstrap import Bootstrap
from ._draws import Sampler

# Few enough to stop early, and to stay in the processor's cache.
_BATCH_SIZE = 50


def step_sampler(versions: list[Array], dates: Dates, n_lags: int) -> Sampler:
    """Sample the null for whitened factors, keeping their path of volatility.

    The batches take their ``versions`` in turn.
    """
    scan = partial(_largest_step, dates, n_lags)
    return partial(_draw, [Bootstrap.fit(factors, None, scan) for factors in versions])


def _draw(models: list[Bootstrap], seed: int, batch: int) -> Array:
    model = models[batch % len(models)]
    shape = (_BATCH_SIZE, model.innovations.shape[1])
    signs = 2.0 * np.random.default_rng([seed, batch]).integers(2, size=shape) - 1
    return model.scan(model.run(model.innovations[:, None] * signs))


def _largest_step(dates: Dates, n_lags: int, stack: Stack) -> Array:
    return dates.largest(step_path(stack, dates.min_size, n_lags))
