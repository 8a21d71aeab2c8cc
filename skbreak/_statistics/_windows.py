"""The loading statistic: are the rows of a window more alike than the rest?

Only rows that lie well apart are compared. A change shows in both rows of such a pair,
and noise does not, so the statistic is centred without any estimate of a variance.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from .._factors import Array
from ._dates import edges_through
from ._loading_scores import Likeness
from ._sums import even_edges

MIN_WINDOW_ROWS = 32
# Windows end on the edges of blocks, whose signs the draws flip. A block should hold the
# serial dependence, but too few have too few patterns, and too many add only time.
_BLOCK_ROWS, _FEWEST_BLOCKS, _MOST_BLOCKS = 6, 24, 48
# A block has this many runs of rows, or fewer if their scores would take over 4 MB.
_RUNS_PER_BLOCK, _MOST_SCORES = 5, 2**20
# Rows this close share serial dependence; so do those within this share of a long sample.
_NEAR_ROWS, _NEAR_SHARE = 5, 1 / 120
# Spells are many and seldom the truth, so they yield a little to single breaks.
_SPELL_WEIGHT = 0.9
# Each side of a known date has at least this many blocks, and needs this many rows.
_BLOCKS_PER_SIDE, MIN_SIDE_ROWS = 8, 2 * (_NEAR_ROWS + 1)
# Products have norm 1, so anything below this is rounding error.
_ROUNDING = 1e-20


class WindowScan(NamedTuple):
    """A window's statistic is the largest ``c' products c`` over the models."""

    products: Array  # (n_models, n_blocks, n_blocks)
    contrasts: Array  # (n_models, n_windows, n_blocks)
    windows: Array  # the first row of each, and the row after its last

    @property
    def statistics(self) -> Array:
        return (
            ((self.contrasts @ self.products) * self.contrasts).sum(axis=-1).max(axis=0)
        )


def run_edges(n_rows: int, n_loadings: int, date: int | None = None) -> Array:
    """Cut the rows into runs, the same number to each block if they are not single rows."""
    per_block = np.clip(_MOST_SCORES // (_MOST_BLOCKS * n_loadings), 1, _RUNS_PER_BLOCK)
    n_runs = min(n_rows, per_block * _MOST_BLOCKS)
    if date is None:
        return even_edges(n_rows, n_runs)
    return edges_through(date, n_rows, n_runs, _BLOCKS_PER_SIDE)


def distant_likeness(likeness: Likeness, n_rows: int) -> Array:
    """Return the products of runs that lie apart, with mean 0 under the null."""
    n_runs = len(likeness.products)
    near = min(max(_NEAR_ROWS, _NEAR_SHARE * n_rows), n_rows / _n_blocks(n_rows))
    # The cut-off is gradual, so that one more row cannot move it by a whole run.
    kept = toeplitz(np.clip(np.arange(n_runs) - max(near * n_runs / n_rows, 1), 0, 1))
    products, bias = likeness.products * kept, likeness.bias * kept
    products -= bias * (products.sum() / bias.sum() if bias.sum() > 0 else 0.0)
    return products / (np.linalg.norm(products) or 1.0)


def scan_windows(likenesses: list[Likeness], edges: Array, min_size: int) -> WindowScan:
    """Set up every window that leaves ``min_size`` rows on each side of its ends."""
    n_blocks = _n_blocks(n_rows := int(edges[-1]))
    shortest = np.clip(round(n_blocks * min_size / n_rows), 2, n_blocks // 2)
    joins = even_edges(len(edges) - 1, n_blocks)
    return _scan(likenesses, edges, joins, _block_windows(n_blocks, int(shortest)))


def scan_date(likenesses: list[Likeness], edges: Array, date: int) -> WindowScan:
    """Set up the one window that ends at a ``date``, which is among the ``edges``."""
    cut, n_blocks = int(edges.searchsorted(date)), _n_blocks(int(edges[-1]))
    joins = edges_through(cut, len(edges) - 1, n_blocks, _BLOCKS_PER_SIDE)
    return _scan(likenesses, edges, joins, np.array([[0, joins.searchsorted(cut)]]))


def _scan(
    likenesses: list[Likeness], edges: Array, joins: Array, windows: Array
) -> WindowScan:
    """Set up windows of blocks, for the first likeness and for its mean with any others.

    The mean is the steadier, but further factors can also absorb a change.
    """
    n_rows, n_runs, blocks = int(edges[-1]), len(edges) - 1, np.arange(len(joins) - 1)
    products = np.cumsum(
        [distant_likeness(each, n_rows) for each in likenesses], axis=0
    )
    members = 1.0 * (
        np.searchsorted(joins, np.arange(n_runs), "right") == blocks[:, None] + 1
    )
    inside = (windows[:, :1] <= blocks) & (blocks < windows[:, 1:])
    products = members @ products @ members.T
    products[:, blocks, blocks] = 0.0
    # A few turbulent blocks must not outweigh the rest. No flip changes these weights.
    sizes = np.linalg.norm(products, axis=1)
    weights = 1 / np.maximum(sizes, np.median(sizes, axis=1, keepdims=True) + _ROUNDING)
    shares = weights * (members @ likenesses[0].shares)
    centres = (shares @ inside.T) / shares.sum(axis=1, keepdims=True)
    contrasts = (inside - centres[..., None]) * (weights / weights.max())[:, None]
    variances = 2 * (contrasts**2 @ products**2 * contrasts**2).sum(axis=-1)
    variances[:, windows[:, 0] > 0] /= _SPELL_WEIGHT**2
    scales = np.where(variances > _ROUNDING, variances, np.inf)[..., None] ** 0.25
    return WindowScan(products, contrasts / scales, edges[joins[windows]])


def _n_blocks(n_rows: int) -> int:
    return min(max(n_rows // _BLOCK_ROWS, _FEWEST_BLOCKS), _MOST_BLOCKS, n_rows // 2)


@lru_cache(maxsize=64)
def _block_windows(n_blocks: int, shortest: int) -> Array:
    """Return the first and the end block of each ``[0, k)``, then of each spell."""
    end = n_blocks - shortest + 1
    singles = [(0, k) for k in range(shortest, end)]
    # Spells that differ by one block are all but the same.
    spells = [
        (a, b) for a in range(shortest, end, 2) for b in range(a + shortest, end, 2)
    ]
    return np.array(singles + spells)
