"""How well a step, and a ramp of each length at each date, fit one series."""

from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._factors import Array
from ._progress import Progress

# A ramp's ends are tried at every row near the date, and further out at steps of this
# share of the distance. So the cost does not grow with the rows.
_SPACING = 0.04
# Beyond this, the filter would leave nothing of a slow change.
_MOST_PERSISTENCE = 0.9
_TINY = 1e-100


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
        one, other = (
            logsumexp(self.evidence[at] / 2, b=self.counts[at] / self.counts[at].sum())
            for at in (some, others)
        )
        return float(one - other)

    def quantile(self, values: Array, chosen: Array, share: float) -> int:
        """Return a quantile of some ramps' ``values``, each as likely as its ramp."""
        chances = softmax(self.evidence[chosen] / 2 + np.log(self.counts[chosen]))
        return int(
            np.searchsorted(np.bincount(values[chosen], chances).cumsum(), share)
        )


def fit_ramps(progress: Progress, row: int) -> Ramps:
    """Fit them all, with free levels before and after, to a change near ``row``."""
    values, n_rows = progress.values, len(progress.values)
    weights = np.ones(n_rows) if progress.weights is None else progress.weights
    points = _points(n_rows, row)
    i, j = np.triu_indices(len(points))
    first, last, gaps = points[i], points[j], np.diff(points, append=n_rows)
    gains, scores = _fit(values, weights, 0.0, row, first, last)
    if progress.weights is None:
        # In a smooth series a step shows as one large innovation.
        rho = scores[1:] @ scores[:-1] / (scores @ scores + _TINY)
        rho, weights[0] = np.clip(rho, 0, _MOST_PERSISTENCE), 0.0
        filtered = np.append(0.0, values[1:] - rho * values[:-1])
        gains, scores = _fit(filtered, weights, rho, row, first, last)
    evidence = (gains - gains.max()) * weights.mean() / _long_run_variance(scores)
    return Ramps(first, last, evidence, gaps[i] * np.where(i == j, 1, gaps[j]))


def _points(n_rows: int, row: int) -> Array:
    steps = np.arange(int(np.log(n_rows) / _SPACING) + 1)
    offsets = np.exp(_SPACING * steps).round().astype(np.intp)
    return np.unique(np.clip([row, *(row - offsets), *(row + offsets)], 1, n_rows - 1))


def _fit(
    values: Array, weights: Array, rho: float, row: int, first: Array, last: Array
) -> tuple[Array, Array]:
    """Return each ramp's fall in the sum of squares, and the best one's weighted errors."""
    total = weights.sum()
    values = values - weights @ values / total
    time = np.arange(len(values), dtype=float) - row
    terms = weights * np.array([time**0, time, time**2, values, values * time])
    # Sums that start at the date keep their digits where they matter.
    left, right = terms[:, :row][:, ::-1].cumsum(axis=1), terms[:, row:].cumsum(axis=1)
    sums = np.hstack([-left[:, ::-1], np.zeros((5, 1)), right])
    inside, after = sums[:, last + 1] - sums[:, first], sums[:, -1:] - sums[:, last + 1]
    # The filtered ramp is 0, then level + slope * time, then 1 - rho.
    slope, top = (1 - rho) / (last - first + 1), 1 - rho
    level = slope * (row - first + 1) + rho / (last - first + 1)
    means = (level * inside[0] + slope * inside[1] + top * after[0]) / total
    squares = level * (level * inside[0] + 2 * slope * inside[1]) + slope**2 * inside[2]
    squares += top**2 * after[0] - total * means**2
    products = level * inside[3] + slope * inside[4] + top * after[3]
    sizes = products / np.maximum(squares, 1e-9 * total)
    best = (sizes * products).argmax()
    course = np.where(time + row > last[best], top, level[best] + slope[best] * time)
    course[: first[best]] = 0.0
    return sizes * products, weights * (values - sizes[best] * (course - means[best]))


def _long_run_variance(errors: Array) -> float:
    """Return Bartlett's estimate, or the plain variance if that is more."""
    length = max(isqrt(len(errors)) // 2, 1)
    sums = np.append(0.0, errors.cumsum())
    windows = sums[length:] - sums[:-length]
    return max(np.mean(windows**2) / length, np.mean(errors**2), _TINY)
