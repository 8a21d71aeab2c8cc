"""The bootstrap of a long sample, whose draws try only a few hundred dates.

The likelihood ratio needs only sums of the factors' products. So those are summed in blocks,
and a draw shuffles the blocks, at a cost that does not grow with the rows.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array, Stack, even_edges
from .._costs.gaussian import as_stack, block_moments, segment_costs, with_constant
from .._costs.statistics import Statistic
from .._timeseries import spectral_radius
from .bootstrap import Bootstrap
from .draws import Sampler, batch_size

# Up to here, trying every date in every draw costs under a second.
LONG_SAMPLE = 2000


@dataclass(frozen=True)
class GridScan:
    """Sup-LR over the inner ``edges`` of blocks of rows, times a ``scale``."""

    edges: Array
    shortest: int  # in blocks
    statistic: Statistic
    scale: float = 1.0

    def __call__(self, stack: Stack) -> Array:
        return self.of_blocks(self.moments(stack), np.diff(self.edges))

    def moments(self, stack: Stack) -> Array:
        """Return the moments of each draw's blocks."""
        stack = with_constant(stack, self.statistic.with_mean)
        return block_moments(stack, self.edges)

    def of_blocks(self, moments: Array, lengths: Array) -> Array:
        """Return a column with the statistic of each draw's blocks."""
        moments = moments.cumsum(axis=-1)
        dates = slice(self.shortest - 1, -self.shortest)
        lengths = lengths.cumsum(axis=-1)[..., dates]
        ridge = self.statistic.ridge
        before = moments[..., dates].copy()
        total = moments[..., -1:]
        n_rows = self.edges[-1]
        costs = segment_costs(total - before, n_rows - lengths, ridge=ridge)
        costs += segment_costs(before, lengths, ridge=ridge)
        ratios = segment_costs(total.copy(), n_rows, ridge=ridge) - costs
        return self.scale * ratios.max(axis=1, keepdims=True)


def long_sampler(
    factors: Array, model: Bootstrap, min_size: int, kind: Statistic, observed: float
) -> Sampler:
    """Shuffle the moments of 30 to 200 blocks, or rebuild the rows if they persist too long.

    Fewer blocks have too few orders, and more add time and no accuracy.
    """
    n_rows = len(factors)
    stack = as_stack(factors)
    # Products of factors persist as the square of the factors do. A fiftieth of their
    # long-run variance may be lost at the joins.
    rho = spectral_radius(model.transition) ** (1 if kind.with_mean else 2)
    n_blocks = min(int(n_rows / max(100 * rho / (1 - rho**2), model.block_length)), 200)
    shortest = min(round(n_blocks * min_size / n_rows), n_blocks // 2)
    is_shuffled = n_blocks >= 30 and shortest >= 1
    if is_shuffled:
        scan = GridScan(even_edges(n_rows, n_blocks), shortest, kind)
    else:
        dates = min_size + even_edges(n_rows - 2 * min_size, n_groups=200)
        scan = GridScan(np.unique([0, *dates, n_rows]), shortest=1, statistic=kind)
    # The statistic tries every row, and a draw only the grid. Scaling the draws by that
    # gain makes the p-value the exact one of the statistic on the grid.
    if (on_grid := scan(stack).item()) <= 0:
        return model
    scan = replace(scan, scale=observed / on_grid)
    if is_shuffled:
        moments = scan.moments(stack)[:, 0].astype(np.float32)
        return partial(_shuffle_blocks, scan, moments)
    return replace(model, scan=scan)


def _shuffle_blocks(scan: GridScan, moments: Array, seed: int, batch: int) -> Array:
    orders = np.tile(np.arange(moments.shape[1]), (batch_size(moments.size), 1))
    orders = np.random.default_rng([seed, batch]).permuted(orders, axis=1)
    return scan.of_blocks(moments.take(orders, axis=1), np.diff(scan.edges)[orders])
