"""Cells that are no data, and pass for a break: filled gaps and lone spikes."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Pair, block_slices
from .._factors.moments import Moments, column_moments
from .._factors.residuals import TELLING_ROWS

# Holidays close a market for fewer rows than this.
_LEAST_RUN = 10
# Of a value that is padding, at most this share occurs outside its long runs.
_STRAY_SHARE = 0.1
_LEAST_REPEATS = 3
# Even returns with heavy tails seldom lie this many deviations out.
_SPIKE = 20


class Padding(NamedTuple):
    """A ``value`` that fills these ``rows`` of a column."""

    column: int
    value: float
    rows: Array
    is_mean: bool


def find_padding(values: Array, moments: Moments) -> list[Padding]:
    """Return runs of a constant, and scattered means or codes, in continuous series."""
    # A long panel is screened on fewer rows, though never so few as to miss a run.
    step = int(np.clip(len(values) // 1000, 1, _LEAST_RUN // 2))
    columns = np.flatnonzero(_suspects(values[::step], moments, _LEAST_RUN // step))
    each = (_padding(int(j), np.asarray(values[:, j], dtype=float)) for j in columns)
    padded = [padding for padding in each if padding]
    is_shared = len(padded) > max(1, 0.9 * np.count_nonzero(moments.variances))
    if is_shared and all(np.array_equal(p.rows, padded[0].rows) for p in padded):
        # A short run that the whole panel shares is a closure.
        return padded if len(padded[0].rows) > 0.05 * len(values) else []
    return padded


def _suspects(values: Array, moments: Moments, run: int) -> Array:
    """Flag the columns with many ties, or with repeats of their mean or an extreme."""
    means, tolerance = moments.means, 1e-6 * np.sqrt(moments.variances)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    counts = np.zeros((2, values.shape[1]), dtype=np.intp)
    for rows in block_slices(*values.shape, fits_cache=values.shape[1] < 4096):
        block = values[rows]
        counts[0] += np.count_nonzero(block[1:] == block[:-1], axis=0)
        is_marked = (block == lowest) | (block == highest)
        is_marked |= (means - tolerance <= block) & (block <= means + tolerance)
        counts[1] += np.count_nonzero(is_marked, axis=0)
    is_suspect = (counts[0] >= max(run - 2, 1)) | (counts[1] > _LEAST_REPEATS)
    return is_suspect & (moments.variances > 0)


def _padding(column: int, series: Array) -> Padding | None:
    distinct, counts = np.unique(series[~np.isnan(series)], return_counts=True)
    value, is_value = distinct[counts.argmax()], series == distinct[counts.argmax()]
    rest = series[~is_value & ~np.isnan(series)]
    is_continuous = len(distinct) > max(_LEAST_RUN, 0.3 * min(len(rest), 200))
    is_count = value == 0 and np.all(rest == rest.round()) and rest.min() > 0
    if counts.max() < _LEAST_REPEATS or not is_continuous or is_count:
        return None
    rows, spread = np.flatnonzero(is_value), rest.std()
    # Standardised data has mean 0, and so has a closed day.
    is_mean = abs(value - rest.mean()) <= 1e-6 * spread and value != value.round(4)
    is_code = value != 0 and np.abs(rest - value).min() > 6 * spread
    if is_mean or is_code:
        return Padding(column, value, rows, is_mean)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    runs = [run for run in runs if len(run) >= _LEAST_RUN]
    n_stray = len(rows) - sum(map(len, runs))
    # Rounded data, such as returns, hits 0 now and then.
    n_usual = _STRAY_SHARE * len(rows) + 3 * np.sort(counts)[-2]
    is_apart = n_stray <= n_usual and np.mean(rest[1:] == rest[:-1]) < _STRAY_SHARE
    # Nights and weekends recur.
    if 0 < len(runs) <= 2 and is_apart and not _is_on_hold(is_value, runs):
        return Padding(column, value, np.concatenate(runs), False)
    return None


def _is_on_hold(is_value: Array, runs: list[Array]) -> bool:
    """Tell whether the series pauses at a value so often that these runs may be pauses."""
    others = np.delete(is_value, np.concatenate(runs))
    n_stays, n_visits = np.sum(others[1:] & others[:-1]), np.sum(others)
    stay = n_stays / (n_visits + 1)
    return bool(n_visits * stay ** (max(map(len, runs)) - 1) > 1e-6)


def find_interpolation(values: Array, moments: Moments) -> dict[int, Array]:
    """Return the rows that lie on straight lines, of series that have them for a while."""
    if len(values) < 4 * _LEAST_RUN:
        return {}
    # At even steps, the screen could meet only the rows that were observed.
    rows = 1 + np.random.default_rng(0).permutation(len(values) - 2)[:TELLING_ROWS]
    counts = np.zeros(values.shape[1], np.intp)
    for part in block_slices(len(rows), len(counts), fits_cache=True):
        are_on_lines = _are_on_lines(*(values[rows[part] + k] for k in (-1, 0, 1)))
        counts += are_on_lines.sum(axis=0)
    found = {}
    for column in np.flatnonzero((counts >= _LEAST_RUN) & (moments.variances > 0)):
        series = values[:, column]
        on_line = _are_on_lines(series[:-2], series[1:-1], series[2:])
        # The rows in which most lie on lines, beyond a share that rounding can give.
        sums = np.append(0, np.cumsum(on_line - 0.25))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
        start = int(np.argmin(sums[: stop + 1]))
        inside, others = on_line[start:stop], np.delete(on_line, slice(start, stop))
        firsts = np.flatnonzero(np.diff(inside, prepend=False) & inside)
        # Rounding makes lines too, but not at the even steps of a lower frequency.
        is_even = len(firsts) < 3 or np.diff(firsts).std() < np.diff(firsts).mean() / 3
        is_apart = len(others) >= _STRAY_SHARE * len(values) and others.mean() < 0.03
        lined = 1 + start + np.flatnonzero(inside)
        # Padding, and a rounded series that is calm, stay at the same few values.
        varies = len(np.unique(series[lined])) >= max(_LEAST_RUN, 0.8 * len(firsts))
        if is_apart and is_even and varies and stop - start >= 3 * _LEAST_RUN:
            found[int(column)] = lined
    return found


def _are_on_lines(before: Array, now: Array, after: Array) -> Array:
    first = np.subtract(now, before, dtype=float)
    second = np.subtract(after, now, dtype=float)
    return np.abs(second - first) <= 0.01 * np.abs(first)


def find_spikes(values: Array, moments: Moments) -> Pair:
    """Return the rows and columns of the few cells that hold most of a series' variance."""
    counts, means, variances = moments
    # Beside such cells, the first rows or the last have little of the variance.
    n_rows = len(values) // 20 + _LEAST_RUN
    ends = (column_moments(values[at]) for at in (slice(n_rows), slice(-n_rows, None)))
    is_quiet = np.min([end.variances for end in ends], axis=0) < variances / 2
    suspects, cells = np.flatnonzero(is_quiet & (counts >= 2 * _LEAST_RUN)), []
    for part in block_slices(len(suspects), len(values), fits_cache=True):
        at = suspects[part]
        furthest = np.fmax.reduce(np.abs(values[:, at] - means[at]))
        reach = furthest / np.sqrt(variances[at])
        for column in at[reach**2 > np.minimum(counts[at] / 4, 20)]:
            cells += [(row, column) for row in _spikes(values, moments, column)]
    rows, columns = np.array(cells, dtype=np.intp).reshape(-1, 2).T
    return rows, columns


def _spikes(values: Array, moments: Moments, column: int) -> Array:
    """Return one row with 99% of the variance, or a few that double the deviation.

    Those few lie far out in a continuous series, while the other series are as usual.
    """
    rows = np.flatnonzero(~np.isnan(values[:, column]))
    series = values[rows, column].astype(float)
    squares = (series - np.median(series)) ** 2
    if squares.max() > 0.99 * squares.sum():
        return rows[[squares.argmax()]]
    usual = np.sort(squares)[: -max(_LEAST_REPEATS + 1, len(rows) // 100)].mean()
    wild = np.flatnonzero((squares > _SPIKE**2 * usual) & (np.median(squares) > 0))
    others = moments.standardize(values[rows[wild]]).read(slice(None), slice(None))
    wild = wild[np.sum(np.abs(others) > 3, axis=1) <= max(others.shape[1] / 10, 2)]
    return rows[wild if squares[wild].sum() > 0.75 * squares.sum() else wild[:0]]
