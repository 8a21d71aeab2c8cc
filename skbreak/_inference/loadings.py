"""The test of whether the loadings change, whatever the volatility does.

A run of rows has a score: its sum of factors times residuals, which is centred while the
loadings hold. Runs that share a change in the loadings have scores that point the same way.

The statistic asks whether the runs of a window are more alike than the rest. Only runs that
lie well apart are compared. A change shows in both of such a pair, and noise does not, so it
is centred without any estimate of a variance. A draw flips the signs of blocks of runs.
"""

from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import logit, ndtr, softmax

from .. import _arrays as arrays
from .._arrays import TINY, Array, Pair, edges_through, even_edges, sum_groups
from .._factors.model import projections
from .._factors.residuals import MOST_BLOCKS, PRIOR_ROWS, RIDGE, Residuals, RunSums
from .._factors.segment import Segment
from .._resampling.draws import BATCH_SIZE, Outcome, Sampler, random_signs
from .base import MIN_RESIDUAL_ROWS, RESIDUAL_INFLATION, Profile, SegmentTest
from .method import Method
from .successive import join_successive
from .transition import ProjectedScore, held_out

# Rows this close share serial dependence, and a block has one more.
_NEAR_ROWS = 5
# Each side of a known date has at least this many blocks.
_BLOCKS_PER_SIDE = 8
# Equally likely priors: the share of the series that move, and how far each loading
# does, in deviations of the noise. A few may move, or all by a little, or all by much.
_PRIORS = ((0.2, 0.4), (0.9, 0.12), (0.9, 0.6))


class LoadingTest(SegmentTest):
    """The largest statistic over windows of rows, each averaged over the sets of factors."""

    name = "loadings"
    label = "loading test"
    runs_alone = True
    change = "new_loadings"
    sentence = "The loadings changed"
    null = "the loadings never change, whatever volatility does"
    subject = "small changes in the loadings"
    when = "one unknown date, or for a while"

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "LoadingTest | None":
        levels = method.residuals(segment)
        size = levels[-1].factors.shape[1] if levels else 0
        has_rows = len(segment) >= max(MIN_RESIDUAL_ROWS, 4 * size)
        if not (levels and has_rows):
            return None
        if joined := join_successive(segment, method, levels[0]):
            levels.append(joined)
        return cls(segment, method, levels)

    def __init__(self, segment: Segment, method: Method, fits: list[Residuals]) -> None:
        super().__init__(segment, method, fits[0].factors.shape[1])
        self.levels = [each.prewhitened for each in fits]

    @cached_property
    def scan(self) -> "WindowScan":
        """Set up every window that leaves ``min_size`` rows on each side of its ends."""
        edges = self.levels[0].run_edges()
        n_blocks = _n_blocks(self.n_rows)
        shortest = round(n_blocks * self.min_size / self.n_rows)
        windows = _block_windows(n_blocks, int(np.clip(shortest, 2, n_blocks // 2)))
        return self._scan(edges, even_edges(len(edges) - 1, n_blocks), windows)

    @cached_property
    def statistic(self) -> float:
        return float(self.scan.statistics.max())

    @property
    def least_pvalue(self) -> float:
        return float(ndtr(-self.statistic))

    @property
    def candidates(self) -> Array:
        return self.start + np.unique(self.scan.windows)[1:]

    @property
    def path(self) -> Array:
        """Return the largest statistic among the windows that end at each candidate."""
        windows = self.scan.windows
        has_end = (windows == np.unique(windows)[1:, None, None]).any(axis=2)
        return np.where(has_end, self.scan.statistics, -np.inf).max(axis=1)

    @property
    def one_break_path(self) -> Array:
        return self.scan.statistics[self.scan.windows[:, 0] == 0]

    @cached_property
    def date(self) -> int:
        allowed = self._evidence[self.min_size : -self.min_size]
        return self.start + self.min_size + middle_date(allowed)

    def project(self, row: int) -> ProjectedScore:
        """Return the position of each row's residuals along the change in the loadings."""
        totals = np.array([[0], [TINY]])
        for level in self.levels:
            for residuals, sums in level.sums_beside(row):
                totals = totals + _project(residuals, sums, row)
        along, weights = totals
        return ProjectedScore(along / weights, weights)

    def _profile(self, position: int) -> Profile:
        return Profile(
            self._positions(first=1, last=1), self._evidence[1:-1], RESIDUAL_INFLATION
        )

    @cached_property
    def _evidence(self) -> Array:
        focus = self.min_size, self.n_rows - self.min_size
        return np.mean([loading_path(level, focus) for level in self.levels], axis=0)

    def _known_outcome(self, row: int) -> Outcome | None:
        if min(row, self.n_rows - row) < 2 * (_NEAR_ROWS + 1):
            return None
        edges = self.levels[0].run_edges(row, _BLOCKS_PER_SIDE)
        cut = int(edges.searchsorted(row))
        n_blocks = _n_blocks(self.n_rows)
        joins = edges_through(
            cut, length=len(edges) - 1, n_groups=n_blocks, fewest=_BLOCKS_PER_SIDE
        )
        scan = self._scan(edges, joins, np.array([[0, joins.searchsorted(cut)]]))
        return Outcome.drawn(scan.statistics[0], scan.sampler(), self.plan)

    def _sampler(self) -> Sampler:
        return self.scan.sampler()

    def _scan(self, edges: Array, joins: Array, windows: Array) -> "WindowScan":
        grams = [score_gram(level, edges) for level in self.levels]
        return WindowScan.of(grams, edges, joins, windows)


# The statistic and its null


class ScoreGram(NamedTuple):
    """The inner products of the runs' scores, shaped (n_runs, n_runs)."""

    products: Array
    bias: Array  # what fitting constant loadings takes out of them, up to a multiple
    shares: Array  # each run's share of the information on the loadings

    def distant(self, n_rows: int) -> Array:
        """Return the products of runs that lie apart, with mean 0 under the null."""
        n_runs = len(self.products)
        near = min(max(_NEAR_ROWS, n_rows / 120), n_rows / _n_blocks(n_rows))
        # The cut-off is gradual, so that one more row cannot move it by a whole run.
        lags = np.arange(n_runs) - max(near * n_runs / n_rows, 1)
        kept = toeplitz(lags.clip(0, 1))
        products = self.products * kept
        bias = self.bias * kept
        products -= bias * (products.sum() / bias.sum() if bias.sum() > 0 else 0.0)
        return products / (np.linalg.norm(products) or 1.0)


class WindowScan(NamedTuple):
    """A window's statistic is the largest ``c' products c`` over the models."""

    products: Array  # (n_models, n_blocks, n_blocks)
    contrasts: Array  # (n_models, n_windows, n_blocks)
    windows: Array  # the first row of each, and the row after its last

    @classmethod
    def of(
        cls, grams: list[ScoreGram], edges: Array, joins: Array, windows: Array
    ) -> "WindowScan":
        """Set up windows of blocks, for the first model and for its mean with any others.

        The mean is the steadier, but further factors can also absorb a change.
        """
        blocks = np.arange(len(joins) - 1)
        by_block = (sum_groups(gram.distant(edges[-1]), joins) for gram in grams)
        products = np.cumsum([sum_groups(each.T, joins) for each in by_block], axis=0)
        products[:, blocks, blocks] = 0.0
        inside = (windows[:, :1] <= blocks) & (blocks < windows[:, 1:])
        # A few turbulent blocks must not outweigh the rest. No flip changes these weights.
        sizes = np.linalg.norm(products, axis=1)
        typical = np.median(sizes, axis=1, keepdims=True)
        weights = 1 / np.maximum(sizes, typical + TINY**2)
        shares = weights * sum_groups(grams[0].shares, joins)
        centres = (shares @ inside.T) / shares.sum(axis=1, keepdims=True)
        contrasts = (inside - centres[..., None]) * (weights / weights.max())[:, None]
        variances = 2 * (contrasts**2 @ products**2 * contrasts**2).sum(axis=-1)
        scales = np.where(variances > TINY**2, variances, np.inf)[..., None] ** 0.25
        return cls(products, contrasts / scales, edges[joins[windows]])

    @property
    def statistics(self) -> Array:
        forms = (self.contrasts @ self.products) * self.contrasts
        return forms.sum(axis=-1).max(axis=0)

    def sampler(self) -> Sampler:
        """Sample the largest statistic of any window."""
        products = self.products.astype(np.float32)
        contrasts = self.contrasts.astype(np.float32)
        first, second = np.triu_indices(products.shape[-1], 1)
        by_block = np.ascontiguousarray(contrasts.transpose(2, 0, 1))
        pairs = by_block[first] * by_block[second]
        pairs *= 2 * products[:, first, second].T[..., None]
        return partial(_flip_signs, pairs.reshape(len(first), -1), (first, second))


def score_gram(residuals: Residuals, edges: Array) -> ScoreGram:
    """Compare the runs between ``edges``, by their sums of innovations times residuals."""
    products = np.zeros((len(edges) - 1,) * 2)
    for part, sums in residuals.sums(edges):
        scores = sums.shock_scores
        moments = sums.shock_moments[..., 1:]
        coverage = np.ones((1, len(part.loadings)))
        if part.has_gaps:
            coverage = sums.coverage / sums.weights[:, None]
        # Among thousands of series, none has a part in the factors to speak of.
        if part is residuals:
            in_scores, in_moments = _own_noise(part, sums.squares, coverage)
            scores = scores - in_scores
            moments = moments - in_moments
        scores = scores - _constant_loadings(scores, moments, coverage)
        root = arrays.symmetric_power(sums.shock_squares.sum(axis=0), power=-0.5)
        scores = np.matmul(root, scores, dtype="f4").reshape(-1, scores.shape[-1])
        if part.is_correlated and (scale := sums.covariance.diagonal().mean()) > 0:
            # The correlations rest on few rows, so they are only half trusted.
            shrunk = (sums.covariance / scale + np.eye(len(sums.covariance))) / 2
            scores = scores @ arrays.inverse_root(shrunk).T.astype("f4")
        flat = scores.reshape(len(products), -1)
        products += flat @ flat.T
    shares = root @ moments @ np.linalg.pinv(root @ moments.sum(axis=0))
    flat = shares.reshape(len(shares), -1)
    bias = ((root @ sums.shock_squares @ root).reshape(flat.shape) - flat / 2) @ flat.T
    seen = coverage / np.sqrt(coverage.mean(axis=0) + RIDGE)
    bias = (bias + bias.T) * (seen @ seen.T)
    return ScoreGram(products, bias, np.einsum("ujj->u", shares) / len(root))


def _own_noise(residuals: Residuals, squares: Array, coverage: Array) -> Pair:
    """Return what scores and moments gain from each series' noise being in the factors.

    That bias moves with the noise's volatility, which would otherwise pass for a break.
    """
    loadings = residuals.loadings
    units = residuals.units
    weights, room = projections(coverage, loadings)
    own = weights.astype("f4") * (squares * units**2 / room).astype("f4")[:, None]
    in_factors = own @ weights.swapaxes(1, 2)
    shared = in_factors.astype("f4") @ loadings.T.astype("f4")
    if residuals.has_gaps:
        shared *= coverage[:, None]
    own -= shared
    own /= units.astype("f4")
    return own, in_factors


def _constant_loadings(scores: Array, moments: Array, coverage: Array) -> Array:
    """Return the part of the scores that other loadings for all rows would explain."""
    total = scores.sum(axis=0, dtype=float)
    if len(coverage) == 1:
        shifts = np.linalg.pinv(moments.sum(axis=0)) @ total
        return moments.astype("f4") @ shifts.astype("f4")
    own = np.tensordot(coverage + RIDGE, moments, (0, 0))
    return coverage[:, None] * (moments @ arrays.solve_each(own, total.T).T)


def _n_blocks(n_rows: int) -> int:
    """A block should hold the serial dependence, but too few have too few patterns."""
    wanted = max(n_rows // (_NEAR_ROWS + 1), MOST_BLOCKS // 2)
    return min(wanted, MOST_BLOCKS, n_rows // 2)


@lru_cache(maxsize=64)
def _block_windows(n_blocks: int, shortest: int) -> Array:
    """Return the first and the end block of each ``[0, k)``, then of each inner window."""
    end = n_blocks - shortest + 1
    singles = [(0, k) for k in range(shortest, end)]
    # Windows that differ by one block are all but the same.
    starts = range(shortest, end, 2)
    inner = [(a, b) for a in starts for b in range(a + shortest, end, 2)]
    return np.array(singles + inner)


def _flip_signs(pairs: Array, blocks: Pair, seed: int, batch: int) -> Array:
    signs = random_signs(seed, batch, (blocks[1][-1] + 1, BATCH_SIZE)).astype("f4")
    statistics = (signs[blocks[0]] * signs[blocks[1]]).T @ pairs
    return statistics.max(axis=1, keepdims=True).astype(float)


# The date. Each series is regressed on one set of factors, with a change in its
# coefficients integrated out. So neither side of a date is fitted to its own rows, and the
# series that did not move add little noise.


class _Before(NamedTuple):
    """Weighted sums over the rows before each of some dates."""

    scores: Array  # g e'
    moments: Array  # g g'
    squares: Array  # e^2
    coverage: Array  # observed cells, with one column if there are no gaps
    counts: Array  # as coverage, but not weighted
    weights: Array

    @classmethod
    def of(cls, sums: RunSums, first: "_Before | None" = None) -> "_Before":
        """Add up the runs, from the sums before the ``first`` of them, or from 0."""
        runs = cls(
            scores=sums.scores[:, 1:],
            moments=sums.moments[:, 1:, 1:],
            squares=sums.squares[:, None],
            coverage=sums.coverage[:, None],
            counts=sums.counts[:, None],
            weights=sums.weights[:, None, None],
        )
        starts = first or [0 * each[0] for each in runs]
        return cls._make(
            arrays.accumulate(np.concatenate([start[None], each]))
            for start, each in zip(starts, runs, strict=True)
        )

    def at(self, dates: int | slice) -> "_Before":
        return _Before(*(part[dates] for part in self))


def middle_date(path: Array) -> int:
    """Return the median of the date's posterior, which beats its mode on noisy data."""
    chances = np.exp((path - path.max()) / (2 * RESIDUAL_INFLATION)).cumsum()
    return int(np.searchsorted(chances, chances[-1] / 2))


def loading_path(residuals: Residuals, focus: tuple[int, int]) -> Array:
    """Return twice the log Bayes factor of a change at each of ``0..T``.

    A large panel gets a grid of dates, refined around the best one within ``focus``
    and interpolated elsewhere.
    """
    edges = residuals.run_edges()
    known = dict[int, float]()
    n_dates = max(2**16 // residuals.loadings.size, 10)  # the scores fit in the cache
    joins = even_edges(len(edges) - 1, min(len(edges) - 1, n_dates))
    grid = edges[joins]
    sums = [_Before.of(each.merged(joins)) for _, each in residuals.sums(edges)]
    totals = [_Before(*(a.astype(float) for a in each.at(-1))) for each in sums]
    while True:
        evidence = sum(map(_log_bayes_factors, sums, totals))
        path = np.logaddexp.reduce(evidence) - np.log(len(_PRIORS))
        known.update(zip(grid, path, strict=True))
        if (step := np.diff(grid).max()) == 1:
            break
        is_near = (focus[0] - step < grid) & (grid < focus[1] + step)
        best = int(np.where(is_near, path, -np.inf).argmax())
        first = max(best - 1, 0)
        length = grid[min(best + 1, len(grid) - 1)] - grid[first]
        grid = grid[first] + even_edges(length, min(length, n_dates))
        for i, part in enumerate(residuals.parts):
            sums[i] = _Before.of(part.gather(grid), sums[i].at(first))
    tried = sorted(known)
    return 2 * np.interp(np.arange(edges[-1] + 1), tried, [known[k] for k in tried])


def _log_bayes_factors(sums: _Before, total: _Before) -> Array:
    """Return the evidence for each prior and date."""
    n_dates, size, n_series = sums.scores.shape
    # In these coordinates, the moments on both sides of a date are diagonal.
    root = arrays.symmetric_power(total.moments, power=-0.5)
    shares, axes = np.linalg.eigh(root @ sums.moments @ root)
    shares = shares.clip(0, 1)[..., None]
    turns = axes.swapaxes(1, 2) @ root
    path = np.empty((len(_PRIORS), n_dates))
    for at in arrays.block_slices(n_dates, 4 * size * n_series, fits_cache=True):
        path[:, at] = _evidence(sums.at(at), total, shares=shares[at], turns=turns[at])
    return path


def _evidence(sums: _Before, total: _Before, shares: Array, turns: Array) -> Array:
    before = shares * sums.coverage / (sums.weights + TINY)
    after = (1 - shares) * (total.coverage - sums.coverage).clip(0)
    after /= (total.weights - sums.weights).clip(0) + TINY
    split = before / (before + after + TINY)
    scores = turns @ sums.scores
    whole = turns @ total.scores
    # A series that is noisier on the side that tells most must not seem to have moved.
    usual = total.squares / np.maximum(total.counts, 1) + TINY
    row = 1 / total.weights  # the information in one row
    old = _variance(
        sums.squares, sums.counts, scores, moments=before + row, usual=usual
    )
    new = _variance(
        total.squares - sums.squares,
        counts=total.counts - sums.counts,
        scores=whole - scores,
        moments=after + row,
        usual=usual,
    )
    share = split.mean(axis=1, keepdims=True)
    noise = np.maximum((1 - share) * old + share * new, usual)[:, 0]
    scores -= split * whole
    scores *= scores
    information = split * after
    evidence = []
    for moving, change in _PRIORS:
        prior = change**2 * total.weights
        each = (scores / (information + 1 / prior)).sum(axis=1) / noise
        odds = (each - np.log1p(prior * information).sum(axis=1)) / 2 + logit(moving)
        evidence.append((arrays.softplus(odds) + np.log1p(-moving)).sum(axis=1))
    return np.array(evidence)


def _variance(
    squares: Array, counts: Array, scores: Array, moments: Array, usual: Array
) -> Array:
    """Return each series' variance on one side of a date, about its loadings there."""
    left = squares - (scores * scores / moments).sum(axis=1, keepdims=True)
    n_free = np.maximum(counts - scores.shape[1], 0)
    return (left + PRIOR_ROWS * usual) / (n_free + PRIOR_ROWS)


# The pace


def _project(residuals: Residuals, sums: RunSums, row: int) -> Array:
    """Return each row's product with the change that it should show, and its square."""
    n_runs = len(sums.weights)
    totals = np.zeros((2, len(residuals.factors)))
    cut = int(sums.edges.searchsorted(row))
    sums = sums.merged(
        edges_through(cut, length=n_runs, n_groups=0, fewest=MOST_BLOCKS // 2)
    )
    directions = _directions(residuals, sums, row)
    for at, rows, errors, observed, weights in residuals.runs(sums.edges):
        moves = residuals.regressors[rows].astype("f4") @ directions[at]
        if observed is not None:
            moves *= observed
        for total, other in zip(totals, (errors, moves), strict=True):
            products = weights * np.einsum("uti,uti->ut", moves, other)
            total[rows[weights > 0]] = products[weights > 0]
    return totals


def _directions(residuals: Residuals, sums: RunSums, row: int) -> Array:
    """Return the change in the loadings for each run, shaped (n_runs, size, n_series)."""
    size = residuals.loadings.shape[1]
    parts = sums.scores[:, 1:], sums.moments[:, 1:, 1:], sums.coverage, sums.weights
    scores, moments, seen, totals = (held_out(x, sums.edges, row) for x in parts)
    one_row = residuals.regressors.var(axis=0).mean() * np.eye(size)
    inverses = np.linalg.inv(moments + one_row)
    # One over the share of each side in which a series is observed.
    sparsity = ((totals[..., None] + 1) / (seen + 1)).astype("f4")
    fits = inverses.astype("f4") @ scores * sparsity[:, :, None]
    changes = fits[:, 1] - fits[:, 0]
    precisions = np.linalg.inv(inverses.sum(axis=1)).astype("f4")
    errors = np.einsum("usjj->us", inverses)[..., None]
    excess = (errors * sparsity).sum(axis=1) / errors.sum(axis=1)
    squares = (changes * (precisions @ changes)).sum(axis=1) / excess
    return changes * _signal_shares(squares, size).astype("f4")[:, None]


def _signal_shares(squares: Array, size: int, n_steps: int = 20) -> Array:
    """Return the share of each estimate that is no noise, from its chi-squared size.

    The prior is fitted to all series by EM, so it suits a few large changes or many small.
    """
    # A series' change may have any of these variances, over that of its estimate.
    signals = np.array([0.02, 0.25, 1, 4, 16, 64, 256])

    def log_densities(values: Array) -> Array:
        return -(values[:, None] / (1 + signals) + size * np.log1p(signals)) / 2

    densities = softmax(log_densities(squares.mean(axis=0)), axis=1)
    prior = np.ones(len(signals))
    for _ in range(n_steps):
        prior *= (1 / (densities @ prior)) @ densities / len(densities)
    grid = size * np.geomspace(0.1, 1000, 50)
    chances = softmax(log_densities(grid) + np.log(prior + TINY), axis=1)
    return np.interp(squares, grid, chances @ (signals / (1 + signals)))
