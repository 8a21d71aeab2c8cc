"""The evidence for each date of a change in the loadings.

Each series is regressed on one set of factors, with a change in its coefficients
integrated out. So neither side of a date is fitted to its own rows, and the series
that did not move add little noise.
"""

from typing import NamedTuple

import numpy as np

from .._factors import Array, Residuals
from ._moments import symmetric_power
from ._sums import add_products

# The prior: this share of the series move, each loading by this many deviations of
# its noise. Dates hardly depend on either.
_MOVING_SHARE, _CHANGE = 0.2, 0.4
# Scores held at once (8 MB), and the range of the number of dates tried in one pass.
_MOST_VALUES, _DATES_RANGE = 2**20, (16, 1000)
# Beyond this autocorrelation of the scores, tempering by an AR(1) would erase them.
_MAX_PERSISTENCE = 0.8


class _Sums(NamedTuple):
    """Weighted sums over the rows before each of some dates."""

    scores: Array  # g e'
    moments: Array  # g g'
    coverage: Array  # observed cells, with one column if there are no gaps
    weights: Array


def loading_path(
    residuals: Residuals, start: int, stop: int, focus: tuple[int, int]
) -> Array:
    """Return twice the log Bayes factor of a change at each of ``start..stop``.

    A large panel gets a grid of dates, refined around the best one within ``focus``
    and interpolated elsewhere.
    """
    n_dates = int(np.clip(_MOST_VALUES // residuals.loadings.size, *_DATES_RANGE))
    dates = _spread(start, stop, n_dates)
    sums, noise = _accumulate(residuals, dates)
    total = _Sums(*(a[-1].copy() for a in sums))
    path = _log_bayes_factors(sums, total, noise)
    known = dict(zip(dates, path, strict=True))
    while len(dates) <= dates[-1] - dates[0]:
        step = np.diff(dates).max()
        is_near = (focus[0] - step < dates) & (dates < focus[1] + step)
        best = int(np.where(is_near, path, -np.inf).argmax())
        low, high = max(best - 1, 0), min(best + 1, len(dates) - 1)
        before = [a[low].copy() for a in sums]
        dates = _spread(dates[low], dates[high], n_dates)
        sums = _accumulate(residuals, dates)[0]
        for running, base in zip(sums, before, strict=True):
            running += base
        path = _log_bayes_factors(sums, total, noise)
        known.update(zip(dates, path, strict=True))
    tried = sorted(known)
    return 2 * np.interp(np.arange(start, stop + 1), tried, [known[k] for k in tried])


def _spread(start: int, stop: int, most: int) -> Array:
    return np.linspace(start, stop, min(stop - start, most) + 1).round().astype(np.intp)


def _accumulate(residuals: Residuals, dates: Array) -> tuple[_Sums, Array]:
    """Return the running sums, and each series' long-run variance of its scores."""
    n_series, size = residuals.loadings.shape
    width = n_series if residuals.has_gaps else 1
    shapes = (size, n_series), (size, size), (1, width), (1, 1)
    sums = _Sums(*(np.zeros((len(dates), *shape)) for shape in shapes))
    squares, counts, lagged = np.zeros(n_series), np.zeros(width), 0.0
    for rows, errors, observed, weights in residuals.blocks(dates[0], dates[-1]):
        factors, ones = residuals.factors[rows], np.ones((len(errors), 1))
        seen, weights = ones if observed is None else observed, weights[:, None]
        lefts = (weights * factors, weights * factors, weights, weights)
        for total, left, right in zip(
            sums, lefts, (errors, factors, seen, ones), strict=True
        ):
            add_products(total[1:], dates, rows, left, right)
        errors *= np.sqrt(weights)
        squares += np.einsum("ti,ti->i", errors, errors)
        lagged += np.vdot(errors[1:], errors[:-1])
        counts += seen.sum(axis=0)
    for total in sums:
        np.cumsum(total, axis=0, out=total)
    factors = residuals.factors[dates[0] : dates[-1]]
    tiny = np.finfo(float).eps
    rho = np.vdot(factors[1:], factors[:-1]) / (np.vdot(factors, factors) + tiny)
    rho = np.clip(rho * lagged / (squares.sum() + tiny), 0, _MAX_PERSISTENCE)
    return sums, (squares / np.maximum(counts, 1) + tiny) * (1 + rho) / (1 - rho)


def _log_bayes_factors(sums: _Sums, total: _Sums, noise: Array) -> Array:
    # In these coordinates, the moments on both sides of a date are diagonal.
    root = symmetric_power(total.moments, -0.5)
    shares, axes = np.linalg.eigh(root @ sums.moments @ root)
    shares, turn = shares.clip(0, 1)[..., None], axes.swapaxes(1, 2) @ root
    tiny = np.finfo(float).eps
    before = shares * sums.coverage / (sums.weights + tiny)
    after = (1 - shares) * (total.coverage - sums.coverage).clip(0)
    after /= (total.weights - sums.weights).clip(0) + tiny
    split = before / (before + after + tiny)
    scores = turn @ sums.scores
    scores -= split * (turn @ total.scores)
    information, prior = split * after, _CHANGE**2 * total.weights
    scores *= scores
    scores /= information + 1 / prior
    each = scores.sum(axis=1) / noise - np.log1p(prior * information).sum(axis=1)
    odds = each / 2 + np.log(_MOVING_SHARE / (1 - _MOVING_SHARE))
    either = np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))
    return either.sum(axis=1) + len(noise) * np.log1p(-_MOVING_SHARE)
