"""The evidence for each date of a change in the loadings.

Each series is regressed on one set of factors, with a change in its coefficients
integrated out. So neither side of a date is fitted to its own rows, and the series
that did not move add little noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._factors import Array, Residuals, block_slices
from ._moments import symmetric_power
from ._sums import accumulate, add_products, even_edges, softplus

# Equally likely priors: the share of the series that move, and how far each loading
# does, in deviations of the noise. A few may move, or all by a little, or all by much.
_PRIORS = ((0.2, 0.4), (0.9, 0.12), (0.9, 0.6))
# A series' variance on each side of a date is pulled to its usual one by this many rows.
_PRIOR_ROWS = 10
# Scores held at once (0.5 MB), and the range of the number of dates tried in one pass.
_MOST_VALUES, _DATES_RANGE = 2**16, (10, 1000)
_TINY = np.finfo(float).eps


class _Sums(NamedTuple):
    """Weighted sums over the rows before each of some dates."""

    scores: Array  # g e'
    moments: Array  # g g'
    squares: Array  # e^2
    coverage: Array  # observed cells, with one column if there are no gaps
    weights: Array
    counts: Array  # as coverage, but not weighted

    def at(self, dates: int | slice) -> "_Sums":
        return _Sums(*(part[dates] for part in self))


def loading_path(residuals: Residuals, focus: tuple[int, int]) -> Array:
    """Return twice the log Bayes factor of a change at each of ``0..T``.

    A large panel gets a grid of dates, refined around the best one within ``focus``
    and interpolated elsewhere.
    """
    n_dates = int(np.clip(_MOST_VALUES // residuals.loadings.size, *_DATES_RANGE))
    n_rows, known = len(residuals.factors), dict[int, float]()
    grid = even_edges(n_rows, min(n_rows, n_dates))
    sums = [_accumulate(part, grid) for part in residuals.parts]
    totals = [_Sums(*(a.astype(float) for a in each.at(-1))) for each in sums]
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
            sums[i] = _accumulate(part, grid, sums[i].at(first))
    tried = sorted(known)
    return 2 * np.interp(np.arange(n_rows + 1), tried, [known[k] for k in tried])


def _accumulate(
    residuals: Residuals, dates: Array, first: _Sums | None = None
) -> _Sums:
    """Sum from the ``first`` date's sums on, or from 0."""
    n_series, size = residuals.loadings.shape
    width = n_series if residuals.has_gaps else 1
    shapes = (
        (size, n_series),
        (size, size),
        (1, n_series),
        (1, width),
        (1, 1),
        (1, width),
    )
    # The sums for each series take the memory, and come from single precision anyway.
    kinds = ("f4", "f8", "f4", "f8", "f8", "f8")
    sums = _Sums(
        *(np.zeros((len(dates), *s), k) for s, k in zip(shapes, kinds, strict=True))
    )
    for rows, errors, observed, weights in residuals.blocks(dates[0], dates[-1]):
        ones, root = np.ones((len(errors), 1)), np.sqrt(weights)[:, None]
        factors = root * residuals.regressors[rows]
        seen = ones if observed is None else observed
        errors *= root.astype(errors.dtype)
        lefts = factors, factors, ones, root**2, root**2, ones
        rights = errors, factors, errors**2, seen, ones, seen
        for total, left, right in zip(sums, lefts, rights, strict=True):
            add_products(total[1:], dates, rows, left, right)
    for total, start in zip(sums, first or sums.at(0), strict=True):
        total[0] = start
        accumulate(total)
    return sums


def _log_bayes_factors(sums: _Sums, total: _Sums) -> Array:
    """Return the evidence for each prior and date."""
    n_dates, size, n_series = sums.scores.shape
    # In these coordinates, the moments on both sides of a date are diagonal.
    root = symmetric_power(total.moments, -0.5)
    shares, axes = np.linalg.eigh(root @ sums.moments @ root)
    shares, turns = shares.clip(0, 1)[..., None], axes.swapaxes(1, 2) @ root
    path = np.empty((len(_PRIORS), n_dates))
    for at in block_slices(n_dates, 4 * size * n_series, fits_cache=True):
        path[:, at] = _evidence(sums.at(at), total, shares[at], turns[at])
    return path


def _evidence(sums: _Sums, total: _Sums, shares: Array, turns: Array) -> Array:
    before = shares * sums.coverage / (sums.weights + _TINY)
    after = (1 - shares) * (total.coverage - sums.coverage).clip(0)
    after /= (total.weights - sums.weights).clip(0) + _TINY
    split = before / (before + after + _TINY)
    scores, whole = turns @ sums.scores, turns @ total.scores
    # A series that is noisier on the side that tells most must not seem to have moved.
    usual = total.squares / np.maximum(total.counts, 1) + _TINY
    row = 1 / total.weights  # the information in one row
    old = _variance(sums.squares, sums.counts, scores, before + row, usual)
    new = _variance(
        total.squares - sums.squares,
        total.counts - sums.counts,
        whole - scores,
        after + row,
        usual,
    )
    share = split.mean(axis=1, keepdims=True)
    noise = np.maximum((1 - share) * old + share * new, usual)[:, 0]
    scores -= split * whole
    scores *= scores
    information, evidence = split * after, []
    for moving, change in _PRIORS:
        prior = change**2 * total.weights
        each = (scores / (information + 1 / prior)).sum(axis=1) / noise
        odds = (each - np.log1p(prior * information).sum(axis=1)) / 2 + logit(moving)
        evidence.append((softplus(odds) + np.log1p(-moving)).sum(axis=1))
    return np.array(evidence)


def _variance(
    squares: Array, counts: Array, scores: Array, moments: Array, usual: Array
) -> Array:
    """Return each series' variance on one side of a date, about its loadings there."""
    left = squares - (scores * scores / moments).sum(axis=1, keepdims=True)
    n_free = np.maximum(counts - scores.shape[1], 0)
    return (left + _PRIOR_ROWS * usual) / (n_free + _PRIOR_ROWS)
