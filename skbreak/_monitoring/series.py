"""The statistic of each series by itself: it jumps, steps, grows noisy or sticks.

A fault in one series of hundreds hardly moves a statistic of the panel. So each series has
its own, with a limit that allows for how many are watched.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Pair, block_slices
from .._records import stored
from .._resampling.draws import tail_limit
from .filter import Innovations
from .panel import LONGEST_WINDOW


@stored
class SeriesLimits(NamedTuple):
    """The limits of one error, of a window's likelihood ratio, and of repeated values."""

    cell: float
    window: float
    repeats: Array

    @classmethod
    def fit(
        cls, values: Array, held_out: Innovations, counts: Array, rate: float
    ) -> "SeriesLimits":
        """Set limits that some series crosses at this ``rate`` for each row."""
        n_rows, n_series = held_out.errors.shape
        rate /= len(cls._fields)  # the three limits share it
        starts = np.arange(0, n_rows, LONGEST_WINDOW)
        peaks = np.zeros((2, len(starts), n_series))
        repeats = np.zeros(n_series)
        for columns in block_slices(n_series, n_rows, fits_cache=True):
            errors = held_out.errors[:, columns]
            observed = held_out.observed[:, columns]
            largest = _largest_windows(errors, observed, counts[columns])
            for peak, statistic in zip(peaks, (np.abs(errors), largest), strict=True):
                peak[:, columns] = np.maximum.reduceat(statistic, starts)
            repeats[columns] = _longest_runs(values[:, columns], rate / n_series)
        # Rows with gaps had fewer chances than full ones will.
        n_full = held_out.observed.sum() / held_out.observed.any(axis=0).sum()
        expected = rate * n_full
        cell, window = (peak[peak > 0] for peak in peaks)
        return cls(
            cell=float(np.exp(_beyond(np.log(cell), expected))),
            window=_beyond(window, expected),
            repeats=repeats,
        )

    def ratios(self, recent: Innovations, counts: Array, repeats: Array) -> Pair:
        """Return each series' ratio to its limit, and how many rows ago its change began."""
        sums = _moments(recent.errors, recent.observed).cumsum(axis=1)
        windows = _likelihood_ratio(sums, counts)
        jumps = np.abs(recent.errors[0]) / self.cell
        steps = np.sqrt(windows.max(axis=0) / self.window)
        ratios = np.stack([jumps, steps, repeats / self.repeats])
        lags = np.choose(ratios.argmax(axis=0), [0, windows.argmax(axis=0), repeats])
        return ratios.max(axis=0), lags

    def without_repeats(self, values: Array) -> Array:
        """Return a copy with NaN wherever a series stayed at one value beyond its limit."""
        is_repeat = values == _last_known(values)
        values = values.astype(float)
        for column in np.flatnonzero(is_repeat.sum(axis=0) > self.repeats):
            runs = np.cumsum(~is_repeat[:, column] & ~np.isnan(values[:, column]))
            n_repeats = np.bincount(runs, is_repeat[:, column])
            values[n_repeats[runs] > self.repeats[column], column] = np.nan
        return values


def _moments(errors: Array, observed: Array) -> Array:
    tamed = errors.clip(-4, 4)  # so that heavy tails are no change
    return np.stack([observed, tamed, tamed**2])


def _likelihood_ratio(sums: Array, n_old: Array) -> Array:
    """Return that of another mean and a larger variance than in ``n_old`` standard rows.

    The old rows count as a sample, so that a series with few of them needs more evidence.
    """
    n_new, total, squares = sums
    n_old = np.maximum(n_old, 1).astype(total.dtype)
    n_both = n_old + n_new
    divisor = np.maximum(n_new, 1)
    within = squares - total**2 / divisor
    pooled = n_both * np.log1p((squares - total**2 / n_both - n_new) / n_both)
    is_larger = within > n_new
    n_own = np.where(is_larger, divisor, n_both)
    return np.maximum(pooled - n_own * np.log1p((within - n_new) / n_own), 0.0) / 2


def _largest_windows(errors: Array, observed: Array, counts: Array) -> Array:
    """Return the largest likelihood ratio of the windows that end in each cell."""
    moments = _moments(errors, observed)
    sums = np.zeros_like(moments)
    largest = np.zeros_like(errors)
    for lag in range(min(LONGEST_WINDOW, len(errors))):
        sums[:, lag:] += moments[:, : len(errors) - lag]
        np.maximum(largest, _likelihood_ratio(sums, counts), out=largest)
    return largest


def _beyond(peaks: Array, expected: float, n_tail: int = 20) -> float:
    """Return the value that so many ``peaks`` would exceed ``expected`` times on average."""
    count = min(n_tail, len(peaks) // 2)
    return tail_limit(peaks, count, expected) if count else np.inf


def _longest_runs(values: Array, rate: float) -> Array:
    """Return the repeats that each series exceeds at this ``rate``, as a Markov chain."""
    before = _last_known(values)
    is_seen = ~np.isnan(values) & ~np.isnan(before)
    is_repeat = values == before
    follows = _last_known(np.where(is_seen, is_repeat, np.nan))
    n_repeats = is_repeat.sum(axis=0)
    start = (n_repeats + 1) / (is_seen.sum(axis=0) + 2)
    stay = ((is_repeat & (follows == 1)).sum(axis=0) + 1) / (n_repeats + 2)
    return np.maximum(np.log(rate / start) / np.log(stay), 0) + 1


def _last_known(values: Array) -> Array:
    """Return, for each cell, the latest earlier value of its column that is not NaN."""
    values = np.vstack([np.full(values.shape[1], np.nan), values[:-1]])
    rows = np.arange(len(values))[:, None] * ~np.isnan(values)
    return np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)
