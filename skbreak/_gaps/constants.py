"""A constant in the place of gaps: a code, a series' mean, or a long run of any value.

The suspect is a series' commonest value. It is no data if it equals the mean of the others,
if it lies far from all of them, or if it comes in one or two long runs and hardly anywhere
else. A code that one series shows is then applied to all series that cannot take it.
"""

import numpy as np

from .._arrays import Array, block_slices
from .._factors.moments import Moments
from .base import (
    LEAST_REPEATS,
    LEAST_RUN,
    STRAY_SHARE,
    Filled,
    is_continuous,
    screened_rows,
)

# A code lies so many deviations from any other value.
_CODE_DISTANCE = 6


def find_constants(values: Array, moments: Moments) -> list[Filled]:
    """Return runs of a constant, and scattered means or codes, in continuous series."""
    some, step = screened_rows(values)
    columns = np.flatnonzero(_suspects(some, moments, run=LEAST_RUN // step))
    each = (_constant(int(j), np.asarray(values[:, j], dtype=float)) for j in columns)
    found = [filled for filled in each if filled]
    is_shared = len(found) > max(1, 0.9 * len(moments.varying))
    is_shared = is_shared and all(np.array_equal(f.rows, found[0].rows) for f in found)
    # A short run that the whole panel shares is a closure.
    if is_shared and found[0].is_stuck and len(found[0].rows) <= 0.05 * len(values):
        is_code = found[0].value != 0 and np.isfinite(found[0].value)
        return found if is_code else []
    return found + _shared_codes(values, moments, found)


def _suspects(values: Array, moments: Moments, run: int) -> Array:
    """Flag the columns with many ties, or with repeats of their mean or an extreme."""
    means = moments.means
    tolerance = 1e-6 * np.sqrt(moments.variances)
    lowest = np.fmin.reduce(values)
    highest = np.fmax.reduce(values)
    n_ties, n_marked = np.zeros((2, values.shape[1]), dtype=np.intp)
    for rows in block_slices(*values.shape, fits_cache=values.shape[1] < 4096):
        block = values[rows]
        n_ties += np.count_nonzero(block[1:] == block[:-1], axis=0)
        is_marked = (block == lowest) | (block == highest)
        is_marked |= (means - tolerance <= block) & (block <= means + tolerance)
        n_marked += np.count_nonzero(is_marked, axis=0)
    is_suspect = (n_ties >= max(run - 2, 1)) | (n_marked > LEAST_REPEATS)
    return is_suspect & (moments.variances > 0)


def _constant(column: int, series: Array) -> Filled | None:
    """Judge the commonest value of a series."""
    distinct, counts = np.unique(series[~np.isnan(series)], return_counts=True)
    value = distinct[counts.argmax()]
    is_value = series == value
    rest = series[~is_value & ~np.isnan(series)]
    is_count = value == 0 and np.all(rest == rest.round()) and rest.min() > 0
    if counts.max() < LEAST_REPEATS or is_count:
        return None
    if not is_continuous(len(distinct), len(rest)):
        return None
    rows = np.flatnonzero(is_value)
    spread = rest.std()
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    runs = [run for run in runs if len(run) >= LEAST_RUN]
    # Standardised data has mean 0, and so has a closed day.
    if abs(value - rest.mean()) <= 1e-6 * spread and value != value.round(4):
        return Filled(column, rows, value)
    if value != 0 and np.abs(rest - value).min() > _CODE_DISTANCE * spread:
        return Filled(column, rows, value, is_stuck=len(runs) == 1)
    n_stray = len(rows) - sum(map(len, runs))
    # Rounded data, such as returns, hits 0 now and then.
    n_usual = STRAY_SHARE * len(rows) + 3 * np.sort(counts)[-2]
    is_apart = n_stray <= n_usual and np.mean(rest[1:] == rest[:-1]) < STRAY_SHARE
    # Nights and weekends recur.
    if not (0 < len(runs) <= 2 and is_apart) or _is_on_hold(is_value, runs):
        return None
    is_outside = not rest.min() < value < rest.max()
    is_never_data = n_stray == 0 and (is_outside or np.sort(counts)[-2] == 1)
    fill = value if is_never_data else np.nan
    return Filled(column, np.concatenate(runs), fill, is_stuck=True)


def _is_on_hold(is_value: Array, runs: list[Array]) -> bool:
    """Tell whether the series pauses at a value so often that these runs may be pauses."""
    others = np.delete(is_value, np.concatenate(runs))
    n_stays = np.sum(others[1:] & others[:-1])
    n_visits = np.sum(others)
    stay = n_stays / (n_visits + 1)
    return bool(n_visits * stay ** (max(map(len, runs)) - 1) > 1e-6)


def _shared_codes(values: Array, moments: Moments, found: list[Filled]) -> list[Filled]:
    """Give a code to every series that cannot take it as a value, even if it has none yet."""
    codes = []
    for each in found:
        is_no_mean = abs(each.value - moments.means[each.column]) > 1e-3 * abs(
            each.value
        )
        series = np.asarray(values[:, each.column], dtype=float)
        if is_no_mean and _is_outside(series, each.value):
            codes.append(each.value)
    shared = []
    for code in set(codes) - {0.0}:
        for column in np.setdiff1d(moments.varying, [each.column for each in found]):
            series = np.asarray(values[:, column], dtype=float)
            if _is_outside(series, code):
                shared.append(Filled(int(column), np.flatnonzero(series == code), code))
    return shared


def _is_outside(series: Array, value: float) -> bool:
    rest = series[(series != value) & ~np.isnan(series)]
    return bool(np.abs(rest - value).min() > _CODE_DISTANCE * rest.std())
