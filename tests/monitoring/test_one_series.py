"""The statistics of a single series, against their definitions."""

import numpy as np
import pytest
from scipy import stats

from skbreak._monitoring.series import _beyond, _largest_windows, _longest_runs


def literal_ratio(old, new):
    def fit(x, deviation):
        return stats.norm.logpdf(x, x.mean(), deviation).sum()

    both = np.r_[old, new]
    if new.std() > old.std():
        apart = fit(old, old.std()) + fit(new, new.std())
    else:
        pooled = np.r_[old - old.mean(), new - new.mean()].std()
        apart = fit(old, pooled) + fit(new, pooled)
    return apart - fit(both, both.std())


def test_the_largest_window_is_a_two_sample_likelihood_ratio():
    rng = np.random.default_rng(0)
    old = stats.zscore(rng.normal(size=70))
    errors = rng.normal(0.4, 1.2, 30).clip(-4, 4)
    expected = [
        max(
            literal_ratio(old, errors[start:end])
            for start in range(max(end - 20, 0), end)
        )
        for end in range(1, 31)
    ]
    found = _largest_windows(errors[:, None], np.ones((30, 1), bool), np.array([70]))
    assert found[:, 0] == pytest.approx(expected)


def test_a_limit_beyond_the_peaks_is_crossed_as_often_as_asked():
    rng = np.random.default_rng(0)
    limits = [_beyond(rng.exponential(size=500), 0.05) for _ in range(4000)]
    assert 500 * np.mean(np.exp(-np.array(limits))) == pytest.approx(0.05, rel=0.15)


def test_a_series_that_often_repeats_may_repeat_for_longer():
    rng = np.random.default_rng(0)
    values = np.c_[rng.normal(size=5000), rng.random(5000) < 0.5]
    never, often = _longest_runs(values, 1e-6)
    # A fair coin repeats k times with the chance 2 ** -k.
    assert often == pytest.approx(np.log2(1e6), abs=1)
    assert never < often / 2
