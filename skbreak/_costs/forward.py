"""Which weights on past rows forecast later ones best, as a ridge regression tells.

Products of features and targets are summed in blocks of rows, so that any weighted ridge is
one small solve. Each block of the later half is forecast from those before it. A short last
regime gets blocks of its own, or no forecast would start after its break.

Equal weights stay unless the evidence against them is clear. So a candidate's gain counts
less two standard errors, and it must keep enough of the rows in which something happens.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, even_edges
from .ridge import Regression, Ridge

# Of these blocks, one counts half for each so many that follow it. Tuned on 13 families of
# real tasks, where the result hardly depends on either.
_N_BLOCKS = 40
_MEMORY = 5
# A short last regime is cut into so many blocks, of so many rows at least.
_N_RECENT_BLOCKS = 6
_FEWEST_ROWS = 4
# The model itself is tried on the last so many of these folds, and must gain this many
# standard errors. Tuned likewise, with boosted trees and a classifier.
_N_FOLDS = 20
_N_TRIED = 3
_LEAST_GAIN = 0.5
# The weights must leave so many rows that differ from the target's commonest value.
_FEWEST_EVENTS = 10
# Further components would cost much, and hold little.
_MOST_COMPONENTS = 150


class History(NamedTuple):
    """The rows in time order, and the weights that each candidate gives them."""

    data: Regression
    counts: Array  # the weights that the rows always have
    cuts: Array  # where the regime changes
    # Given some rows and the last known one, it returns a row of weights for each candidate.
    weigh: Callable[[Array, int], Array]

    def edges(self, n_blocks: int, n_recent: int) -> Array:
        """Return those of even blocks, but of ``n_recent`` or so in the last regime."""
        n_rows = len(self.counts)
        edges = even_edges(n_rows, n_blocks)
        start = self.cuts[-1] if len(self.cuts) else 0
        n_recent = min(n_recent, (n_rows - start) // _FEWEST_ROWS)
        if np.sum(edges > start) >= n_recent:
            return edges
        recent = start + even_edges(n_rows - start, n_recent)
        return np.append(edges[edges < start], recent)


def best_weights(history: History) -> int:
    """Return the number of the candidate whose gain is surest, or 0 if none gains."""
    if (n_rows := len(history.counts)) < _N_BLOCKS:
        return 0
    origins = history.edges(_N_BLOCKS, _N_RECENT_BLOCKS)
    fits = _WeightedRidges.of(history, np.union1d(origins, history.cuts[-_N_BLOCKS:]))
    blocks = pairwise(origins[origins >= n_rows // 2])
    squares = [fits.squared_errors(start, stop) for start, stop in blocks]
    # A block with no rare event in it must not count as one that was forecast perfectly.
    plain = np.concatenate([each[0] for each in squares])
    one_event = np.sum(plain**2) / (plain.sum() + TINY) + TINY
    errors = np.array(
        [(each.sum(axis=1) + one_event) / each.shape[1] for each in squares]
    )
    losses = np.log(errors / errors[:, :1])
    shares = 0.5 ** (np.arange(len(losses))[::-1] / _MEMORY)
    shares /= shares.sum()
    means = shares @ losses
    standard_errors = np.sqrt(shares**2 @ (losses - means) ** 2)
    costs = means + 2 * standard_errors
    costs[1:][_count_events(history)[1:] < _FEWEST_EVENTS] = np.inf
    return int(np.argmin(costs))


def is_confirmed(
    candidate: int, history: History, errors: Callable[[int, int, int], Array]
) -> bool:
    """Tell whether it beats candidate 0, by the ``errors`` of each from a start to a stop."""
    folds = list(pairwise(history.edges(_N_FOLDS, _N_TRIED + 1)[-_N_TRIED - 1 :]))
    found = (errors(k, start, stop) for k in (0, candidate) for start, stop in folds)
    halves = [half.sum() for each in found for half in np.array_split(each, 2)]
    plain, own = np.reshape(halves, (2, -1))
    gains = np.log((plain + TINY) / (own + TINY))
    margin = _LEAST_GAIN * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(own.sum() < plain.sum() and gains.mean() > margin)


def _count_events(history: History) -> Array:
    """Return each candidate's weight on the rows without the commonest target."""
    targets = history.data.targets
    _, values, counts = np.unique(
        targets, axis=0, return_inverse=True, return_counts=True
    )
    events = np.flatnonzero(values.ravel() != counts.argmax())
    step = len(events) // 10_000 + 1
    return step * history.weigh(events[::step], len(targets) - 1).sum(axis=1)


class _WeightedRidges(NamedTuple):
    """The regression of every candidate, on the rows before any edge of the blocks."""

    weigh: Callable[[Array, int], Array]
    table: Array  # a constant, the components, and then the targets
    edges: Array
    sums: Array  # of each block's products of the regressors with the table
    ridge: Array

    @classmethod
    def of(cls, history: History, edges: Array) -> "_WeightedRidges":
        components, targets = history.data
        components = components[:, :_MOST_COMPONENTS]
        counts = history.counts
        penalty = np.median([Ridge.fit(components, y).penalty for y in targets.T])
        ridge = np.diag(np.append(TINY, np.full(components.shape[1], penalty)))
        table = np.column_stack([np.ones(len(counts)), components, targets])
        table *= np.sqrt(counts / counts.mean())[:, None]
        sums = [table[a:b, : len(ridge)].T @ table[a:b] for a, b in pairwise(edges)]
        return cls(
            weigh=history.weigh,
            table=table,
            edges=edges,
            sums=np.array(sums),
            ridge=ridge,
        )

    def squared_errors(self, start: int, stop: int) -> Array:
        """Return each candidate's in these rows, as forecast from the earlier ones."""
        edges = self.edges[self.edges <= start]
        size = len(self.ridge)
        weights = self.weigh((edges[:-1] + edges[1:] - 1) // 2, start - 1)
        past = np.tensordot(weights, self.sums[: len(edges) - 1], 1)
        slopes = np.linalg.solve(past[..., :size] + self.ridge, past[..., size:])
        regressors, targets = np.hsplit(self.table[start:stop], [size])
        return np.mean((regressors @ slopes - targets) ** 2, axis=2)
