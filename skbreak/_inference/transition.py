"""How a change went: as a step, or as a ramp of some length.

A change in many numbers has one direction, and along it the problem is one series, the
projected score. The direction comes from the two sides of a date, and never from the rows
that it judges.
"""

from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._arrays import TINY, Array, Pair, edges_through
from .._factors.residuals import MOST_BLOCKS
from .._timeseries import long_run_variance, persistence

# The odds that rule out a slow change, a quick one and a step. They differ since the date was
# chosen where the noise looks most like a step, and a false event is the worse mistake.
# The first was tuned on real rows moved in time, against plain steps in short regimes.
_ODDS_AGAINST_SLOW = 12
_ODDS_AGAINST_QUICK = 3
_ODDS_AGAINST_STEP = 8


def date_limit(coverage: float = 0.95) -> float:
    """Return a quantile of the likelihood ratio of the best date to the true one."""
    # Its limit has the distribution function (1 - exp(-x / 2))^2.
    return float(-2 * np.log(1 - np.sqrt(coverage)))


class ProjectedScore(NamedTuple):
    """A number for each row, whose mean follows the change. Its units are free."""

    values: Array
    weights: Array | None = None  # one over its variance, unless all rows are alike


class Transition(NamedTuple):
    """The columns of ``breaks_`` that say how a change went."""

    lower: int
    upper: int
    pace: str
    duration: int

    @classmethod
    def unknown(cls, n_rows: int) -> "Transition":
        """Return that of a change which cannot be followed in its ``n_rows`` rows."""
        return cls(lower=1, upper=n_rows - 1, pace="unclear", duration=0)


class Ramps(NamedTuple):
    """Each leaves the old level at row ``first``, and has the new one from ``last`` on.

    A step has both at the first row of the new regime.
    """

    first: Array
    last: Array
    evidence: Array  # twice its log-likelihood, which is 0 for the best
    counts: Array  # how many it stands for, of those that were not tried

    def log_odds(self, some: Array, others: Array) -> float:
        """Return the log ratio of the mean likelihoods of two sets of ramps."""
        logs = self.evidence / 2 + np.log(self.counts)
        odds = logsumexp(logs[some]) - logsumexp(logs[others])
        return float(odds - np.log(self.counts[some].sum() / self.counts[others].sum()))

    def quantile(self, values: Array, chosen: Array, share: float) -> int:
        """Return a quantile of some ramps' ``values``, each as likely as its ramp."""
        chances = softmax(self.evidence[chosen] / 2 + np.log(self.counts[chosen]))
        below = np.bincount(values[chosen], chances).cumsum()
        return int(np.searchsorted(below, share))


def fit_transition(score: ProjectedScore, row: int) -> Transition:
    """Weigh quick changes near ``row`` against slow ones, and a step against any ramp."""
    ramps = fit_ramps(score, row)
    n_rows = len(score.values)
    lengths = ramps.last - ramps.first
    odds = ramps.log_odds(lengths <= n_rows / 10, lengths >= n_rows / 4)
    pace = "unclear"
    if odds > np.log(_ODDS_AGAINST_SLOW):
        pace = "sharp"
    elif odds < -np.log(_ODDS_AGAINST_QUICK):
        pace = "gradual"
    is_step = lengths == 0
    is_ramp = lengths > 0
    steps = ramps.evidence[is_step]
    # This covers 95%, since the rows on one side can be the noisier.
    dates = ramps.first[is_step][steps >= steps.max() - date_limit(0.975)]
    may_be_step = ramps.log_odds(is_ramp, is_step) < np.log(_ODDS_AGAINST_STEP)
    if pace != "gradual" and may_be_step:
        return Transition(
            lower=int(dates[0]), upper=int(dates[-1]), pace=pace, duration=0
        )
    lower = min(int(dates[0]), ramps.quantile(ramps.first, is_ramp, 0.25))
    upper = max(int(dates[-1]), ramps.quantile(ramps.last, is_ramp, 0.75))
    return Transition(
        lower=lower,
        upper=upper,
        pace=pace,
        duration=ramps.quantile(lengths, is_ramp, 0.5),
    )


def project_moments(
    series: Array, row: int, in_means: bool, in_covariance: bool
) -> Array:
    """Return each row's log-likelihood ratio of the law from ``row`` on to that before.

    ``series`` is (n_rows, n_groups, size), with variances near 1 and NaN in the gaps.
    The result has a column for each group.
    """
    edges = edges_through(row, length=len(series), n_groups=0, fewest=MOST_BLOCKS // 2)
    size = series.shape[-1]
    observed = ~np.isnan(series[..., :1])
    runs = [slice(*at) for at in pairwise(edges)]
    cells = np.dstack([observed, np.nan_to_num(series)]).swapaxes(0, 1)
    sums = np.array([cells[:, at].swapaxes(1, 2) @ cells[:, at] for at in runs])
    sums = held_out(sums, edges, row)
    # One more row, of the usual law, keeps a short or flat side from being singular.
    counts = sums[..., :1, :1] + 1
    means = in_means * sums[..., :1, 1:] / counts
    covariances = (sums[..., 1:, 1:] + np.eye(size)) / counts
    covariances -= means.swapaxes(3, 4) * means
    precisions = np.linalg.inv(covariances)
    volumes = np.linalg.slogdet(covariances)[1]
    noise = covariances.mean(axis=1)
    if not in_covariance:
        # The rest of a slow change lies within the sides, and must not pass for noise.
        moves = np.diff(cells[..., 1:], axis=1)
        noise = (moves.swapaxes(1, 2) @ moves + np.eye(size)) / len(series) / 2
    steps = (means[:, 1] - means[:, 0]) @ np.linalg.inv(noise)
    levels, spreads = np.empty((2, *cells.shape[:2]))
    for run, at in enumerate(runs):
        rows = cells[:, at, 1:]
        levels[:, at] = ((rows - means[run].mean(axis=0)) * steps[run]).sum(axis=-1)
        rows = rows - means[run, int(at.start >= row)]
        costs = (rows @ precisions[run] * rows).sum(axis=-1) + volumes[run, ..., None]
        spreads[:, at] = (costs[0] - costs[1]) / 2
    # Variances change by multiples, so their part has a long tail, which is drawn in.
    unit = np.median(np.abs(spreads), axis=1, keepdims=True) / 2 + TINY
    ratios = levels + in_covariance * unit * np.arcsinh(spreads / unit)
    return ratios.T * observed[..., 0]


def held_out(sums: Array, edges: Array, row: int) -> Array:
    """Return, for each run and side, the sum over that side's runs that lie apart from it."""
    runs = np.arange(len(sums))
    is_after = edges[:-1] >= row
    is_used = (np.abs(runs[:, None, None] - runs) > 1) & [~is_after, is_after]
    return np.tensordot(is_used.astype(sums.dtype), sums, 1)


def fit_ramps(score: ProjectedScore, row: int) -> Ramps:
    """Fit them all, with free levels before and after, to a change near ``row``."""
    values = score.values
    n_rows = len(score.values)
    weights = np.ones(n_rows) if score.weights is None else score.weights
    points = _points(n_rows, row)
    i, j = np.triu_indices(len(points))
    first = points[i]
    last = points[j]
    gaps = np.diff(points, append=n_rows)
    gains, errors = _fit(values, weights, rho=0.0, row=row, first=first, last=last)
    if score.weights is None:
        # In a smooth series a step shows as one large innovation. A stronger filter would
        # leave nothing of a slow change.
        rho = float(persistence(errors, most=0.9))
        weights[0] = 0.0
        filtered = np.append(0.0, values[1:] - rho * values[:-1])
        gains, errors = _fit(
            filtered, weights=weights, rho=rho, row=row, first=first, last=last
        )
    lags = 0, max(isqrt(n_rows) // 2 - 1, 0)
    variance = max(TINY**4, *(long_run_variance(errors, lag) for lag in lags))
    evidence = (gains - gains.max()) * weights.mean() / variance
    return Ramps(
        first=first,
        last=last,
        evidence=evidence,
        counts=gaps[i] * np.where(i == j, 1, gaps[j]),
    )


def _points(n_rows: int, row: int, spacing: float = 0.04) -> Array:
    """Return every row near the date, and further out steps of ``spacing`` of the distance.

    So the cost does not grow with the rows.
    """
    steps = np.arange(int(np.log(n_rows) / spacing) + 1)
    offsets = np.exp(spacing * steps).round().astype(np.intp)
    return np.unique(np.clip([row, *(row - offsets), *(row + offsets)], 1, n_rows - 1))


def _fit(
    values: Array, weights: Array, rho: float, row: int, first: Array, last: Array
) -> Pair:
    """Return each ramp's fall in the sum of squares, and the best one's weighted errors."""
    total = weights.sum()
    values = values - weights @ values / total
    time = np.arange(len(values), dtype=float) - row
    inside, after = np.empty((2, 5, len(first)))
    for i, term in enumerate([1.0, time, time**2, values, values * time]):
        # Sums that start at the date keep their digits where they matter.
        left, right = np.split(weights * term, [row])
        sums = np.concatenate([-left[::-1].cumsum()[::-1], [0.0], right.cumsum()])
        inside[i] = sums[last + 1] - sums[first]
        after[i] = sums[-1] - sums[last + 1]
    # The filtered ramp is 0, then level + slope * time, then 1 - rho.
    slope = (1 - rho) / (last - first + 1)
    top = 1 - rho
    level = slope * (row - first + 1) + rho / (last - first + 1)
    means = (level * inside[0] + slope * inside[1] + top * after[0]) / total
    squares = level * (level * inside[0] + 2 * slope * inside[1]) + slope**2 * inside[2]
    squares += top**2 * after[0] - total * means**2
    products = level * inside[3] + slope * inside[4] + top * after[3]
    sizes = products / np.maximum(squares, 1e-9 * total)
    best = (sizes * products).argmax()
    ramp = np.where(time + row > last[best], top, level[best] + slope[best] * time)
    ramp[: first[best]] = 0.0
    return sizes * products, weights * (values - sizes[best] * (ramp - means[best]))
