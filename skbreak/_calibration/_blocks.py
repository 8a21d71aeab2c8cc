"""The bootstrap of a long sample: shuffle the moments of a few hundred blocks."""

from dataclasses import dataclass, replace

import numpy as np

from .._factors import Array
from .._statistics import (
    Statistic,
    as_stack,
    block_moments,
    even_edges,
    largest_likelihood_ratio,
    with_constant,
)
from ._bootstrap import Bootstrap
from ._dynamics import spectral_radius

# Up to here, rebuilding every row costs under a second and needs no long blocks.
LONG_SAMPLE = 2000
# Fewer blocks have too few orders; more add time and no accuracy.
_BLOCKS_RANGE = (30, 200)
# The share of the long-run variance that may be lost at the joins between blocks.
_LOST_SHARE = 0.02
# Small enough to stay in the processor's cache.
_VALUES_PER_BATCH = 2**17


@dataclass(frozen=True)
class BlockShuffle:
    """A sampler of sup-LR whose cost does not depend on the number of rows."""

    moments: Array  # (n_entries, n_blocks)
    lengths: Array
    shortest: int  # in blocks
    ridge: float = 0.0
    scale: float = 1.0

    @classmethod
    def fit(
        cls,
        factors: Array,
        model: Bootstrap,
        min_size: int,
        statistic: Statistic,
        observed: float,
    ) -> "BlockShuffle | None":
        """Return the sampler, unless the sample has too few independent blocks."""
        n_rows, with_mean = len(factors), statistic.with_mean
        # Products of factors persist as the square of the factors do.
        persistence = spectral_radius(model.transition) ** (1 if with_mean else 2)
        memory = 2 * persistence / (1 - persistence**2) / _LOST_SHARE
        n_blocks = min(int(n_rows / max(memory, model.block_length)), _BLOCKS_RANGE[1])
        shortest = min(round(n_blocks * min_size / n_rows), n_blocks // 2)
        if n_rows <= LONG_SAMPLE or n_blocks < _BLOCKS_RANGE[0] or shortest < 1:
            return None
        edges = even_edges(n_rows, n_blocks)
        stack = with_constant(as_stack(factors)) if with_mean else as_stack(factors)
        sampler = cls(
            block_moments(stack, edges),
            np.diff(edges).astype(float),
            shortest,
            statistic.ridge,
        )
        # The statistic tries every row, and a draw only the joins. Scaling the draws by
        # that gain makes the p-value the exact one of the statistic on the joins.
        on_joins = sampler.scan(np.arange(n_blocks)[None])[0, 0]
        return replace(sampler, scale=observed / on_joins) if on_joins > 0 else None

    def __call__(self, seed: int, batch: int) -> Array:
        n_draws = max(1, _VALUES_PER_BATCH // self.moments.size)
        orders = np.tile(np.arange(len(self.lengths)), (n_draws, 1))
        rng = np.random.default_rng([seed, batch])
        return self.scale * self.scan(rng.permuted(orders, axis=1))

    def scan(self, orders: Array) -> Array:
        """Return sup-LR over the joins, with the blocks in each of these orders."""
        inner = orders[:, : len(self.lengths) - self.shortest]
        return largest_likelihood_ratio(
            self.moments, self.lengths, self.shortest, inner, self.ridge
        )[:, None]
