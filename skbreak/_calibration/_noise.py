"""Draws of the noise statistic, from Gaussian series like the observed ones."""

from functools import partial

import numpy as np

from .._factors import Array, OwnPast
from .._statistics import Dates, own_step_paths, pooled_evidence
from ._draws import Sampler

# Small enough to stay in the processor's cache.
_VALUES_PER_BATCH = 2**18


def noise_sampler(scores: Array, seen: Array, dates: Dates) -> Sampler:
    """Sample the null for ``scores``, with their correlations in time and by series."""
    n_blocks, past = len(scores), OwnPast.fit(scores, seen)
    # On so few blocks, autocorrelations come out too low by about this much.
    first = np.minimum(past.first + (1 + 3 * past.first) / n_blocks, 1 - 1 / n_blocks)
    second = np.minimum(
        past.second + (2 + 4 * past.second) / n_blocks, 1 - 1 / n_blocks
    )
    shocks = past.remove(scores, seen).astype(np.float32) / n_blocks**0.5
    return partial(
        _draw, shocks, seen, OwnPast(*np.maximum([first, second], -0.99)), dates
    )


def _draw(
    shocks: Array, seen: Array, past: OwnPast, dates: Dates, seed: int, batch: int
) -> Array:
    n_blocks = len(shocks)
    n_draws = int(np.clip(_VALUES_PER_BATCH // shocks.size, 1, 50))
    rng = np.random.default_rng([seed, batch])
    # Shuffled, the one large shock of a step would pass for a step in every draw.
    mixtures = rng.standard_normal((n_blocks * n_draws, n_blocks), np.float32)
    series = past.restore((mixtures @ shocks).reshape(n_blocks, n_draws, -1))
    if not seen.all():
        series -= (series * seen[:, None]).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        series *= seen[:, None]
    evidence = pooled_evidence(own_step_paths(series, dates.min_size))
    return dates.largest(evidence.T).astype(float)
