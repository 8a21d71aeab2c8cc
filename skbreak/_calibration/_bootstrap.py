"""Draws from the null by shuffling the innovations of the factors in blocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._factors import Array, Stack
from .._statistics import as_stack
from ._dynamics import block_length, fit_dynamics

# A past innovation with less weight than this is left out of the rebuilt factors.
_NEGLIGIBLE = 1e-4
# Small enough for a batch and its moments to stay in the processor's cache.
_VALUES_PER_BATCH = 2**15


@dataclass(frozen=True)
class Bootstrap:
    """A sampler of ``scan`` applied to factors that have the same law at every date."""

    scan: Callable[[Stack], Array]
    batch_size: int
    transition: Array
    moving_average: float
    innovations: Array  # (n_factors, n_rows)
    to_first_row: Array
    mean: Array
    block_length: int

    @classmethod
    def fit(
        cls, factors: Array, breakpoints: Array | None, scan: Callable[[Stack], Array]
    ) -> "Bootstrap":
        """Model whitened ``factors``, given their likeliest ``breakpoints``.

        With None, the innovations are shuffled one by one.
        """
        mean = factors.mean(axis=0)
        dynamics = fit_dynamics(factors - mean)
        return cls(
            scan=scan,
            batch_size=int(np.clip(_VALUES_PER_BATCH // factors.size, 1, 100)),
            transition=dynamics.transition,
            moving_average=dynamics.moving_average,
            innovations=as_stack(dynamics.innovations)[:, 0],
            to_first_row=dynamics.to_first_row,
            mean=mean,
            block_length=1
            if breakpoints is None
            else block_length(dynamics.innovations, breakpoints),
        )

    def allowing_for(self, breakpoints: Array) -> "Bootstrap":
        """Shorten the blocks if these breaks explain what seemed clustered volatility."""
        length = block_length(self.innovations.T, breakpoints)
        return replace(self, block_length=min(self.block_length, length))

    def __call__(self, seed: int, batch: int) -> Array:
        order = self.shuffle(np.random.default_rng([seed, batch]))
        return self.scan(self.rebuild(order))

    def shuffle(self, rng: np.random.Generator) -> Array:
        """Return a permutation of the rows for each draw, cut into blocks anew."""
        n_rows, length = self.innovations.shape[1], self.block_length
        blocks = np.tile(np.arange(0, n_rows, length), (self.batch_size, 1))
        blocks = rng.permuted(blocks, axis=1, out=blocks)
        if length == 1:
            return blocks
        rows = blocks[..., None] + np.arange(length)
        rows = rows[rows < n_rows].reshape(self.batch_size, n_rows)
        return (rows + rng.integers(n_rows, size=(self.batch_size, 1))) % n_rows

    def rebuild(self, order: Array) -> Stack:
        """Run the model on the innovations, taken in each ``order``."""
        return self.run(np.take(self.innovations, order, axis=1))

    def run(self, stack: Stack) -> Stack:
        """Turn innovations into factors, in place if they are contiguous."""
        stack = np.ascontiguousarray(stack)
        if self.moving_average:
            stack[..., 2:] -= self.moving_average * stack[..., 1:-1]
        stack[..., 0] = self.to_first_row @ stack[..., 0]
        # Each pass doubles the reach of the past: log T products, not T steps.
        power, reach, past = self.transition, 1, np.empty(stack.shape)
        while reach < stack.shape[-1] and np.abs(power).max() > _NEGLIGIBLE:
            np.matmul(
                power, stack.reshape(len(stack), -1), out=past.reshape(len(stack), -1)
            )
            # One flat addition is the fastest, once no draw can spill into the next.
            past[..., -reach:] = 0.0
            stack.reshape(-1)[reach:] += past.reshape(-1)[:-reach]
            power, reach = power @ power, 2 * reach
        stack += self.mean[:, None, None] - stack.mean(axis=-1, keepdims=True)
        return stack
