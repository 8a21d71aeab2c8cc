"""The test of whether some series' own part changes in level or in variance.

Each series has two scores in each block of rows, and each score a likelihood ratio for a
step. A draw makes Gaussian scores like the observed ones.
"""

from functools import cached_property, partial

import numpy as np
from scipy.special import digamma, expit

from .._arrays import Array, Pair, accumulate, aligned_edges, even_edges, softplus
from .._costs.dates import Dates
from .._factors.model import STILL_VARIANCE, projections
from .._factors.residuals import MOST_BLOCKS, Residuals
from .._factors.segment import Segment
from .._resampling.draws import BATCH_SIZE, Outcome, Sampler, batch_size
from .._timeseries import AR2, persistence
from .base import MIN_RESIDUAL_ROWS, RESIDUAL_INFLATION, Profile, SegmentTest
from .mean import step_ratio
from .method import Method
from .transition import ProjectedScore, project_moments

# Each side of a date has this many blocks, of which two may serve only as lags.
_FEWEST_BLOCKS = 3
# Any plot shows it if this share of the series' moves grow or shrink so many times, beside
# the others'. Fewer do in most real panels. That is judged on so many rows and series, with
# so many rows on each side.
_PLAIN_SHARE = 0.05
_PLAIN_RATIO = 7
_SCREENED_ROWS = 200
_SCREENED_SERIES = 500
_FEWEST_SCREENED = 15


class NoiseTest(SegmentTest):
    """Pools each series' likelihood ratios for a step in its residuals, and in their size."""

    name = "noise"
    label = "noise test"
    runs_alone = True
    change = "noise"
    sentence = "Some series' own parts changed"
    whole = "variance"
    null = "no series' own part changes in level or variance"
    subject = "most changes in single series"
    found_by = "all"

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "NoiseTest | None":
        if len(segment) < MIN_RESIDUAL_ROWS or segment.rule.is_passthrough:
            return None
        if method.only_plain_noise and not _has_plain_change(segment, method.min_size):
            return None
        levels = method.residuals(segment)
        return cls(segment, method, levels[0]) if levels else None

    def __init__(self, segment: Segment, method: Method, residuals: Residuals) -> None:
        super().__init__(segment, method, residuals.factors.shape[1])
        n_blocks = min(self.n_rows // 2, 2 * MOST_BLOCKS)
        self.residuals = residuals
        self._edges = even_edges(self.n_rows, n_blocks)
        self._shortest = max(n_blocks * self.min_size // self.n_rows, _FEWEST_BLOCKS)
        self._scores, self._seen = noise_scores(residuals, self._edges)
        self._ratios = own_step_paths(self._scores, self._shortest)

    @cached_property
    def path(self) -> Array:
        return pooled_evidence(self._ratios)

    @property
    def candidates(self) -> Array:
        return self.start + self._edges[self._shortest : -self._shortest]

    @cached_property
    def date(self) -> int:
        allowed = self._evidence[self.min_size : -self.min_size]
        return self.start + self.min_size + int(allowed.argmax())

    def project(self, row: int) -> ProjectedScore:
        errors, weights = self._suspects
        ratios = project_moments(
            errors[..., None], row, in_means=True, in_covariance=True
        )
        return ProjectedScore(ratios @ weights)

    @cached_property
    def _evidence(self) -> Array:
        """Return each row's likelihood ratio, in the series that seem to have changed."""
        errors, weights = self._suspects
        return own_change_paths(errors) @ weights

    @cached_property
    def _suspects(self) -> Pair:
        """Return the residuals of the series that seem to have changed, and their weights."""
        ratios = self._ratios[self.path.argmax()].reshape(2, -1).max(axis=0)
        chosen = np.argsort(-ratios)[:32]  # which is plenty for a date
        errors = self.residuals.of_series(chosen)
        date = self._edges[self._shortest + self.path.argmax()]
        sides = np.split(np.nan_to_num(errors), [date])
        # A persistent series tells less than its rows suggest, but must tell something.
        centred = np.vstack([side - side.mean(axis=0) for side in sides])
        rho = persistence(centred, most=0.95)
        chances = expit(ratios[chosen] / 2 - np.log(2 * len(ratios)))
        return errors, chances * (1 - rho) / (1 + rho)

    def _profile(self, position: int) -> Profile:
        return Profile(
            self._positions(first=1, last=1), self._evidence[1:-1], RESIDUAL_INFLATION
        )

    def _known_outcome(self, row: int) -> Outcome | None:
        edges = aligned_edges(
            row, length=self.n_rows, n_groups=len(self._scores), fewest=_FEWEST_BLOCKS
        )
        if edges is None:
            return None
        scores, seen = noise_scores(self.residuals, edges)
        dates = Dates.only(int(edges.searchsorted(row)), len(scores))
        path = pooled_evidence(own_step_paths(scores, dates.min_size))
        sampler = _noise_sampler(scores, seen, dates)
        return Outcome.drawn(path[dates.among][0], sampler, self.plan)

    def _sampler(self) -> Sampler:
        return _noise_sampler(self._scores, self._seen, Dates(self._shortest))


def _has_plain_change(segment: Segment, min_size: int) -> bool:
    """Tell whether a few series' variances take a huge step, which no factor need show.

    However large it is, standardising leaves each of them a variance of 1.
    """
    n_rows = len(segment)
    columns = slice(_SCREENED_SERIES)
    rows = 1 + even_edges(n_rows - 2, min(n_rows - 2, _SCREENED_ROWS))
    after = segment.values[rows, columns].astype(float)
    before = segment.values[rows - 1, columns].astype(float)
    moves = np.abs(after - before)
    is_seen = moves > 0  # ties and gaps say nothing
    logs = np.log(np.where(is_seen, moves, 1.0))
    for axis in (0, 1):
        n_seen = is_seen.sum(axis=axis, keepdims=True).clip(1)
        logs -= is_seen * logs.sum(axis=axis, keepdims=True) / n_seen
    sums = logs.cumsum(axis=0)
    counts = is_seen.cumsum(axis=0)
    others = counts[-1] - counts
    steps = (sums[-1] - sums) / others.clip(1) - sums / counts.clip(1)
    fewest = max(_FEWEST_SCREENED, min_size * len(rows) // n_rows)
    has_room = np.minimum(counts, others) >= fewest
    is_plain = has_room & (np.abs(steps) > np.log(_PLAIN_RATIO))
    return bool(is_plain.mean(axis=1).max() >= _PLAIN_SHARE)


def noise_scores(residuals: Residuals, edges: Array) -> Pair:
    """Return each block's mean residuals, then their log mean squares, standardised.

    The shape is (n_blocks, 2 n_series). Flags come too, of the blocks that have a cell of
    the series; the others score 0.
    """
    parts = (each for _, each in residuals.unweighted().sums(edges))
    columns = [np.broadcast_arrays(p.scores[:, 0], p.squares, p.counts) for p in parts]
    sums, squares, counts = np.dstack(columns)
    n_cells = np.maximum(counts, 1)
    coverage = counts / np.diff(edges)[:, None]
    squares = squares / n_cells
    # The fewer series a row has, the more of each its factors fit.
    if residuals.has_gaps:
        squares /= projections(coverage, residuals.loadings)[1]
    # The logarithm of a mean of few squares falls short, and by more the fewer they are.
    sizes = np.log(squares + STILL_VARIANCE)
    sizes = sizes - digamma(n_cells / 2) + np.log(n_cells / 2)
    scores = np.hstack([sums / n_cells, sizes])
    coverage = np.tile(coverage, 2)
    total = np.maximum(coverage.sum(axis=0), STILL_VARIANCE)
    scores = (scores - (scores * coverage).sum(axis=0) / total) * (coverage > 0)
    scores *= np.sqrt(coverage)
    n_seen = np.maximum((coverage > 0).sum(axis=0), 1)
    deviations = np.sqrt((scores**2).sum(axis=0) / n_seen)
    return scores / np.maximum(deviations, STILL_VARIANCE), coverage > 0


def own_step_paths(series: Array, min_size: int) -> Array:
    """Return the mean test's `step_path` of each column, with two lags."""
    basis: list[Array] = []
    for part in (series[:-2], series[1:-1], series[2:]):
        part = part - part.mean(axis=0)
        for earlier in basis:
            part -= earlier * np.einsum("t...,t...->...", earlier, part)
        part /= np.sqrt(np.einsum("t...,t...->...", part, part) + 1e-5)
        basis.append(part)
    lengths = np.arange(min_size, len(series) - min_size + 1) - 2
    for part in basis:
        accumulate(part)
    older, old, now = (part[lengths[0] - 1 : lengths[-1]] ** 2 for part in basis)
    lengths = lengths.astype(series.dtype).reshape(-1, *[1] * (series.ndim - 1))
    return step_ratio(older + old, in_rest=now, lengths=lengths, n_rows=len(series) - 2)


def pooled_evidence(ratios: Array) -> Array:
    """Pool the likelihood ratios on the last axis, of which few or many may be large.

    It is the log-likelihood ratio of a mixture, in which each has changed with a chance
    of one over their number.
    """
    odds = ratios / 2 - float(np.log(ratios.shape[-1]))
    return 2 * softplus(odds).sum(axis=-1)


def own_change_paths(errors: Array) -> Array:
    """Return each column's likelihood ratio for a new level and variance at ``0..T``.

    NaN marks a gap. Each side's variance is pulled to the usual one by a few rows.
    """
    observed = ~np.isnan(errors)
    cells = np.stack([observed, np.nan_to_num(errors), np.nan_to_num(errors) ** 2])
    before = np.pad(cells.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))

    def cost(counts: Array, sums: Array, squares: Array) -> Array:
        spread = squares - sums**2 / (counts + 1) + 1
        return (counts + 1) * np.log(spread / (counts + 1))

    total = before[:, -1:]
    return cost(*total) - cost(*before) - cost(*(total - before))


def _noise_sampler(scores: Array, seen: Array, dates: Dates) -> Sampler:
    """Sample the null for ``scores``, with their correlations in time and by series."""
    n_blocks = len(scores)
    past = AR2.fit(scores, seen)
    # On so few blocks, autocorrelations come out too low by about this much.
    first = np.minimum(past.first + (1 + 3 * past.first) / n_blocks, 1 - 1 / n_blocks)
    second = past.second + (2 + 4 * past.second) / n_blocks
    second = np.minimum(second, 1 - 1 / n_blocks)
    shocks = past.remove(scores, seen).astype(np.float32) / n_blocks**0.5
    corrected = AR2(first=np.maximum(first, -0.99), second=np.maximum(second, -0.99))
    return partial(_draw, shocks, seen, corrected, dates)


def _draw(
    shocks: Array, seen: Array, past: AR2, dates: Dates, seed: int, batch: int
) -> Array:
    n_blocks = len(shocks)
    n_draws = min(batch_size(shocks.size // 2), BATCH_SIZE)
    rng = np.random.default_rng([seed, batch])
    # Shuffled, the one large shock of a step would pass for a step in every draw.
    mixtures = rng.standard_normal((n_blocks * n_draws, n_blocks), np.float32)
    series = past.restore((mixtures @ shocks).reshape(n_blocks, n_draws, -1))
    if not seen.all():
        series -= (series * seen[:, None]).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        series *= seen[:, None]
    evidence = pooled_evidence(own_step_paths(series, dates.min_size))
    return dates.largest(evidence.T).astype(float)
