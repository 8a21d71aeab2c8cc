"""Draws from the limiting null distributions (Theorems 1, 4, 5 and 6).

The paper simulates Brownian motions of 2,000 steps. On a grid with step ``d``, the
root of a supremum falls short by a multiple of ``sqrt(d)``. So each batch is drawn
on a much coarser grid, measured on it and on every other point of it, and
extrapolated from the two to the paper's grid.
"""

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from .._arrays import Array
from .._costs.partition import Partitions, segment_lengths
from .draws import Sampler

_PAPER_STEPS = 2000
# Batches that fit in the cache, but hold enough draws to measure the shortfall on.
_VALUES_PER_BATCH = 2**18
_MIN_BATCH_SIZE = 32
# The grid for several breaks has 8 / trim steps or more, and costs their square.
MIN_JOINT_TRIM = 0.005


def one_break_limit(weights: Array, trim: float | None) -> Sampler:
    """Sample ``sup sum_j w_j B_j(p)^2 / (p (1 - p))``; with no trim, undivided."""
    return partial(_draw_one_break, weights.astype(np.float32), trim)


def joint_limit(weights: Array, trim: float, max_breaks: int) -> Sampler:
    """Sample the limits of Theorems 5 and 6, with a column for each ``m``."""
    return partial(_draw_joint, np.sqrt(weights, dtype=np.float32), trim, max_breaks)


def draw_known_date(weights: Array, seed: int, batch: int) -> Array:
    """Sample the limit at a known date, a weighted sum of chi-squared variables."""
    shape = (_VALUES_PER_BATCH // len(weights) // _MIN_BATCH_SIZE + 1, len(weights))
    return np.random.default_rng([seed, batch]).chisquare(1, shape) @ weights[:, None]


def _draw_one_break(weights: Array, trim: float | None, seed: int, batch: int) -> Array:
    # The weighted statistic has no trim, but its supremum all but never falls out here.
    edge = 0.02 if trim is None else trim
    log_odds = _log_odds_grid(edge)
    is_small = _MIN_BATCH_SIZE * len(log_odds) * len(weights) <= _VALUES_PER_BATCH
    simulate = _remembered_bridges if is_small else _squared_bridges
    paths = np.einsum("j,pjb->pb", weights, simulate(len(weights), edge, seed, batch))
    variance = 0.25 / np.cosh(log_odds / 2) ** 2  # p (1 - p)
    if trim is None:
        paths = paths * variance[:, None]
    paper_steps = 1 / (_PAPER_STEPS * variance)
    root_step = np.average(np.sqrt(paper_steps), weights=None if trim else variance**2)
    ratio = root_step / np.sqrt(max(log_odds[1] - log_odds[0], root_step**2))
    return _extrapolate(paths.max(axis=0), paths[::2].max(axis=0), ratio)[:, None]


def _log_odds_grid(trim: float) -> Array:
    """Space the points evenly in ``log(p / (1 - p))``, where the process is steady."""
    end = np.log((1 - trim) / trim)
    return np.linspace(-end, end, 2 * max(8, int(np.ceil(16 * end))) + 1)


def _squared_bridges(size: int, trim: float, seed: int, batch: int) -> Array:
    """Return ``B_j(p)^2 / (p (1 - p))``, shaped (points, size, draws)."""
    log_odds = _log_odds_grid(trim)
    n_draws = max(_MIN_BATCH_SIZE, _VALUES_PER_BATCH // (len(log_odds) * size))
    shape = (len(log_odds), size, n_draws)
    paths = np.random.default_rng([seed, batch]).standard_normal(shape, np.float32)
    # In log-odds time the scaled bridge is exactly an AR(1).
    decay = float(np.exp((log_odds[0] - log_odds[1]) / 2))
    paths[1:] *= (1 - decay**2) ** 0.5
    for before, now in pairwise(paths):
        now += decay * before
    paths *= paths
    paths.flags.writeable = False
    return paths


# At most 64 MB. The bridges do not depend on the data, so a grid search or a
# simulation needs them again and again.
_remembered_bridges = lru_cache(maxsize=64)(_squared_bridges)


def _draw_joint(
    scales: Array, trim: float, max_breaks: int, seed: int, batch: int
) -> Array:
    n_steps, min_size = _even_grid(trim)
    shape = (_MIN_BATCH_SIZE, n_steps + 1, len(scales))
    walks = np.random.default_rng([seed, batch]).standard_normal(shape, np.float32)
    walks = np.cumsum(walks, axis=1, out=walks) * scales
    fine = _best_gains(walks, min_size, max_breaks)
    coarse = _best_gains(walks[:, ::2], min_size // 2, max_breaks) / 2
    return _extrapolate(fine, coarse, np.sqrt(n_steps / _PAPER_STEPS))


def _even_grid(trim: float) -> tuple[int, int]:
    """Return even numbers of steps, in all and in a regime, in about this ratio.

    The ratio never exceeds ``trim``, so the grid holds as many breaks as the sample.
    """
    fewest = max(4, int(np.ceil(60 * trim)))
    sizes = np.arange(fewest, max(fewest, int(120 * trim)) + 1)
    steps = np.ceil(sizes / trim - 1e-9).astype(int)
    best = np.argmax(sizes / steps)
    return 2 * int(steps[best]), 2 * int(sizes[best])


def _best_gains(walks: Array, min_size: int, max_breaks: int) -> Array:
    """Maximise ``sum_j |W(k_j+1) - W(k_j)|^2 / (k_j+1 - k_j)``, less its null value."""
    norms = np.einsum("bpj,bpj->bp", walks, walks)[..., None]
    ones = np.ones_like(norms)
    # One product then gives every 2 a'b - |a|^2 - |b|^2.
    left = np.concatenate([2 * walks, -norms, -ones], axis=-1)
    right = np.concatenate([walks, ones, norms], axis=-1).transpose(0, 2, 1).copy()

    def cost(starts: slice, stops: slice) -> Array:
        costs = left[:, stops] @ right[..., starts]
        costs /= segment_lengths(starts, stops).astype(np.float32)
        return costs

    n_steps = walks.shape[1] - 1
    return Partitions(
        cost=cost,
        n_rows=n_steps,
        min_size=min_size,
        max_breaks=max_breaks,
        block_size=2**17,
    ).gains[:, 1:]


def _extrapolate(fine: Array, coarse: Array, root_step_ratio: float) -> Array:
    """Move ``fine`` to a grid whose step is ``root_step_ratio ** 2`` of its own."""
    fine, coarse = np.sqrt(np.maximum([fine, coarse], 0.0), dtype=float)
    shortfall = (fine - coarse).mean(axis=0) / (np.sqrt(2) - 1)
    return (fine + shortfall * (1 - root_step_ratio)) ** 2
