"""Regimes that return: which segments are the same one, and which one holds now.

Segments are merged while that loses least likelihood. New rows may then go back to any
regime, as in a hidden Markov chain: each row's evidence is added to that of the rows before
it.
"""

from functools import cache
from itertools import combinations

import numpy as np

from .._arrays import Array, Pair
from .._factors.model import LEAST_VARIANCE
from .._factors.segment import Segment
from .._measures.models import Regime


def merge_segments(
    segments: list[Regime], n_regimes: int, whole: Segment
) -> tuple[list[Regime], Array]:
    """Join the two that lose least likelihood, until ``n_regimes`` remain.

    The regimes come in order of first appearance, and with them each segment's number.
    """
    if len(segments) <= n_regimes:
        return segments, np.arange(len(segments))
    pooled = whole.extraction.model
    size = min(max(segment.n_factors for segment in segments), pooled.loadings.shape[1])
    used = _steady_columns(whole)
    floor = 100 * LEAST_VARIANCE * pooled.variances[used]

    def joined(group: tuple[int, ...]) -> Regime:
        return _join([segments[j] for j in group], pooled.scale)

    @cache
    def cost(group: tuple[int, ...]) -> float:
        """Return twice the negative log-likelihood of some segments, less a constant."""
        regime = joined(group)
        noise = regime.noise(size)[used] + floor
        loadings = regime.loadings[used, :size] / np.sqrt(noise)[:, None]
        sizes = np.linalg.eigvalsh(loadings.T @ loadings)
        return regime.n_rows * (np.log(noise).sum() + np.log1p(sizes.clip(0)).sum())

    groups: list[tuple[int, ...]] = [(j,) for j in range(len(segments))]
    while len(groups) > n_regimes:
        pairs = combinations(groups, 2)
        _, a, b = min((cost(a + b) - cost(a) - cost(b), a, b) for a, b in pairs)
        groups = [a + b if group == a else group for group in groups if group != b]
    numbers = np.empty(len(segments), dtype=np.intp)
    for number, group in enumerate(groups):
        numbers[list(group)] = number
    return [joined(group) for group in groups], numbers


def _steady_columns(whole: Segment) -> Array:
    """Return those whose variance does not hang on a few rows, as with rare events."""
    panel = whole.moments.standardize(whole.values)
    fourths = sum(np.nansum(np.square(b * b), axis=0) for _, b in panel.row_blocks())
    kurtosis = fourths / whole.moments.counts[panel.columns]
    steady = panel.columns[kurtosis <= 5 * np.median(kurtosis)]
    return np.intersect1d(steady, np.flatnonzero(whole.extraction.model.support))


def _join(segments: list[Regime], scale: Array) -> Regime:
    """Return the model of several segments' rows together, from their moments alone."""
    if len(segments) == 1:
        return segments[0]
    counts = np.array([segment.n_rows for segment in segments])
    shares = counts / counts.sum()
    means = np.array([segment.mean for segment in segments])
    steps = means - shares @ means
    parts = zip(np.sqrt(shares), segments, steps, strict=True)
    common = np.hstack([w * np.column_stack([s.loadings, d]) for w, s, d in parts])
    standard = common / scale[:, None]
    axes = np.linalg.eigh(standard.T @ standard)[1][:, ::-1]
    width = max(segment.loadings.shape[1] for segment in segments)
    loadings = common @ axes[:, :width]
    largest = np.abs(loadings / scale[:, None]).argmax(axis=0)
    loadings *= np.where(loadings[largest, np.arange(len(largest))] < 0, -1, 1)
    n_factors = max(segment.n_factors for segment in segments)
    variance = shares @ ([segment.variance for segment in segments] + steps**2)
    return Regime(
        n_rows=int(counts.sum()),
        n_factors=n_factors,
        mean=shares @ means,
        variance=variance,
        loadings=loadings,
    )


def with_matching_signs(
    regimes: list[Regime], numbers: Array, scale: Array
) -> list[Regime]:
    """Turn each regime's factors to agree with those of the segment before its first."""
    matched = regimes[:1]
    for number, regime in enumerate(regimes[1:], start=1):
        before = matched[numbers[np.argmax(numbers == number) - 1]].loadings
        size = min(before.shape[1], regime.loadings.shape[1])
        loadings = regime.loadings.copy()
        old = before[:, :size] / scale[:, None]
        new = loadings[:, :size] / scale[:, None]
        loadings[:, :size] *= np.where(np.sum(old * new, axis=0) < 0, -1, 1)
        matched.append(regime._replace(loadings=loadings))
    return matched


def forward_filter(densities: Array, start: int, mean_stay: float) -> Pair:
    """Return each row's chance of each regime, and its log-density, given those before it.

    ``densities`` are logarithms, and ``start`` is the regime before the first row.
    """
    n_regimes = densities.shape[1]
    leaving = (n_regimes > 1) / mean_stay
    transition = np.full((n_regimes, n_regimes), leaving / max(n_regimes - 1, 1))
    np.fill_diagonal(transition, 1 - leaving)
    peaks = densities.max(axis=1)
    chances = np.exp(densities - peaks[:, None])
    totals = np.empty(len(densities))
    known = np.eye(n_regimes)[start]
    for t, row in enumerate(chances):
        row *= known @ transition
        totals[t] = row.sum()
        row /= totals[t]
        known = row
    return chances, peaks + np.log(totals)
