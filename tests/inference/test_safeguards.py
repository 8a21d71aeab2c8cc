"""What single tests do beyond their statistic. Each case fails without it."""

import numpy as np
import panels
import pytest
from panels import examine
from scipy.signal import lfilter

from skbreak import break_test
from skbreak._arrays import whiten
from skbreak._timeseries import innovations


def test_a_window_of_sparse_rows_makes_no_break():
    for seed in range(3):
        X = panels.stable(seed, 240, 50, 3)
        X[:100, 8:] = np.nan
        assert examine(X).test("lr").rejection(0.001) is None


def test_persistent_factors_are_tested_by_their_innovations():
    shocks = np.random.default_rng(0).normal(size=(400, 2))
    smooth = lfilter([1], [1, -0.9], shocks, axis=0)
    sample, plain = examine(smooth, trim=12), examine(shocks, trim=12).factor_test.path
    assert np.abs(sample.test("lr").path - plain).mean() < 1
    assert np.abs(sample.factor_test.path - plain).mean() > 3


@pytest.mark.parametrize("lags", [[1], [1, -0.7], [1, -1.6, 0.7]], ids=len)
def test_innovations_come_from_the_right_order(lags):
    shocks = np.random.default_rng(0).normal(size=(600, 2))
    found = innovations(whiten(lfilter([1], lags, shocks, axis=0), True), max_order=2)
    assert np.linalg.lstsq(found, shocks, rcond=None)[1].sum() < 0.03 * shocks.size


def test_the_loadings_help_to_date_what_sup_lr_finds():
    errors = []
    for seed in range(6):
        sample = examine(panels.shifted(seed, 70, size=0.15))
        errors.append([sample.test("lr").date - 70, sample.factor_test.date - 70])
    pooled, alone = np.median(np.abs(errors), axis=0)
    assert pooled <= 3 < alone


def test_a_count_at_its_cap_is_not_taken_for_the_factors_of_a_regime():
    factors, loadings, noise = panels.parts(0, 300, 24)
    X = factors @ loadings + lfilter([0.3], [1, -0.9], noise, axis=1)
    assert examine(X, n_factors="ic_p1").extraction.n_factors == 10
    assert break_test(X, statistic="loadings", n_draws=19).n_factors < 10


def test_the_means_of_a_long_sample_are_grouped_finely_enough_for_its_trim():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(4000, 1)) + 1.5 * (np.arange(4000)[:, None] // 100)
    assert examine(factors, trim=30).test("mean").candidates[0] <= 40
