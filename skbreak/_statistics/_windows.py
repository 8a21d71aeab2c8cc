"""The loading statistic: does a window of blocks differ from the rest?

Odd and even blocks are two samples. A change shows in both, and noise does not, so
the product of their sums has mean zero under the null without any variance estimate.
"""

from functools import lru_cache

import numpy as np

from .._factors import Array, block_slices, solve_each
from ._loading_scores import LoadingScores

# Blocks of about five rows hold most serial dependence. With fewer blocks than the
# least, sign flips have too few patterns; more than the most add only time.
_BLOCK_ROWS, _BLOCK_RANGE = 5, (16, 60)
MIN_WINDOW_ROWS = 2 * _BLOCK_RANGE[0]
# Spells are many and seldom the truth, so they yield a little to single breaks.
_SPELL_WEIGHT = 0.9
# Keeps a series that is seen in hardly any row from a singular regression.
_RIDGE = 1e-6


def block_edges(n_rows: int) -> Array:
    """Cut the rows into an even number of blocks."""
    n_blocks = np.clip(2 * round(n_rows / _BLOCK_ROWS / 2), *_BLOCK_RANGE)
    return np.linspace(0, n_rows, n_blocks + 1).round().astype(np.intp)


@lru_cache(maxsize=64)
def block_windows(n_blocks: int, shortest: int) -> Array:
    """Return the first and the end block of each ``[0, k)``, then of each spell."""
    end = n_blocks - shortest + 1
    singles = [(0, k) for k in range(shortest, end)]
    # Spells that differ by one block are all but the same.
    spells = [
        (a, b) for a in range(shortest, end, 2) for b in range(a + shortest, end, 2)
    ]
    return np.array(singles + spells)


def window_terms(sums: LoadingScores, windows: Array) -> Array:
    """Return ``Q_ab / sqrt(sum Q_ab^2)``, shaped (window, odd block, even block).

    A window's statistic is the sum of its terms.
    """
    n_blocks, size, _ = sums.scores.shape
    blocks, n_half = np.arange(n_blocks), n_blocks // 2
    inside = (windows[:, :1] <= blocks) & (blocks < windows[:, 1:])
    halves: list[Array] = []
    contrasts: list[Array] = []
    for half in (slice(0, None, 2), slice(1, None, 2)):
        moments = sums.moments[half]
        halves.append(_less_constant_loadings(sums, half).reshape(n_half * size, -1))
        within = (inside[:, half] @ moments.reshape(n_half, -1)).reshape(-1, size, size)
        share: Array = within @ np.linalg.pinv(moments.sum(axis=0))
        contrasts.append(np.stack([-share, np.eye(size) - share], axis=1))
    left = halves[0] if sums.metric is None else halves[0] @ sums.metric
    pairs = (left @ halves[1].T).reshape(n_half, size, n_half, size)
    products = pairs.transpose(1, 3, 0, 2).reshape(size**2, -1)
    # A block is inside a window or outside, so a pair has one of four weights.
    weights = contrasts[0].swapaxes(-1, -2)[:, :, None] @ contrasts[1][:, None]
    # Neighbours share serial dependence.
    products = products * (np.abs(blocks[0::2, None] - blocks[1::2]) > 1).ravel()
    terms = np.empty((len(windows), n_half, n_half))
    for at in block_slices(len(windows), 8 * n_half**2, fits_cache=True):
        cases = (weights[at].reshape(-1, size**2) @ products).reshape(
            -1, 2, 2, n_half, n_half
        )
        # Whole rows of blocks are picked at once, then the columns within them.
        window, odd = np.ogrid[: len(cases), :n_half]
        rows = cases[window, inside[at, 0::2].astype(np.intp), :, odd]
        terms[at] = np.where(inside[at, None, 1::2], rows[:, :, 1], rows[:, :, 0])
    norms = np.sqrt(np.einsum("wab,wab->w", terms, terms))
    norms[windows[:, 0] > 0] /= _SPELL_WEIGHT
    terms /= np.where(norms > 0, norms, 1.0)[:, None, None]
    return terms


def _less_constant_loadings(sums: LoadingScores, half: slice) -> Array:
    scores, moments = sums.scores[half], sums.moments[half]
    if sums.coverage is None:
        return scores - moments @ (
            np.linalg.pinv(moments.sum(axis=0)) @ scores.sum(axis=0)
        )
    coverage = sums.coverage[half]
    own = np.einsum("bi,bjk->ijk", coverage + _RIDGE, moments)
    shifts = solve_each(own, scores.sum(axis=0).T)
    return scores - coverage[:, None] * (moments @ shifts.T)
