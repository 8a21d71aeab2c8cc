"""Series that are moving averages, whose slow swings pass for breaks."""

import numpy as np

from .._arrays import TINY, Array
from .._factors.moments import Moments
from .._factors.residuals import TELLING_ROWS

# Second differences of a moving average have an autocorrelation near -0.5 at its window.
# Unlike a cycle's, they have little elsewhere. The limits were tuned on windows of 2 to 24.
_LEAST_DIP, _MOST_ELSEWHERE, _DEVIATIONS, _INDEPENDENT = 0.25, 0.6, 13, 20
_MOST_SERIES = 50


def averaging_window(values: Array, moments: Moments) -> int | None:
    """Return the number of rows over which most series were averaged or summed, if any."""
    columns = moments.varying[:: len(moments.varying) // _MOST_SERIES + 1]
    steps = np.diff(values[-2 * TELLING_ROWS :, columns].astype(float), 2, axis=0)
    if (longest := len(steps) // 6) < 2:
        return None
    # Signs do as well as sizes, and no wild row can sway them.
    signs = np.sign(np.nan_to_num(steps))
    sums = np.fft.irfft(np.abs(np.fft.rfft(signs, 2 * len(signs), axis=0)) ** 2, axis=0)
    agreement = np.median(sums[: 2 * longest + 1] / (sums[0] + TINY), axis=1)
    rho, lags = np.sin(np.pi / 2 * agreement), np.arange(2, longest + 1)
    window = int(lags[rho[lags].argmin()])
    elsewhere = np.abs(np.delete(rho, [0, 1, window - 1, window, window + 1])).max()
    # The median of a few series is noisy, and more series share their factors' noise.
    by_chance = _DEVIATIONS / np.sqrt(len(signs) * min(len(columns), _INDEPENDENT))
    is_dip = -rho[window] > max(_LEAST_DIP, by_chance, elsewhere / _MOST_ELSEWHERE)
    return window if is_dip else None
