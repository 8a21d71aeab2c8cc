"""Cycles in the factors, whose phases pass for regimes."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import fdtrc

from .._arrays import TINY, Array, whiten
from .._resampling.draws import USUAL_LEVEL

# A strong cycle holds this share of a factor's variance, and stands out at this level.
_STRONG, _LEVEL = 0.25, 0.01


def longest_cycle(
    factors: Array, rows: Array, shortest: float, calendar: Sequence[float] = ()
) -> int | None:
    """Return the period of the longest strong cycle, if it exceeds ``shortest`` rows.

    It must come three times, and stand out from the frequencies around it, as no
    persistence or step does. The factors lie at these ``rows``. A period of the
    ``calendar`` was not picked among many, so it needs less evidence.
    """
    (n_rows, size), span = factors.shape, rows[-1] + 1 - rows[0]
    if (most := span / max(shortest, 2)) < 3:
        return None
    # Rows are summed in groups, and frequencies tried at a fraction of their resolution.
    step, fineness = max(int(shortest / 16), 1), 16
    groups = (rows - rows[0]) // step
    factors = whiten(factors, center=True)
    sums = np.array([np.bincount(groups, g) for g in factors.T])
    waves = np.fft.rfft(sums, fineness * sums.shape[1]).T * np.sqrt(2) / n_rows
    shares = np.sum(np.abs(waves) ** 2, axis=1)
    peaks = np.arange(3 * fineness - 1, min(int(most * fineness), len(shares) - 1))
    is_peak = shares[peaks] >= np.maximum(shares[peaks - 1], shares[peaks + 1])
    length = fineness * sums.shape[1] * step
    known = np.intersect1d(np.round(length / np.array(calendar)), peaks).astype(np.intp)
    levels = dict.fromkeys(peaks[is_peak], _LEVEL / most)
    levels |= dict.fromkeys(known, USUAL_LEVEL)
    for peak in sorted(peak for peak in levels if shares[peak] >= _STRONG):
        offsets = fineness * np.arange(1, max(peak // fineness // 2, 2) + 1)
        around = np.append(peak - offsets, peak + offsets[peak + offsets < len(shares)])
        # The power there in the cycle's own direction, by a median that other cycles leave.
        powers = np.abs(waves[around] @ waves[peak].conj()) ** 2 / shares[peak]
        ratio = shares[peak] / (size * np.median(powers) / np.log(2) + TINY)
        if fdtrc(2 * size, len(around), ratio) < levels[peak]:
            bounds = np.round(length / (peak + np.array([2, -2])))
            periods = range(int(bounds[0]), int(bounds[1]) + 1)
            period = max(periods, key=partial(_explained, factors, rows))
            return period if period > shortest else None
    return None


def _explained(factors: Array, rows: Array, period: int) -> float:
    """Return the squares of the mean at each phase. Any shorter cycles sharpen its peak."""
    counts = np.bincount(rows % period).clip(1)
    return sum(np.sum(np.bincount(rows % period, g) ** 2 / counts) for g in factors.T)
