"""Draws from the null by shuffling the innovations of the factors in blocks.

An autoregression takes the persistence out of the factors. Its innovations are shuffled,
which destroys any break, and the factors are built up again. Where volatility clusters,
neighbouring innovations stay together, so that the draws have calm and turbulent spells
too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isqrt
from typing import Any

import numpy as np

from .._arrays import Array, Stack, whiten_regimes
from .._costs.gaussian import as_stack
from .._costs.scores import n_scores, score_traces
from .._timeseries import fit_dynamics, run_var
from .draws import BATCH_SIZE, batch_size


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
        shocks = dynamics.innovations
        length = 1 if breakpoints is None else block_length(shocks, breakpoints)
        size = min(batch_size(4 * factors.size), 100)
        return cls(
            scan=scan,
            batch_size=size,
            transition=dynamics.transition,
            moving_average=dynamics.moving_average,
            innovations=as_stack(shocks)[:, 0],
            to_first_row=dynamics.to_first_row,
            mean=mean,
            block_length=length,
        )

    def allowing_for(self, breakpoints: Array) -> "Bootstrap":
        """Shorten the blocks if these breaks explain what seemed clustered volatility."""
        length = block_length(self.innovations.T, breakpoints)
        return replace(self, block_length=min(self.block_length, length))

    def __call__(self, seed: int, batch: int) -> Array:
        # A scan of very few draws would spend its time in calls.
        count = int(np.clip(BATCH_SIZE // 2 // self.batch_size, 1, 4))
        seeds = ([seed, batch * count + i] for i in range(count))
        orders = [self.shuffle(np.random.default_rng(each)) for each in seeds]
        return self.scan(self.rebuild(np.vstack(orders)))

    def shuffle(self, rng: np.random.Generator) -> Array:
        """Return a permutation of the rows for each draw, cut into blocks anew."""
        n_rows = self.innovations.shape[1]
        length = self.block_length
        blocks = np.tile(np.arange(0, n_rows, length), (self.batch_size, 1))
        blocks = rng.permuted(blocks, axis=1, out=blocks)
        if length == 1:
            return blocks
        rows = blocks[..., None] + np.arange(length)
        rows = rows[rows < n_rows].reshape(self.batch_size, n_rows)
        return (rows + rng.integers(n_rows, size=(self.batch_size, 1))) % n_rows

    def rebuild(self, order: Array) -> Stack:
        """Run the model on the innovations, taken in each ``order``."""
        return self.run(self.innovations.take(order, axis=1, mode="clip"))

    def run(self, stack: Stack) -> Stack:
        """Turn innovations into factors, in place."""
        if self.moving_average:
            stack[..., 2:] -= self.moving_average * stack[..., 1:-1]
        stack[..., 0] = self.to_first_row @ stack[..., 0]
        run_var(stack, self.transition)
        stack += self.mean[:, None, None] - stack.mean(axis=-1, keepdims=True)
        return stack


# About the persistence of volatility in GARCH models, and the lag where it has died out.
VOLATILITY_DECAY = 0.9
VOLATILITY_LAGS = 40


def volatility_clustering(innovations: Array, breakpoints: Array) -> float:
    """Return the evidence that volatility persists within regimes, as a z-score.

    It weighs the autocorrelations of the scores ``vech(u u' - I)``, with weights
    that decay as those of a GARCH process do.
    """
    n_rows, size = innovations.shape
    shocks = whiten_regimes(innovations, breakpoints, center=True)
    max_lag = min(isqrt(n_rows), VOLATILITY_LAGS)
    traces = score_traces(shocks, max_lag, with_mean=False)
    if traces[0] <= 1e-9 * n_rows:
        return 0.0
    # Each regime's own variance takes 1 / T out of every autocorrelation.
    correlations = traces[1:] / traces[0] + (len(breakpoints) + 1) / n_rows
    weights = VOLATILITY_DECAY ** np.arange(max_lag)
    error = np.sqrt(weights @ weights / (n_rows * n_scores(size, with_mean=False)))
    return float(weights @ correlations / error)


def shuffle_units(seed: Any, n_units: int, n_draws: int, length: int) -> Array:
    """Return sequences of units, none of which has a unit twice."""
    rng = np.random.default_rng(seed)
    units = rng.permuted(np.tile(np.arange(n_units), (n_draws, 1)), axis=1)[:, :length]
    return (units + rng.integers(n_units, size=(n_draws, 1))) % n_units


def block_length(innovations: Array, breakpoints: Array) -> int:
    """Choose how many innovations stay together when they are shuffled.

    The likeliest ``breakpoints`` are taken out first. Otherwise a break would pass
    for clustered volatility and hide itself.
    """
    n_rows = len(innovations)
    # With one block to a regime a shuffle would keep the break, and under ten change little.
    shortest = int(np.diff([0, *breakpoints, n_rows]).min())
    longest = min(isqrt(2 * n_rows), n_rows // 10, shortest // 2)
    evidence = volatility_clustering(innovations, breakpoints)
    # Blocks grow from one row to their full length over this range of z-scores.
    return max(1, int(np.interp(evidence, (1.0, 2.5), (1, longest))))
