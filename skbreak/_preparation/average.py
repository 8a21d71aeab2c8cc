"""The step "average": moving averages and sums, whose slow swings pass for breaks.

An average ``y`` of ``k`` rows is undone by ``x[t] = x[t - k] + k (y[t] - y[t - 1])``. That
keeps a step in the means, which a difference would lose. But the first ``k`` values are
unknown, a gap breaks the sum, and rounding errors add up. So ``x[t - k]`` is blended with
its best guess, the average ``y[t - 1]``, which counts for 1 / n after n unbroken windows.
With n = 1, as after a gap, that is a difference which keeps the level.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array
from .._factors.residuals import TELLING_ROWS
from .._records import stored
from .base import Rows, Series

# Second differences of a moving average have an autocorrelation near -0.5 at its window.
# Unlike a cycle's, they have little elsewhere. The limits were tuned on windows of 2 to 24.
_LEAST_DIP = 0.25
_MOST_ELSEWHERE = 0.6
_DEVIATIONS = 13
_INDEPENDENT = 20
_MOST_SERIES = 50
# The guess never counts for less than one of so many windows, so old errors fade.
_MOST_WINDOWS = 30


@stored
class Average(NamedTuple):
    """The series that were averaged or summed, and what the latest rows tell of them."""

    columns: Array
    last: Array  # the latest average
    undone: Array  # the latest window of values, oldest first
    counts: Array  # the unbroken windows behind each

    @classmethod
    def fit(cls, series: Series) -> "Average | None":
        """Take the window that most series show, and leave the series that show none."""
        columns = series.moments.varying
        latest = slice(-2 * TELLING_ROWS, None)
        some = columns[:: len(columns) // _MOST_SERIES + 1]
        if not (window := _window(_signs(series.read(some, latest)))):
            return None
        signs = _signs(series.read(columns, latest))
        agreement = np.sum(signs[window:] * signs[:-window], axis=0)
        columns = columns[agreement < -0.1 * np.sum(signs**2, axis=0)]
        undone, counts = np.zeros((2, window, len(columns)))
        return cls(
            columns=columns,
            last=np.full(len(columns), np.nan),
            undone=undone,
            counts=counts,
        )

    @property
    def done(self) -> Array:
        return np.full(len(self.columns), len(self.undone))

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Average"]:
        window = len(self.undone)
        guesses = rows.before(cells, self.last)
        # Windows that lie further apart share fewer rows, and then none.
        lags = np.where(rows.lags > 0, rows.lags, window).clip(max=window)
        moves = (cells - guesses) * window / np.sqrt(lags)[:, None]
        undone = self.undone.copy()
        counts = self.counts.copy()
        at = -1
        for t, lag in enumerate(lags):
            if lag > 1:
                counts[(at + 1 + np.arange(lag)) % window] = 0
            at = (at + lag) % window
            n = np.minimum(counts[at] + 1, _MOST_WINDOWS)
            surprise = moves[t] + (1 - 1 / n) * (undone[at] - guesses[t])
            is_known = ~np.isnan(surprise)
            undone[at] = np.where(is_known, guesses[t] + surprise, 0.0)
            counts[at] = n * is_known * (lag == 1)
            # The guess's error would make the first rows the more volatile.
            moves[t] = surprise * np.sqrt(n / (n + 1))
        undone = np.roll(undone, -1 - at, axis=0)
        counts = np.roll(counts, -1 - at, axis=0)
        later = self._replace(last=cells[-1].copy(), undone=undone, counts=counts)
        return guesses + moves, later


def _signs(cells: Array) -> Array:
    """Those of the second differences do as well as sizes, and no wild row sways them."""
    return np.sign(np.nan_to_num(np.diff(cells, 2, axis=0)))


def _window(signs: Array) -> int | None:
    if (longest := len(signs) // 6) < 2:
        return None
    power = np.abs(np.fft.rfft(signs, n=2 * len(signs), axis=0)) ** 2
    sums = np.fft.irfft(power, axis=0)  # of the products at each lag
    agreement = np.median(sums[: 2 * longest + 1] / (sums[0] + TINY), axis=1)
    rho = np.sin(np.pi / 2 * agreement)
    lags = np.arange(2, longest + 1)
    window = int(lags[rho[lags].argmin()])
    elsewhere = np.abs(np.delete(rho, [0, 1, window - 1, window, window + 1])).max()
    # The median of a few series is noisy, and more series share their factors' noise.
    n_values = len(signs) * min(signs.shape[1], _INDEPENDENT)
    by_chance = _DEVIATIONS / np.sqrt(n_values)
    is_dip = -rho[window] > max(_LEAST_DIP, by_chance, elsewhere / _MOST_ELSEWHERE)
    return window if is_dip else None
