"""The serial dependence that a monitor's limits allow for."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skbreak._monitoring.limits import _impulse_response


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
