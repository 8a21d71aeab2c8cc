"""Which series changed at a break: in their loadings, their means or their own parts.

For the loadings, each series is regressed on the same factors in both regimes, from the sums
that the loading test has. Separate factors would not do: in real panels the weaker ones are
other mixtures in each regime, and all series seem to move.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import chdtrc, chdtri, fdtrc

from .._arrays import TINY, Array, Pair, solve_each
from .._factors.blocks import Blocks
from .._factors.model import STILL_VARIANCE
from .._factors.residuals import RIDGE, Residuals, RunSums
from .._factors.segment import Segment
from .._measures.sizes import SHARES, BlockMoments
from .._resampling.draws import LEAST_PVALUE
from .._steps.plain import Shifts

FEWEST_SERIES = 3
# The steady series are those that pass at this level, after so many rounds.
_STEADY_LEVEL = 0.02
_STEADY_ROUNDS = 4


class SeriesChanges(NamedTuple):
    """For each series, or NaN if it cannot be tested."""

    statistic: Array
    pvalue: Array
    size: Array
    exposure_before: Array  # its loading on the first factor, in the input's units
    exposure_after: Array
    mean_before: Array
    mean_after: Array


def compare_series(
    whole: Segment,
    start: int,
    position: int,
    stop: int,
    kind: str = "new_loadings",
    shifts: Shifts | None = None,
) -> SeriesChanges | None:
    """Test and measure each series for a change of this ``kind``, if there are enough.

    Where preparation took the change out of the series, it has left their ``shifts``.
    """
    kind = "mean_shift" if kind == "trend" else kind
    sides = [whole.part(start, position), whole.part(position, stop)]
    found = _in_loadings(whole, start, position, stop)
    changes = found or _untested(sides)
    if shifts:
        statistics = (shifts.sizes / (shifts.errors + TINY)) ** 2
        pvalues = chdtrc(1, statistics).clip(LEAST_PVALUE)
        return changes._replace(
            statistic=statistics, pvalue=pvalues, size=abs(shifts.sizes)
        )
    if kind not in SHARES or not (blocks := Blocks.of(whole.part(start, stop), sides)):
        return None if found is None else changes
    counts = [own.n_factors for side in sides if (own := side.own_factors)]
    moments = BlockMoments.of(blocks, min(counts, default=1))
    tests = np.full((3, whole.values.shape[1]), np.nan)
    tests[:, blocks.columns] = _in_moments(moments, is_noise=kind == "noise")
    statistics, pvalues, sizes = tests
    return changes._replace(statistic=statistics, pvalue=pvalues, size=sizes)


def _untested(sides: list[Segment]) -> SeriesChanges:
    unknown = np.full(sides[0].values.shape[1], np.nan)
    return SeriesChanges(
        statistic=unknown,
        pvalue=unknown,
        size=unknown,
        exposure_before=unknown,
        exposure_after=unknown,
        mean_before=_means(sides[0]),
        mean_after=_means(sides[1]),
    )


def _means(side: Segment) -> Array:
    return np.where(side.moments.counts > 0, side.moments.means, np.nan)


def _in_moments(moments: BlockMoments, is_noise: bool) -> Array:
    """Return each series' statistic, p-value and size, by Welch's tests on the blocks."""
    scores = [moments.means]
    moves = [moments.means]
    if is_noise:
        scores = [moments.own_means, np.log(moments.own_variances + STILL_VARIANCE)]
        moves = [moments.own_means, np.sqrt(moments.own_variances)]
    sides = np.stack(scores, axis=2)
    n_blocks = moments.means.shape[1]
    errors = sides.var(axis=1, ddof=1) / n_blocks + TINY
    squares = np.diff(sides.mean(axis=1), axis=0)[0] ** 2 / errors.sum(axis=0)
    n_free = (n_blocks - 1) * errors.sum(axis=0) ** 2 / np.sum(errors**2, axis=0)
    pvalues = len(scores) * fdtrc(1, n_free, squares).min(axis=0)
    pvalues = pvalues.clip(LEAST_PVALUE, 1)
    levels = np.mean(moves, axis=2)
    sizes = np.linalg.norm(levels[:, 1] - levels[:, 0], axis=0)
    return np.array([squares.sum(axis=0), pvalues, sizes])


def _in_loadings(
    whole: Segment, start: int, position: int, stop: int
) -> SeriesChanges | None:
    """Test each series' loadings, unless too few series vary on both sides."""
    sides = whole.part(start, position), whole.part(position, stop)
    counts, means, variances = np.stack([side.moments for side in sides], axis=1)
    varies = (variances > 0).all(axis=0)
    n_rows = counts.min(axis=0)
    if varies.sum() < FEWEST_SERIES:
        return None
    # Half of the series must be able to carry the factors, and each side to fit them.
    most = min((varies.sum() - FEWEST_SERIES) // 2, int(np.median(n_rows[varies])) // 2)
    size = max(min(max(map(_count, sides)), most), 1)
    within = np.sqrt((counts * variances).sum(axis=0) / counts.sum(axis=0).clip(1))
    segment = whole.part(start, stop)
    # A step in the means must not take the place of a factor.
    if np.mean((np.diff(means[:, varies], axis=0) / within[varies]) ** 2) > 0.04:
        segment = segment.without_steps([position - start])
    if not (levels := segment.residuals(segment.counting_rule, size)):
        return None
    residuals = levels[0].prewhitened
    panel = levels[0].panel
    row = position - start
    tests = (_test_each(part, sums, row) for part, sums in residuals.sums_beside(row))
    statistics, before, after = map(np.concatenate, zip(*tests, strict=True))
    before = panel.scale[:, None] * before
    after = panel.scale[:, None] * after
    # The direction is the full sample's first factor, so a regime has one at both its ends.
    first = residuals.factors.T @ whole.extraction.factors[start:stop, 0]
    first /= np.linalg.norm(first) or 1.0
    units = np.where(varies, within, 1)[panel.columns, None]
    is_untested = ~varies | (n_rows <= size + 1)

    def by_column(values: Array | float) -> Array:
        widened = np.full(len(varies), np.nan)
        widened[panel.columns] = values
        return np.where(is_untested, np.nan, widened)

    return SeriesChanges(
        statistic=by_column(statistics),
        pvalue=by_column(chdtrc(before.shape[1], statistics).clip(LEAST_PVALUE)),
        size=by_column(np.linalg.norm((after - before) / units, axis=1)),
        exposure_before=by_column(before @ first),
        exposure_after=by_column(after @ first),
        mean_before=_means(sides[0]),
        mean_after=_means(sides[1]),
    )


def adjust_pvalues(pvalues: Array) -> Array:
    """Control the false discovery rate (Benjamini and Hochberg), passing over NaN."""
    adjusted = pvalues.copy()
    known = ~np.isnan(pvalues)
    adjusted[known] = stats.false_discovery_control(pvalues[known])
    return adjusted


def _count(regime: Segment) -> int:
    found = regime.own_factors
    assert found is not None
    # Serially correlated errors fool most criteria, though not Onatski's.
    n_clear = replace(regime.counting_rule, n_factors="ed").count(found.spectrum)
    return n_clear if 0 < n_clear < found.n_factors else found.n_factors


def _test_each(
    residuals: Residuals, sums: RunSums, row: int
) -> tuple[Array, Array, Array]:
    """Return each series' score statistic, and its loadings before and after ``row``.

    Each run of rows is one observation, so a series' own volatility does no harm.
    """
    side = (sums.edges[:-1] >= row).astype(np.intp)
    coverage = sums.coverage / sums.weights[:, None]
    runs = [side == j for j in (0, 1)]
    seen = coverage + RIDGE
    by_side = (np.tensordot(seen[at], sums.moments[at], (0, 0)) for at in runs)
    moments = np.array(list(by_side))
    inverses = np.linalg.pinv(moments, hermitian=True)
    totals = np.array([sums.scores[at].sum(axis=0, dtype=float).T for at in runs])
    fits = np.einsum("s...jk,s...k->s...j", inverses, totals)
    precisions = np.linalg.pinv(inverses.sum(axis=0)[:, 1:, 1:], hermitian=True)
    scaled = residuals.loadings / residuals.units[:, None]
    slopes, errors = _without_rotation(fits[..., 1:], scaled, precisions)
    change = slopes[1] - slopes[0]
    multipliers = precisions @ change[..., None]
    # What each run adds to the estimated change, if there is none.
    parts = []
    for sign, at, inverse, fit in zip((-1, 1), runs, inverses, fits, strict=True):
        restricted = fit - sign * (inverse[..., 1:] @ multipliers)[..., 0]
        scores = sums.moments[at].astype("f4") @ restricted.T.astype("f4")
        scores *= -coverage[at, None]
        scores += sums.scores[at]
        parts.append(inverse[:, 1:].astype("f4") @ scores.T)
    variances = np.sum([p @ p.swapaxes(1, 2) for p in parts], axis=0, dtype=float)
    # A series that is nearly a factor by itself leaves no evidence.
    common = (residuals.loadings**2).sum(axis=1)
    floor = np.maximum(1e-3 / residuals.deviations**2 * common - 1, RIDGE)
    variances += floor[:, None, None] * inverses.sum(axis=0)[:, 1:, 1:]
    solved = solve_each(variances, change) / (1 + errors[:, None])
    statistics = np.einsum("ij,ij->i", change, solved).clip(0)
    statistics = statistics / _inflation(parts, variances)
    return statistics, *(residuals.loadings + slopes * residuals.units[:, None])


def _without_rotation(slopes: Array, loadings: Array, precisions: Array) -> Pair:
    """Take out what the series that moved do to the factors, and so to all other series.

    That is a multiple of the ``loadings``, fitted to the series that pass for steady. The
    variance that its error adds to each series comes too, as a share of its own.
    """
    is_steady = np.ones(len(loadings), dtype=bool)
    for _ in range(_STEADY_ROUNDS):
        weights = np.linalg.pinv(loadings * is_steady[:, None])
        own = slopes - loadings @ (weights @ slopes)
        # Each is judged as if it had been left out, or in a narrow panel it could hide.
        leverages = np.einsum("ij,ji->i", loadings, weights).clip(max=0.99)
        change = ((own[1] - own[0]) / (1 - leverages[:, None]))[..., None]
        distances = (change * (precisions @ change)).sum(axis=(1, 2))
        limit = max(chdtri(loadings.shape[1], _STEADY_LEVEL), np.median(distances))
        is_steady = distances <= limit
    # In real panels the series' noise is correlated, which about triples that variance.
    return own, 3 * np.einsum("ij,ij->i", loadings @ (weights @ weights.T), loadings)


def _inflation(sides: list[Array], variances: Array, max_lag: int = 24) -> float:
    """Return the long-run variance of the average series' scores, over their variance."""
    some = slice(None, None, len(variances) // 200 + 1)
    scores = np.dstack([s[some] - s[some].mean(axis=-1, keepdims=True) for s in sides])
    scores /= np.sqrt(np.einsum("ijj->ij", variances[some]) + TINY**2)[..., None]
    flat = scores.reshape(-1, scores.shape[-1])
    products = flat.T @ flat
    lags = range(1, min(max_lag, len(products) // 8) + 1)
    # Centring each side takes as much out of every autocorrelation.
    total = products.trace() + TINY
    rhos = [products.trace(lag) / total + 2 / len(products) for lag in lags]
    return max(1 + 2 * sum(rhos), 1.0)
