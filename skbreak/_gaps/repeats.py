"""Values that were carried forward: over gaps, or between the updates of a slower series.

A series is cut into runs of one value. Runs of one length show a lower frequency. Others
count only if rounding cannot explain them, and if the value is no floor to which the series
returns.
"""

import numpy as np

from .._arrays import Array, block_slices, random_sample
from .._factors.moments import Moments
from .base import LEAST_RUN, STRAY_SHARE, Filled, is_continuous

_MOST_ROWS = 1000
# Fewer runs show no frequency.
_FEWEST_RUNS = 5
# A series is slow if its usual move is under this share of its deviation.
_SLOW = 0.2


def find_repeats(values: Array, moments: Moments) -> list[Filled]:
    """Return the rows that repeat the one before, far more often than rounding explains."""
    rows = random_sample(len(values) - 1, _MOST_ROWS)
    n_repeats = np.zeros(values.shape[1], dtype=np.intp)
    for part in block_slices(len(rows), len(n_repeats), fits_cache=True):
        n_repeats += np.sum(values[rows[part]] == values[rows[part] + 1], axis=0)
    columns = np.flatnonzero((n_repeats >= LEAST_RUN) & (moments.variances > 0))
    each = (_repeats(int(j), np.asarray(values[:, j], dtype=float)) for j in columns)
    return [filled for filled in each if filled]


def _repeats(column: int, series: Array) -> Filled | None:
    starts = np.flatnonzero(np.append(True, series[1:] != series[:-1]))
    lengths = np.diff(starts, append=len(series))
    levels = series[starts]
    if not is_continuous(len(np.unique(levels)), np.sum(~np.isnan(levels))):
        return None
    is_carried = (lengths > 1) & ~_are_resting_places(levels)
    is_held = _are_even(lengths[is_carried])
    if not is_held:
        if not _are_beyond_chance(lengths[is_carried], levels, len(series)):
            return None
        # A price stands still for a few days when nobody trades.
        is_slow = np.nanmedian(np.abs(np.diff(levels))) < _SLOW * np.nanstd(levels)
        short = lengths[is_carried & (lengths < LEAST_RUN)]
        is_held = not is_slow and _are_beyond_chance(short, levels, len(series))
        is_carried &= is_held | (lengths >= LEAST_RUN)
    is_repeat = is_carried.repeat(lengths)
    is_repeat[starts] = False
    rows = np.flatnonzero(is_repeat)
    return Filled(column, rows, is_held=is_held, is_stuck=not is_held)


def _are_resting_places(levels: Array) -> Array:
    """Flag a floor, a closure, or a value to which the series keeps returning."""
    _, of_run, n_runs = np.unique(levels, return_inverse=True, return_counts=True)
    is_bound = np.isin(levels, [np.nanmin(levels), np.nanmax(levels)])
    most = np.where(is_bound, 1, max(STRAY_SHARE * len(levels), 3))
    return (levels == 0) | (n_runs[of_run] > most)


def _are_even(holds: Array) -> bool:
    """Tell whether the series is updated at a lower frequency."""
    if len(holds) < _FEWEST_RUNS or (usual := np.median(holds)) <= 2:
        return False
    return bool(np.mean(np.abs(holds - usual) <= 0.15 * usual) > 0.8)


def _are_beyond_chance(holds: Array, levels: Array, n_rows: int) -> bool:
    # Rounding that repeats a value as often brings it back two rows later.
    n_repeats = np.sum(holds - 1)
    n_returns = np.sum(levels[2:] == levels[:-2])
    if n_repeats <= 10 * (n_returns + 0.5) or len(holds) <= 3 * n_returns:
        return False
    # In a series that only rises, it gives the smallest moves as often.
    moves = np.abs(np.diff(levels))
    is_fine = np.nanmedian(moves) > 10 * np.nanmin(moves)
    # A series that mostly stands still at uneven times is a rate that someone sets.
    return bool(is_fine and n_repeats <= n_rows / 2)
