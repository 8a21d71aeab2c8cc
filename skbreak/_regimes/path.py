"""The path of drifting loadings: a local regression of each series on the factors.

Between two steps, the factors start as those rows' principal components. Their products with
the residuals are summed in blocks, and exponential weights on the blocks give the loadings
near any row. The factors are then estimated again from those, so none can flip or swap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._arrays import TINY, Array, Pair, even_edges
from .._factors.extraction import Extraction
from .._factors.model import inverse_grams
from .._factors.segment import Segment

# A block has this many rows or more. Fewer are used where their sums would fill the memory.
_BLOCK_ROWS = 5
_MOST_BLOCKS = 190
_FEWEST_BLOCKS = 20
_MOST_VALUES = 2**21
# Two more rounds moved no simulated path's error by over 2%.
_N_ROUNDS = 2
# The half-lives that are tried, as shares of the rows.
_HALF_LIVES = 0.5 ** np.arange(1, 7)
# Smoothing must gain this many standard errors, as in a one-sided test at 5%.
_CLEAR_GAIN = 1.65
# The best half-life leaves a bias too: a half to all of the standard error, by kind of drift.
_WITH_BIAS = 1.25
# A series that is nearly a factor by itself must not predict the others alone.
_LEAST_NOISE = 0.05
# A factor goes on across a step if its loadings have this cosine, or a larger one.
_SAME_FACTOR = 0.5


class _Piece(NamedTuple):
    """The part of a path between two steps."""

    smoother: "Smoother"
    rows: Array
    turn: Array  # of its factors into those of the piece before


class Path(NamedTuple):
    """Loadings in the input's units at ``rows`` of a panel, by row, factor and series."""

    rows: Array
    loadings: Array
    half_life: float | None
    pieces: list[_Piece]

    def errors(self, factor: int, columns: Array) -> Array:
        """Return the standard errors of some series' loadings on one factor."""
        half_life = self.half_life or np.inf
        errors = [
            smoother.errors(rows, half_life, mix=turn[factor], columns=columns)
            for smoother, rows, turn in self.pieces
        ]
        return (_WITH_BIAS if self.half_life else 1) * np.vstack(errors)


def fit_path(
    whole: Segment, breaks: Array, steps: Array, n_factors: int, half_life: Any
) -> Path:
    """Follow the loadings, which may jump at ``steps``, as the means may at ``breaks``."""
    size = whole.values.shape[1] * n_factors
    n_blocks = int(np.clip(_MOST_VALUES // size, _FEWEST_BLOCKS, _MOST_BLOCKS))
    length = max(len(whole) / n_blocks, _BLOCK_ROWS)
    rule = replace(whole.rule, n_factors=n_factors, is_rough=True)
    smoothers = []
    for start, stop in pairwise([0, *steps, len(whole)]):
        inside = breaks[(start < breaks) & (breaks < stop)] - start
        part = whole.part(start, stop).without_steps(inside.tolist())
        if found := part.extract(rule):  # or else the rows are flat
            edges = even_edges(len(part), max(round(len(part) / length), 1))
            smoothers.append(Smoother(found, part.rows, edges))
    if isinstance(half_life, str):
        half_life = _choose(smoothers, len(whole))
    pieces = []
    paths = list[Array]()
    scale = np.sqrt(whole.moments.variances) + TINY
    for smoother in smoothers:
        for _ in range(_N_ROUNDS if half_life else 0):
            smoother.refit(half_life or np.inf)
        rows = np.unique(smoother.rows.take(smoother.edges, mode="clip"))
        path = smoother.in_units(rows, half_life or np.inf, n_factors)
        turn = np.eye(n_factors)
        if paths:
            turn = _continue(
                before=np.nan_to_num(paths[-1][-1] / scale),
                after=np.nan_to_num(path[0] / scale),
            )
        paths.append(turn @ path)
        pieces.append(_Piece(smoother, rows, turn))
    return Path(
        rows=np.concatenate([piece.rows for piece in pieces]),
        loadings=np.concatenate(paths),
        half_life=half_life,
        pieces=pieces,
    )


class Smoother:
    """The rows between two steps, as sums over blocks. Loadings are (factors, series)."""

    def __init__(self, found: Extraction, rows: Array, edges: Array) -> None:
        self.found = found
        self.rows = rows
        self.edges = edges
        self.centres = (rows[edges[:-1]] + rows[edges[1:] - 1]) / 2
        self.constant = found.model.loadings[found.model.support].T
        self._panel = found.panel
        self._gather(loadings=None)

    def refit(self, half_life: float) -> None:
        """Estimate each row's factors again, from the loadings of its block."""
        self._gather(self.loadings(self.weights(self.centres, half_life)))

    def weights(self, rows: Array, half_life: Array | float) -> Array:
        """Return that of each block at each of these rows of the panel."""
        distances = np.abs(np.subtract.outer(rows, self.centres))
        return 0.5 ** ((distances - distances.min(axis=-1, keepdims=True)) / half_life)

    def loadings(self, weights: Array) -> Array:
        """Return the standardised loadings for each row of ``weights``."""
        inverses, coverage = self._precision(weights)
        scores = np.tensordot(weights, self.scores, 1)
        return self.constant + inverses @ scores / coverage[:, None]

    def in_units(self, rows: Array, half_life: float, n_factors: int) -> Array:
        """Return the loadings of every column. One with no cell here gets NaN."""
        model = self.found.model
        size = len(self.constant)
        path = np.zeros((len(rows), n_factors, len(model.support)))
        path[:, :size, model.support] = self.loadings(self.weights(rows, half_life))
        path[..., self.found.moments.counts <= size + 1] = np.nan
        return path * model.scale

    def errors(
        self, rows: Array, half_life: float, mix: Array, columns: Array
    ) -> Array:
        """Return those of a ``mix`` of the factors, from each block's held-out scores."""
        model = self.found.model
        weights = self.weights(rows, half_life)
        at = (model.support.cumsum() - 1)[columns]
        others = self.weights(self.centres, half_life) * (1 - np.eye(len(self.centres)))
        changes = (self.loadings(others) - self.constant)[..., at]
        shares = np.broadcast_to(self.coverage, self.scores[:, 0].shape)[:, None, at]
        left = self.scores[..., at] - shares * (self.moments @ changes)
        inverses, coverage = self._precision(weights)
        parts = np.einsum("pj,bji->pbi", mix[: len(self.constant)] @ inverses, left)
        errors = np.sqrt(np.einsum("pb,pbi->pi", weights**2, parts**2))
        errors /= np.broadcast_to(coverage, (len(rows), self.constant.shape[1]))[:, at]
        return errors * (model.scale * model.support)[columns]

    def held_out_errors(self, half_lives: Array) -> Iterator[Array]:
        """Yield each block's squared errors, as each series is predicted from the others."""
        noise = self.found.model.noise_variance[self.found.model.support]
        noise = noise + _LEAST_NOISE * noise.mean() + TINY
        size = len(self.constant)
        for block, rows in enumerate(pairwise(self.edges)):
            weights = self.weights(self.centres[block], half_lives[:, None])
            weights[:, block] = 0.0
            loadings = self.loadings(weights)
            cells, is_gap = self._read(*rows)
            cells = cells + is_gap * (self.found.factors[slice(*rows)] @ self.constant)
            precisions = (loadings / noise) @ loadings.swapaxes(1, 2) + np.eye(size)
            gains = np.linalg.solve(precisions, loadings / noise)
            errors = cells - cells @ gains.swapaxes(1, 2) @ loadings
            errors *= ~is_gap / (1 - np.sum(gains * loadings, axis=1, keepdims=True))
            yield np.einsum("cti,cti->c", errors, errors)

    def _gather(self, loadings: Array | None) -> None:
        size, n_series = self.constant.shape
        n_blocks = len(self.centres)
        self.scores = np.empty((n_blocks, size, n_series))
        self.moments = np.empty((n_blocks, size, size))
        self.coverage = np.ones((n_blocks, n_series if self.found.has_gaps else 1))
        for block, rows in enumerate(pairwise(self.edges)):
            cells, is_gap = self._read(*rows)
            factors = self.found.factors[slice(*rows)]
            if loadings is not None:
                observed = ~is_gap if is_gap.any() else ~is_gap[:1]
                inverses = inverse_grams(observed, loadings[block].T)
                factors = (inverses @ (cells @ loadings[block].T)[..., None])[..., 0]
            errors = (cells - factors @ self.constant) * ~is_gap
            self.scores[block] = factors.T @ errors
            self.moments[block] = factors.T @ factors
            if self.found.has_gaps:
                norms = np.sum(factors**2, axis=1) + TINY
                self.coverage[block] = norms @ ~is_gap / norms.sum()

    def _precision(self, weights: Array) -> Pair:
        """Return the inverse moments, and the share of them that each series was seen in.

        One more row, with the constant loadings, steadies short or empty spans.
        """
        size = len(self.constant)
        moments = np.tensordot(weights, self.moments, 1) + np.eye(size)
        information = weights * np.einsum("bjj->b", self.moments)
        seen = information @ self.coverage + size
        return np.linalg.inv(moments), seen / (information.sum(axis=1)[:, None] + size)

    def _read(self, start: int, stop: int) -> Pair:
        cells = self._panel.read(slice(start, stop), slice(None))
        is_gap = np.isnan(cells)
        return np.where(is_gap, 0.0, cells), is_gap


def _choose(smoothers: Sequence[Smoother], n_rows: int) -> float | None:
    """Return the half-life that predicts best, if it clearly beats none."""
    half_lives = np.append(np.inf, n_rows * _HALF_LIVES)
    # With less than two blocks, a block's neighbours predict its noise, which persists.
    half_lives = half_lives[half_lives >= 2 * _BLOCK_ROWS]
    errors = [block for each in smoothers for block in each.held_out_errors(half_lives)]
    # In logarithms, no turbulent block outweighs the rest.
    logs = np.log(np.add(errors, TINY))
    gains = logs[:, :1] - logs
    best = gains.mean(axis=0).argmax()
    gain = gains[:, best]
    is_clear = gain.mean() > _CLEAR_GAIN * gain.std() / np.sqrt(len(gain))
    return float(half_lives[best]) if is_clear else None


def _continue(before: Array, after: Array) -> Array:
    """Return the matrix that turns the factors after a step into those before it.

    A factor that goes on keeps its scale too, by which the typical series stays put.
    """
    turn = orthogonal_procrustes(after.T, before.T)[0].T
    for row, old in zip(turn, before, strict=True):
        new = row @ after
        is_large = np.abs(old) > np.median(np.abs(old))
        goes_on = new @ old > _SAME_FACTOR * np.linalg.norm(new) * np.linalg.norm(old)
        if goes_on and is_large.any():
            row /= max(np.median(new[is_large] / old[is_large]), TINY**0.25)
    return turn
