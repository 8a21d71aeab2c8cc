"""Training a monitor: each row is read by a model that was fitted without it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._calibration import DrawPlan
from .._evidence import Examiner, Sample
from .._factors import NoVariationError, extract_factors
from .._segmentation import Search
from .._statistics import even_edges
from ._limits import Limits, fit_limits
from ._readings import LONGEST_WINDOW, Reader, Readings
from ._tracker import CAUSES

# Fewer training rows cannot fill one window.
MIN_TRAINING_ROWS = LONGEST_WINDOW
# Folds should hold a window or more, and leave most rows to fit on.
_FOLD_ROWS, _FOLDS_RANGE = 30, (5, 10)
# Limits rest on at most this many of the latest rows, and this many cells (80 MB).
_MOST_ROWS, _MOST_CELLS = 5000, 10**7
# Strict, so that a warning is seldom noise: small breaks in the training do little harm.
_BREAK_LEVEL = 0.02


def calibrate(
    sample: Sample, alpha: float, horizon: int, plan: DrawPlan
) -> Limits | None:
    """Return the limits, or None if the sample has too few rows to set them."""
    found, whole = sample.extraction, Reader.fit(sample.extraction)
    rule = replace(sample.rule, n_factors=found.n_factors)
    used = np.flatnonzero(found.model.support)
    most = max(min(_MOST_ROWS, _MOST_CELLS // len(used)), _FOLD_ROWS * _FOLDS_RANGE[1])
    values = sample.values[found.rows[-most:]]
    n_folds = np.clip(len(values) // _FOLD_ROWS, *_FOLDS_RANGE)
    edges = even_edges(len(values), n_folds)
    start, parts = np.zeros(found.n_factors), []
    if len(values) < MIN_TRAINING_ROWS:
        return None
    in_sample = whole.read(values, start)
    for low, high in pairwise(edges):
        try:
            reader = Reader.fit(
                extract_factors(np.delete(values, slice(low, high), axis=0), rule)
            )
        except NoVariationError:
            reader = whole
        reader = reader if len(reader.transition) == found.n_factors else whole
        every = reader.read(values, start)
        part = Readings(*(a[low:high] for a in every))
        # Each fold has its own axes, and may lack some series.
        errors, observed = (
            np.zeros((high - low, len(used)), a.dtype) for a in part[2:4]
        )
        kept = np.searchsorted(used, np.flatnonzero(reader.model.support))
        errors[:, kept], observed[:, kept] = part.errors, part.observed
        factors, shocks = (
            a[low:high] @ orthogonal_procrustes(a, b)[0]
            for a, b in zip(every[:2], in_sample[:2], strict=True)
        )
        parts.append(Readings(factors, shocks, errors, observed, part.sizes))
    held_out = Readings(*map(np.concatenate, zip(*parts, strict=True)))
    is_read = ~np.isnan(held_out.sizes[:, 0])
    if is_read.sum() < MIN_TRAINING_ROWS:
        return None
    folds = np.repeat(np.arange(n_folds), np.diff(edges))[is_read]
    held_out = Readings(*(a[is_read] for a in held_out))
    return fit_limits(held_out, folds, alarm_level(alpha), horizon, plan)


def alarm_level(alpha: float) -> float:
    """Return each cause's share of ``alpha``. They are nearly independent."""
    return 1 - (1 - alpha) ** (1 / len(CAUSES))


def training_break(examiner: Examiner) -> int | None:
    """Return the position of a break in the training rows, if they have one."""
    breaks, _ = Search("auto", 1, _BREAK_LEVEL).run(examiner)
    return breaks[0].position if breaks else None
