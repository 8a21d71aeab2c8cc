"""Episodes: short runs of rows that are far wilder than the rows around them.

A crash of three rows can outweigh years of data in a likelihood, and pass for a break. Each
row gets a size, the log mean square of its series. An episode is a run around a row whose
size exceeds the usual one by more than chance allows, unless such peaks recur or are
common.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve
from scipy.special import bdtrc, chdtri, ndtr, ndtri

from .._arrays import TINY, Array, block_slices
from .._factors.panel import Panel
from .._factors.residuals import TELLING_ROWS
from .._factors.views import select_rows
from .._input.dates.labels import as_times, is_dated

# An episode's wildest row has at least this many times the usual mean square.
_LEAST_SIZE = 6
# Fewer rows cannot tell what is usual.
_FEWEST_ROWS = 30
# Fewer peaks make no cycle.
_FEWEST_PEAKS = 4
# A peak is one kind of ordinary row if runs much like it begin in this share of the rows.
_COMMON = 1 / 8
# An episode runs across so many calm rows, as the crashes in daily returns have.
_LULL = 2


class Episode(NamedTuple):
    """Rows ``start:stop`` of a panel, and the columns that add most to them."""

    start: int
    stop: int
    size: float  # its wildest row's mean square over the usual
    columns: Array


def find_episodes(
    values: Array, rows: Array, min_size: int, labels: pd.Index | None = None
) -> list[Episode]:
    """Return the episodes among these ``rows``. Each has fewer than ``min_size`` of them.

    Peaks that recur, or are common, are none. Dates among the ``labels`` tell of cycles.
    """
    has_rows = len(rows) >= _FEWEST_ROWS
    panel = _standardize(select_rows(values, rows)) if has_rows else None
    if not panel:
        return []
    logs = _log_mean_squares(panel)
    usual = _usual_level(logs, int(np.clip(min_size, _FEWEST_ROWS, len(rows))))
    excess = logs - usual
    calm = np.minimum(usual, np.median(logs))
    limit = _limit(excess, panel)
    episodes = []
    is_taken = np.zeros(len(rows), dtype=bool)
    if (excess > limit).any():
        excess = _without_cycles(excess, limit, rows, labels)
    peaks = np.flatnonzero(excess > limit).tolist()
    for peak in sorted(peaks, key=lambda row: -excess[row]):
        if is_taken[peak]:
            continue
        start, stop = _run_around(
            peak, logs, floor=usual[peak] + limit / 2, reach=min_size
        )
        spell = logs[
            slice(
                *_run_around(peak, logs, floor=calm[peak] + limit / 2, reach=min_size)
            )
        ]
        # In a wild spell that is long enough to be a regime, it must stand out from that.
        is_in_regime = len(spell) > max(stop - start, min_size // 2 - 1)
        if is_in_regime and logs[peak] - np.median(spell) < limit:
            continue
        if _onsets(logs > logs[peak] - limit / 2).sum() > _COMMON * len(logs):
            continue
        if stop - start < min_size and not is_taken[start:stop].any():
            size, columns = _describe(panel, slice(start, stop), usual[peak])
            episodes.append(
                Episode(
                    start=int(rows[start]),
                    stop=int(rows[stop - 1]) + 1,
                    size=size,
                    columns=columns,
                )
            )
        is_taken[start:stop] = True
    return sorted(episodes, key=lambda episode: episode.start)


def _standardize(values: Array) -> Panel | None:
    """Centre and scale by quantiles, which no episode moves.

    A column whose median ties with a quartile, as with rare events, is left out: its
    usual size is about zero, so every event would be an episode.
    """
    some = _some_rows(values)
    quantiles = []
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    for part in block_slices(*some.shape[::-1], fits_cache=True):
        cells = np.array(some[:, part].T, dtype=float, order="C")
        cells.sort(axis=1)
        last = np.maximum(np.count_nonzero(~np.isnan(cells), axis=1) - 1, 0)
        ranks = np.round(np.outer(last, shares)).astype(np.intp)
        quantiles.append(np.take_along_axis(cells, ranks, axis=1))
    low, lower, median, upper, high = np.vstack(quantiles).T
    used = np.flatnonzero((lower < median) & (median < upper))
    scale = (high - low)[used] / (2 * ndtri(0.95))
    return (
        Panel(values=values, columns=used, mean=median[used], scale=scale)
        if len(used)
        else None
    )


def _some_rows(values: Array) -> Array:
    step = -(-len(values) // (2 * TELLING_ROWS))
    return select_rows(values, np.arange(0, len(values), step))


def _log_mean_squares(panel: Panel, cap: float = 100.0) -> Array:
    """With a ``cap`` on each square, one bad cell of a wide panel makes no episode."""
    means = []
    ones = np.ones(panel.shape[1], dtype=np.float32)
    for rows in block_slices(*panel.shape, fits_cache=True):
        with np.errstate(over="ignore"):
            squares = np.square(panel.read_rough(rows, slice(None), ones))
        np.minimum(squares, cap, out=squares)
        sums = squares @ ones
        counts = ones.sum()
        if np.isnan(sums).any():
            sums = np.nansum(squares, axis=1)
            counts = np.maximum(~np.isnan(squares) @ ones, 1)
        means.append(sums / counts)
    return np.log(np.concatenate(means, dtype=float) + 1 / cap)


def _usual_level(logs: Array, reach: int) -> Array:
    """Return the level of the rows around each row.

    It follows the most volatile ``reach`` rows that hold it, so that no row stands out
    for being in a volatile regime.
    """
    medians = pd.Series(logs).rolling(reach).median()
    highest = medians[::-1].rolling(reach, min_periods=1).max()[::-1].to_numpy()
    return highest + np.median(logs - highest)


def _limit(excess: Array, panel: Panel) -> float:
    """Return the excess that neither this panel's spread nor a Gaussian factor explains."""
    low, high = np.quantile(excess, ndtr([-1, 1]))
    # The lower half bounds the deviation where episodes are many.
    by_spread = min(high, -1.5 * low) * -ndtri(0.05 / len(excess))
    # Where one factor holds much of the variance, the excess has a longer tail.
    columns = slice(None, None, -(-panel.shape[1] // 50))
    cells = replace(panel, values=_some_rows(panel.values)).read(slice(None), columns)
    cells = np.nan_to_num(cells.clip(-3, 3))
    *others, first = np.linalg.eigvalsh(cells.T @ cells) + TINY
    wild, usual = sum(others) + first * chdtri(1, [0.01 / len(excess), 0.5])
    return max(by_spread, np.log(wild / usual), np.log(_LEAST_SIZE))


def _without_cycles(
    excess: Array, limit: float, rows: Array, labels: pd.Index | None
) -> Array:
    """Judge a row against its own phase, where most rows of that phase are peaks."""
    is_peak = excess > limit / 2
    usual = np.zeros(len(rows))
    # Rows that follow each other are one peak, and their number says nothing of a cycle.
    onsets = np.bincount(rows, weights=_onsets(is_peak))
    if onsets.sum() < _FEWEST_PEAKS:
        return excess
    # The commonest distance between two peaks is the likeliest period.
    n_pairs = fftconvolve(onsets, onsets[::-1])[len(onsets) :].round()
    period = 1 + n_pairs[: len(onsets) // 3].argmax()
    for phases in (rows % period, *_calendar_phases(labels, rows)):
        counts = np.bincount(phases)
        n_peaks = np.bincount(phases, weights=is_peak)
        chances = bdtrc(n_peaks.astype(int) - 1, counts, is_peak.mean())
        # Any phase of any period could have been the one.
        are_many = n_peaks >= np.maximum(counts / 3, _FEWEST_PEAKS)
        recurs = (chances < 1 / len(rows) ** 1.5) & are_many
        for phase in np.flatnonzero(recurs):
            own = phases == phase
            usual[own] = np.maximum(usual[own], np.median(excess[own & is_peak]))
    return excess - usual


def _onsets(is_wild: Array) -> Array:
    """Flag the first row of each run of wild ones."""
    return np.diff(is_wild, prepend=False) & is_wild


def _calendar_phases(labels: Any, rows: Array) -> list[Array]:
    """Return each row's hour of the day and week, and its day of the month and year."""
    if labels is None or not is_dated(labels):
        return []
    times: Any = as_times(labels[rows])
    hours = times.hour.to_numpy()
    days = times.day.to_numpy()
    of_week = hours + 24 * times.day_of_week.to_numpy()
    to_end = times.days_in_month.to_numpy() - days
    return [hours, of_week, days, to_end, days + 31 * times.month.to_numpy()]


def _run_around(peak: int, logs: Array, floor: float, reach: int) -> tuple[int, int]:
    """Go out from a peak over the rows above ``floor``, across short lulls."""
    first = max(peak - reach - _LULL, 0)
    wild = first + np.flatnonzero(logs[first : peak + reach + _LULL + 1] > floor)
    runs = np.split(wild, np.flatnonzero(np.diff(wild) > _LULL + 1) + 1)
    run = next(run for run in runs if run[-1] >= peak)
    return int(run[0]), int(run[-1]) + 1


def _describe(panel: Panel, rows: slice, usual: float) -> tuple[float, Array]:
    squares = np.abs(panel.read(rows, slice(None))).clip(max=1e100) ** 2
    n_cells = np.maximum(np.sum(~np.isnan(squares), axis=1), 1)
    size = np.max(np.nansum(squares, axis=1) / n_cells) / np.exp(usual)
    leaders = np.argsort(-np.nansum(squares, axis=0), kind="stable")[:3]
    return float(size), panel.columns[leaders]
