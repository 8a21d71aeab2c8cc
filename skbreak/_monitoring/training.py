"""Training a monitor: each row is read by a model that was fitted without it.

A model fits its own rows better than it will fit new ones, so limits from those would be too
tight. The training is cut into folds, and each is read as if it were new.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._arrays import Array, Pair, block_slices, even_edges
from .._factors.extraction import Extraction, FactorRule, NoVariationError
from .._factors.segment import Segment
from .._inference.sample import Sample
from .._resampling.draws import DrawPlan
from .._search.auto import default_search
from .._search.pace import keep_sharp
from .._timeseries import spectral_radius
from .alarm_limits import fit_limits
from .alarms import CAUSES
from .feed import Feed, informative_cells
from .filter import InnovationFilter, Innovations
from .panel import LONGEST_WINDOW
from .series import SeriesLimits
from .tracker import Tracker

# Fewer training rows cannot fill one window. The second number is what messages advise.
MIN_TRAINING_ROWS = LONGEST_WINDOW
ENOUGH_ROWS = 100


def train(
    values: Array,
    aside: Array,
    whole: Segment,
    alpha: float,
    horizon: int,
    plan: DrawPlan,
) -> Tracker | None:
    """Return the state before any new row, or None if there are too few rows for limits."""
    found = whole.extraction
    if (watched := _watched(found)) is None:
        return None
    most = np.clip(10**7 // len(watched), 300, 5000)  # of the latest rows, for 40 MB
    first = whole.rows[-most:][0]
    values = values[first:]
    if len(aside := aside[aside >= first]):
        values = values.astype(float)
        values[aside - first] = np.nan
    observed = informative_cells(values, np.full(len(watched), np.nan))
    filter = InnovationFilter.fit(values, observed, whole, watched)
    observed = filter.readable(observed)
    if observed.any(axis=1).sum() < MIN_TRAINING_ROWS:
        return None
    rule = replace(whole.rule, n_factors=found.n_factors)
    held_out, folds = _read_held_out(values, observed, whole=filter, rule=rule)
    if len(folds) < MIN_TRAINING_ROWS - 1:
        return None
    level = alarm_level(alpha)
    last = filter.read(values[-2:], observed[-2:], observed[-2:])
    stabilizer, limits = fit_limits(
        filter, held_out=held_out, folds=folds, level=level, horizon=horizon, plan=plan
    )
    rate = -np.log1p(-level) / horizon
    of_series = SeriesLimits.fit(values, held_out, filter.counts, rate)
    return Tracker(
        filter=filter,
        stabilizer=stabilizer,
        limits=limits,
        series_limits=of_series,
        feed=Feed.fit(values, observed),
        recent=last,
        scores=np.empty((2, 0)),
        pair_sums=np.empty(0),
    )


def young_series(found: Extraction) -> Array:
    """Flag the series that have too few rows to be watched.

    The errors in a series' fit add up over a window, unless it has three windows' rows.
    """
    counts = found.moments.counts * found.model.support
    return found.model.support & (counts < min(3 * LONGEST_WINDOW, counts.max() / 2))


def are_slow(found: Extraction, columns: Array) -> Array:
    """Flag those ``columns`` whose rows are too few to rule out a unit root."""
    flags = np.zeros(len(columns), dtype=bool)
    for part in block_slices(len(columns), len(found.values), fits_cache=True):
        steps = np.diff(found.values[:, columns[part]].astype(float), axis=0)
        n_steps = np.sum(~np.isnan(steps), axis=0)
        # 1 - rho is half the variance of the steps over that of the levels.
        gaps = np.nansum(steps**2, axis=0) / np.maximum(n_steps, 1)
        gaps /= 2 * found.moments.variances[columns[part]]
        # The 5% point of Dickey and Fuller's T (1 - rho) is 14.1. A short series never
        # reaches it, but with rho below 0.75 it is no level.
        flags[part] = (n_steps > 0) & (gaps < 0.25) & (n_steps * gaps < 14.1)
    return flags


def rows_for_limits(tracker: Tracker) -> float:
    """Return the training rows that are enough for the factors' persistence.

    With fewer, they have not shown their range, and simulated false alarms pass 0.15.
    """
    slowest = spectral_radius(tracker.filter.transition)
    return 25 / (1 - slowest) if slowest < 1 else np.inf


def alarm_level(alpha: float) -> float:
    """Return each cause's share of ``alpha``. They are nearly independent."""
    return 1 - (1 - alpha) ** (1 / len(CAUSES))


def find_training_breaks(sample: Sample, alpha: float = 0.02) -> list[int]:
    """Return the positions of the sharp breaks in the training rows.

    Real panels drift, and the limits allow for as much drift as the training has. The level
    is strict, since small breaks do little harm.
    """
    if not sample.allows(1) or _watched(sample.extraction) is None:
        return []
    found = default_search(sample, alpha, sample.most_breaks).breaks
    breaks, _ = keep_sharp(sample, found, sample.most_breaks)
    return [each.position for each in breaks]


def _read_held_out(
    values: Array, observed: Array, whole: InnovationFilter, rule: FactorRule
) -> tuple[Innovations, Array]:
    """Return the readings of the rows that can be read, and the fold of each."""
    rows = np.flatnonzero(observed[1:].any(axis=1)) + 1
    # Folds should hold more than a window, and leave most rows to fit on.
    n_folds = np.clip((len(rows) + 1) // 30, 5, 10)
    edges = even_edges(len(rows), n_folds)
    factors, shocks = np.zeros((2, len(rows), len(whole.transition)))
    seen = np.zeros((len(rows), values.shape[1]), dtype=bool)
    errors = np.zeros(seen.shape, dtype=np.float32)
    sizes = np.zeros((len(rows), 2))
    held_out = Innovations(
        factors=factors,
        shocks=shocks,
        errors=errors,
        observed=seen,
        used=seen,
        sizes=sizes,
    )
    axes = _axes(whole, values)
    for low, high in pairwise(edges):
        fold = slice(rows[low], rows[high - 1] + 1)
        filter = _fit_without(fold, values, seen=observed, whole=whole, rule=rule)
        # Each fold has its own axes.
        pairs = zip(_axes(filter, values), axes, strict=True)
        turn, shock_turn = (orthogonal_procrustes(*pair)[0] for pair in pairs)
        with_past = slice(fold.start - 1, fold.stop)
        at = low
        for block, cells in filter.blocks(values[with_past], observed[with_past]):
            part = filter.read(block, cells, cells)
            part = part.take(part.used.any(axis=1))
            part = part._replace(
                factors=part.factors @ turn, shocks=part.shocks @ shock_turn
            )
            for all_rows, these in zip(held_out, part, strict=True):
                all_rows[at : at + len(these)] = these
            at += len(part.sizes)
    folds = np.repeat(np.arange(n_folds), np.diff(edges))
    is_read = slice(None) if seen.any(axis=1).all() else seen.any(axis=1)
    return held_out.take(is_read), folds[is_read]


def _fit_without(
    fold: slice, values: Array, seen: Array, whole: InnovationFilter, rule: FactorRule
) -> InnovationFilter:
    """Return the filter of the other rows, or the ``whole`` one if they lack a factor."""
    values = np.delete(values, fold, axis=0)
    seen = np.delete(seen, fold, axis=0)
    try:
        others = Segment.of(values, rule)
    except NoVariationError:
        return whole
    found = others.extraction
    has_rows = found.moments.counts > 2 * (found.n_factors + 2)
    watched = whole.model.support & found.model.support & has_rows
    if found.n_factors == len(whole.transition) and _spans_factors(found, watched):
        filter = InnovationFilter.fit(
            values, observed=seen, whole=others, watched=watched, seam=fold.start
        )
        if filter.n_spare >= min(whole.n_spare, 2):
            return filter
    return whole


def _watched(found: Extraction) -> Array | None:
    """Flag the series that have rows enough, unless they are too few for the factors."""
    watched = found.model.support & ~young_series(found)
    return watched if _spans_factors(found, watched) else None


def _spans_factors(found: Extraction, watched: Array) -> bool:
    loadings = found.model.loadings[watched]
    return len(loadings) > 0 and np.linalg.matrix_rank(loadings) == found.n_factors


def _axes(filter: InnovationFilter, values: Array) -> Pair:
    factors = np.nan_to_num(filter.model.factors(values))
    return factors, filter.shocks(factors[:-1], factors[1:])
