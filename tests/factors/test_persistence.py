import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak._timeseries import AR2


@pytest.fixture
def shocks():
    return np.random.default_rng(0).standard_normal((20_000, 2))


def test_the_filter_recovers_the_shocks_of_an_autoregression(shocks):
    series = np.column_stack([lfilter([1], [1, -1.2, 0.5], shocks[:, 0]), shocks[:, 1]])
    past = AR2.fit(series)
    assert_allclose(past, [[1.2 / 1.5, 0], [-0.5, 0]], atol=0.02)
    assert_allclose((past.remove(series) * past.left)[2:], shocks[2:], atol=0.15)
    assert_allclose(past.restore(past.remove(series)), series, atol=1e-9)


def test_cells_after_a_gap_keep_their_variance(shocks):
    observed = np.random.default_rng(1).random(shocks.shape) > 0.3
    series = lfilter([1], [1, -1.2, 0.5], shocks, axis=0)
    past = AR2.fit(series * observed, observed)
    left = past.remove(series * observed, observed)
    assert not left[~observed].any()
    for before in (observed[1:-1] & observed[:-2], ~observed[:-2], ~observed[1:-1]):
        assert left[2:][observed[2:] & before].std() == pytest.approx(
            series.std(), rel=0.05
        )
