"""How large a monitor's statistics may be, from rows that were held out of its training.

A monitor looks at every new row, so a limit must hold for the largest value in a whole
horizon. Streams of that length are simulated from the training's own surprises, and the limit
is a quantile of their maxima.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import nnls
from scipy.signal import fftconvolve, lfilter

from .._arrays import Array, Pair
from .._records import stored
from .._resampling.bootstrap import VOLATILITY_DECAY, VOLATILITY_LAGS, shuffle_units
from .._resampling.draws import DrawPlan, make_draws, upper_quantile
from . import panel
from .filter import InnovationFilter, Innovations
from .panel import LONGEST_WINDOW, Pairs, VarianceStabilizer

_BATCH_SIZE = 250
# One row alarms by itself if a factor's shock is so many times the training's largest, and so
# many deviations. With t(5) shocks that adds under 0.01 to the chance of a false alarm.
_TIMES_LARGEST = 2
_FEWEST_DEVIATIONS = 9


@stored
class Limits(NamedTuple):
    """All that turns readings into ratios whose limit is 1."""

    reference: Array  # the held-out sizes, sorted
    deviations: Array  # of the sums of 1, 2, ... scores of each size
    bias: Array  # of pair terms: the multiple of its shape, and the rest at lag 1
    pair_deviations: Array  # of pair terms, at lags 1, 2, ...
    limits: Array  # for the loadings, the factors and the noise
    extremes: Array  # for one row's shock to each factor


def fit_limits(
    filter: InnovationFilter,
    held_out: Innovations,
    folds: Array,
    level: float,
    horizon: int,
    plan: DrawPlan,
) -> tuple[VarianceStabilizer, Limits]:
    """Set each limit so that it is crossed within ``horizon`` rows with chance ``level``."""
    paired = slice(-1000, None)  # the pairs of more rows would take over 8 MB
    latest = held_out.take(paired)
    stabilizer = VarianceStabilizer.fit(held_out)
    latest = latest._replace(errors=latest.errors.copy())
    for columns in panel.column_blocks(latest):
        errors = latest.errors[:, columns]
        squares = lfilter(np.ones(LONGEST_WINDOW), 1, errors**2, axis=0)
        errors[:] = stabilizer.evened(errors, squares)
    pairs = Pairs.of(latest, latest, filter)
    stabilizer = stabilizer._replace(pair_floor=pairs.floor)
    sizes = stabilizer.sizes(held_out, filter)
    reference = np.sort(sizes, axis=0)
    scores = panel.normal_scores(sizes, reference)
    terms, shape = stabilizer.pair_terms(pairs, filter)
    terms, bias, n_pairs = _centred(terms, shape, folds[paired])
    terms, lag_scales = _even_lags(terms)
    pair_deviation = np.sqrt(np.mean(terms**2)) or 1.0
    # What serial dependence the VAR leaves shows in the pairs at lag 1.
    spread = 1 + 2 * max(bias[1], 0.0)
    samplers = [partial(_draw_pairs, terms * spread / pair_deviation, n_pairs, horizon)]
    deviations = []
    for series in scores.T:
        response = _impulse_response(series)
        covariances = np.correlate(response, response, "full")[len(response) - 1 :]
        matrix = linalg.toeplitz(covariances[:LONGEST_WINDOW])
        deviations.append(np.sqrt(np.diag(matrix.cumsum(axis=0).cumsum(axis=1))))
        samplers.append(
            partial(_draw_levels, response, deviations[-1], len(series), horizon)
        )
    draws = (make_draws(sampler, plan)[:, 0] for sampler in samplers)
    critical = [upper_quantile(each, level) for each in draws]
    # A statistic that never moves, for want of residuals, never alarms.
    limits = np.where(np.array(critical) > 0, critical, np.inf)
    largest = np.abs(held_out.shocks).max(axis=0)
    extremes = np.maximum(_TIMES_LARGEST * largest, _FEWEST_DEVIATIONS)
    return stabilizer, Limits(
        reference=reference,
        deviations=np.array(deviations),
        bias=bias,
        pair_deviations=pair_deviation * lag_scales,
        limits=limits,
        extremes=extremes,
    )


def _centred(terms: Array, shape: Array, folds: Array) -> tuple[Array, Array, int]:
    """Return pair terms with mean 0, their bias, and how many pairs measured it.

    Rows of one fold share their model's error, as new rows will.
    """
    lags = np.abs(np.subtract.outer(*[np.arange(len(folds))] * 2))
    is_together = folds[:, None] == folds

    def multiple(pairs: Array) -> float:
        total = shape[pairs].sum()
        return terms[pairs].sum() / total if total > 0 else 0.0

    is_near = is_together & (lags > 1) & (lags < LONGEST_WINDOW)
    within = multiple(is_near)
    across = multiple(~is_together)
    terms = terms - np.where(is_together, within, across) * shape
    adjacent = terms[lags == 1].mean()
    terms[lags == 1] -= adjacent
    np.fill_diagonal(terms, 0.0)
    return terms, np.array([within, adjacent]), max(int(is_near.sum()) // 2, 1)


def _impulse_response(scores: Array, length: int = 200) -> Array:
    """Regress each score on the last one, and on a fading mean of those before it.

    A criterion would drop the mean: it adds little to one row's fit, and much to a window's
    variance. Sizes cluster; if they seem to alternate, that is chance.
    """
    n_rows = len(scores)
    impulse = np.eye(1, length)[0]
    lags = np.arange(min(VOLATILITY_LAGS, n_rows // 3) + 1)
    moments = np.array([scores[lag:] @ scores[: n_rows - lag] for lag in lags]) / n_rows
    if moments[0] == 0:
        return impulse
    pasts = np.column_stack([lags[:-1] == 0, VOLATILITY_DECAY ** lags[:-1]])
    root = np.linalg.cholesky(pasts.T @ linalg.toeplitz(moments[:-1]) @ pasts)
    weights = pasts @ nnls(root.T, np.linalg.solve(root, pasts.T @ moments[1:]))[0]
    weights /= max(weights.sum() / (1 - 1 / n_rows), 1)
    deviation = np.sqrt(moments[0] - weights @ moments[1:])
    return lfilter([deviation], [1.0, *-weights], impulse)


def _draw_levels(
    response: Array, deviations: Array, n_rows: int, horizon: int, seed: int, batch: int
) -> Array:
    rng = np.random.default_rng([seed, batch])
    response = np.trim_zeros(np.where(np.abs(response) > 1e-4, response, 0.0), "b")
    shocks = rng.standard_normal((_BATCH_SIZE, horizon + len(response)))
    scores = fftconvolve(shocks[:, 1:], response[None], "valid", axes=1)
    # Ranks among the training rows carry the error in those rows' mean and spread.
    shift, spread = rng.standard_normal((2, _BATCH_SIZE, 1)) / np.sqrt(n_rows)
    scores = (scores + response.sum() * shift) * np.exp(spread / np.sqrt(2))
    sums = np.zeros((_BATCH_SIZE, horizon + 1))
    largest = np.zeros(_BATCH_SIZE)
    for lag, deviation in enumerate(deviations[:horizon]):
        sums = sums[:, 1:] + scores[:, : horizon - lag]
        extremes = np.stack([sums.min(axis=1), sums.max(axis=1)])[..., None]
        windows = panel.level_windows(extremes, deviation[None]).max(axis=(0, 2))
        largest = np.maximum(largest, windows)
    return largest[:, None]


def _draw_pairs(
    terms: Array, n_pairs: int, horizon: int, seed: int, batch: int
) -> Array:
    rng = np.random.default_rng([seed, batch])
    n_rows = len(terms)
    length = min(n_rows, horizon)
    # Blocks would replay the training's own short windows, which new rows soon exceed.
    parts = range(-(-horizon // length))
    rows = np.hstack(
        [
            shuffle_units(rng, n_units=n_rows, n_draws=_BATCH_SIZE, length=length)
            for _ in parts
        ]
    )
    # The bias is itself an estimate.
    error = rng.standard_normal((_BATCH_SIZE, 1)) / np.sqrt(n_pairs)
    rows = rows[:, :horizon]
    starts = rows * n_rows
    sums, with_earlier = np.zeros((2, _BATCH_SIZE, horizon))
    largest = np.zeros((_BATCH_SIZE, min(LONGEST_WINDOW, horizon)))
    for lag in range(1, largest.shape[1]):
        new = terms.take(starts[:, lag:] + rows[:, :-lag])
        with_earlier = with_earlier[:, 1:] + new + error
        sums = sums[:, :-1] + with_earlier
        largest[:, lag] = sums.max(axis=1)
    # The error in the fitted loadings spreads the sums too, by the window over the rows.
    largest *= 1 + np.arange(1, largest.shape[1] + 1) / n_rows
    return panel.pair_windows(largest).max(axis=1, keepdims=True)


def _even_lags(products: Array, n_lags: int = 20) -> Pair:
    """Scale the products of near rows down to the size of others. The scales come too.

    With serially correlated noise, rows up to ``n_lags`` apart agree or disagree far more
    by chance.
    """
    n_rows = len(products)
    overall = np.sqrt(np.mean(products**2)) or 1.0
    scales = np.ones(max(n_rows, n_lags + 1))
    for lag in range(1, min(n_lags, n_rows // 2) + 1):
        size = np.sqrt(np.mean(np.diagonal(products, lag) ** 2))
        scales[lag] = max(size / overall, 1.0)
    return products / linalg.toeplitz(scales[:n_rows]), scales[1 : n_lags + 1]
