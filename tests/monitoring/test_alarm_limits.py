"""What a monitor's limits allow for: serial dependence, and many chances of an alarm."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from skbreak._monitoring.alarm_limits import _impulse_response
from skbreak._monitoring.series import SeriesLimits


@pytest.mark.parametrize("rho, share", [(0.0, 1.0), (0.6, 1.0), (0.95, 0.06)])
def test_the_variance_of_a_window_is_recovered(rho, share):
    """The last has a slow part, which hardly shows in any one autocorrelation."""
    shocks, white = np.random.default_rng(0).standard_normal((2, 100_000))
    scores = lfilter([(share * (1 - rho**2)) ** 0.5], [1, -rho], shocks)
    scores += (1 - share) ** 0.5 * white
    fitted = np.convolve(_impulse_response(scores), np.ones(20))
    assert fitted @ fitted == pytest.approx(
        scores.reshape(-1, 20).sum(axis=1).var(), 0.1
    )


def test_the_series_and_their_three_limits_share_one_rate():
    """Each series is a coin, whose repeats are geometric."""
    values = np.random.default_rng(0).integers(2, size=(4000, 50)).astype(float)
    held_out = SimpleNamespace(errors=2 * values - 1, observed=values >= 0)
    limits = SeriesLimits.fit(values, held_out, np.full(50, 4000), rate=1e-3)
    assert np.sum(0.5**limits.repeats) == pytest.approx(1e-3 / 3, rel=0.3)
