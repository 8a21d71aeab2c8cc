"""Which weights on past rows forecast later ones best, as a ridge regression tells.

Products of features and targets are summed in blocks of rows, so that any weighted ridge is
one small solve. Each block of the later half is forecast from those before it.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._arrays import TINY, Array, even_edges
from .ridge import Regression, Ridge

# Of these blocks, one counts half for each so many that follow it. Tuned on 13 families of
# real tasks, where the result hardly depends on either.
_N_BLOCKS, _MEMORY = 40, 5
# The model itself is tried on the last so many of these folds, and must gain this many
# standard errors. Tuned likewise, with boosted trees and a classifier.
_N_FOLDS, _N_TRIED, _LEAST_GAIN = 20, 3, 0.5
# Further components would cost much, and hold little.
_MOST_COMPONENTS = 150


def best_weights(
    data: Regression, counts: Array, cuts: Array, weigh: Callable[[Array, int], Array]
) -> int:
    """Return the number of the candidate whose gain is surest, or 0 if none gains.

    The rows are in time order, and always have the weights ``counts``. Given some rows and
    the last known one, ``weigh`` returns each candidate's weights. Those step at ``cuts``.
    """
    if (n_rows := len(counts)) < _N_BLOCKS:
        return 0
    components, size = data.features[:, :_MOST_COMPONENTS], data.targets.shape[1]
    penalty = np.median([Ridge.fit(components, y).penalty for y in data.targets.T])
    ridge = np.diag(np.append(TINY, np.full(components.shape[1], penalty)))
    table = np.column_stack([np.ones(n_rows), components, data.targets])
    table *= np.sqrt(counts / counts.mean())[:, None]
    origins = even_edges(n_rows, _N_BLOCKS)
    edges = np.union1d(origins, cuts[-_N_BLOCKS:])
    sums = np.array([table[a:b, :-size].T @ table[a:b] for a, b in pairwise(edges)])
    middles, errors = (edges[:-1] + edges[1:] - 1) // 2, []
    for start, stop in pairwise(origins[_N_BLOCKS // 2 :]):
        n_past = edges.searchsorted(start)
        past = np.tensordot(weigh(middles[:n_past], start - 1), sums[:n_past], 1)
        slopes = np.linalg.solve(past[..., :-size] + ridge, past[..., -size:])
        misses = table[start:stop, :-size] @ slopes - table[start:stop, -size:]
        errors.append(np.log(np.mean(misses**2, axis=(1, 2)) + TINY))
    losses = np.array(errors) - np.array(errors)[:, :1]
    shares = 0.5 ** (np.arange(len(losses))[::-1] / _MEMORY)
    shares /= shares.sum()
    means = shares @ losses
    # A gain counts less its standard error.
    return int(np.argmin(means + np.sqrt(shares**2 @ (losses - means) ** 2)))


def is_confirmed(
    candidate: int, n_rows: int, errors: Callable[[int, int, int], Array]
) -> bool:
    """Tell whether it beats candidate 0, by the ``errors`` of each from a start to a stop."""
    folds = list(pairwise(even_edges(n_rows, _N_FOLDS)[-_N_TRIED - 1 :]))
    found = (errors(k, *fold) for k in (0, candidate) for fold in folds)
    halves = [half.sum() for each in found for half in np.array_split(each, 2)]
    plain, own = np.reshape(halves, (2, -1))
    gains = np.log((plain + TINY) / (own + TINY))
    margin = _LEAST_GAIN * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(own.sum() < plain.sum() and gains.mean() > margin)
