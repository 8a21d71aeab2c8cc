"""Training a monitor: each row is read by a model that was fitted without it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._calibration import DrawPlan, spectral_radius
from .._evidence import Examiner, Sample
from .._factors import Array, Extraction, FactorRule, NoVariationError, extract_factors
from .._segmentation import Search
from .._statistics import even_edges
from ._alarms import CAUSES
from ._feed import Feed, informative_cells
from ._limits import fit_limits
from ._panel import LONGEST_WINDOW
from ._reader import Reader, Readings
from ._series import SeriesLimits
from ._tracker import Tracker

# Fewer training rows cannot fill one window.
MIN_TRAINING_ROWS = LONGEST_WINDOW
# The errors in a series' fit add up over a window, unless it has this many rows. If the
# fullest series has under twice as many, half of its rows will do.
_GROWN_ROWS = 3 * LONGEST_WINDOW
# With fewer rows than this many times the slowest factor's memory, 1 / (1 - rho), the
# factors have not shown their range, and simulated false alarms pass 0.15.
_LEAST_MEMORIES = 25
# Folds should hold a window or more, and leave most rows to fit on.
_FOLD_ROWS, _FOLDS_RANGE = 30, (5, 10)
# Limits rest on at most this many of the latest rows, and this many cells (40 MB).
_MOST_ROWS, _MOST_CELLS = 5000, 10**7
# Strict, so that a warning is seldom noise: small breaks in the training do little harm.
_BREAK_LEVEL = 0.02


def train(sample: Sample, alpha: float, horizon: int, plan: DrawPlan) -> Tracker | None:
    """Return the state before any new row, or None if there are too few rows for limits."""
    found = sample.extraction
    watched = found.model.support & ~young_series(sample)
    if not _spans_factors(found, watched):
        return None
    most = max(
        min(_MOST_ROWS, _MOST_CELLS // len(watched)), _FOLD_ROWS * _FOLDS_RANGE[1]
    )
    values = sample.values[found.rows[-most:][0] :]
    observed = informative_cells(values, np.full(len(watched), np.nan))
    reader = Reader.fit(values, observed, found, watched)
    observed = reader.readable(observed)
    if observed.any(axis=1).sum() < MIN_TRAINING_ROWS:
        return None
    rule = replace(sample.rule, n_factors=found.n_factors)
    held_out, folds = _read_held_out(values, observed, reader, rule)
    if len(folds) < MIN_TRAINING_ROWS - 1:
        return None
    level = alarm_level(alpha)
    last = reader.read(values[-2:], observed[-2:], observed[-2:])
    return Tracker(
        reader,
        *fit_limits(reader, held_out, folds, level, horizon, plan),
        SeriesLimits.fit(values, held_out, reader.counts, -np.log1p(-level) / horizon),
        Feed.fit(values, observed),
        last,
        np.empty((2, 0)),
        np.empty(0),
    )


def young_series(sample: Sample) -> Array:
    """Flag the series that have too few rows to be watched."""
    found = sample.extraction
    counts = found.column_counts * found.model.support
    return found.model.support & (counts < min(_GROWN_ROWS, counts.max() / 2))


def rows_for_limits(tracker: Tracker) -> float:
    """Return the training rows that are enough for the factors' persistence."""
    slowest = spectral_radius(tracker.reader.transition)
    return _LEAST_MEMORIES / (1 - slowest) if slowest < 1 else np.inf


def alarm_level(alpha: float) -> float:
    """Return each cause's share of ``alpha``. They are nearly independent."""
    return 1 - (1 - alpha) ** (1 / len(CAUSES))


def training_break(examiner: Examiner) -> int | None:
    """Return the position of a break in the training rows, if they have one."""
    breaks, _ = Search("auto", 1, _BREAK_LEVEL).run(examiner)
    return breaks[0].position if breaks else None


def _read_held_out(
    values: Array, observed: Array, whole: Reader, rule: FactorRule
) -> tuple[Readings, Array]:
    """Return the readings of the rows that can be read, and the fold of each."""
    rows = np.flatnonzero(observed[1:].any(axis=1)) + 1
    n_folds = np.clip((len(rows) + 1) // _FOLD_ROWS, *_FOLDS_RANGE)
    edges = even_edges(len(rows), n_folds)
    factors, shocks = np.zeros((2, len(rows), len(whole.transition)))
    seen = np.zeros((len(rows), values.shape[1]), dtype=bool)
    errors, sizes = np.zeros(seen.shape, np.float32), np.zeros((len(rows), 2))
    held_out = Readings(factors, shocks, errors, seen, seen, sizes)
    axes = _axes(whole, values)
    for low, high in pairwise(edges):
        fold = slice(rows[low], rows[high - 1] + 1)
        reader = _fit_without(fold, values, observed, whole, rule)
        # Each fold has its own axes.
        turn, shock_turn = (
            orthogonal_procrustes(*pair)[0]
            for pair in zip(_axes(reader, values), axes, strict=True)
        )
        with_past, at = slice(fold.start - 1, fold.stop), low
        for block, cells in reader.blocks(values[with_past], observed[with_past]):
            part = reader.read(block, cells, cells)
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
    fold: slice, values: Array, observed: Array, whole: Reader, rule: FactorRule
) -> Reader:
    """Return the reader of the other rows, or the ``whole`` one if they lack a factor."""
    values, observed = (np.delete(a, fold, axis=0) for a in (values, observed))
    try:
        found = extract_factors(values, rule)
    except NoVariationError:
        return whole
    has_rows = found.column_counts > 2 * (found.n_factors + 2)
    watched = whole.model.support & found.model.support & has_rows
    if found.n_factors == len(whole.transition) and _spans_factors(found, watched):
        reader = Reader.fit(values, observed, found, watched, fold.start)
        if reader.n_spare >= min(whole.n_spare, 2):
            return reader
    return whole


def _spans_factors(found: Extraction, watched: Array) -> bool:
    loadings = found.model.loadings[watched]
    return len(loadings) > 0 and np.linalg.matrix_rank(loadings) == found.n_factors


def _axes(reader: Reader, values: Array) -> tuple[Array, Array]:
    factors = np.nan_to_num(reader.model.factors(values))
    return factors, reader.shocks(factors[:-1], factors[1:])
