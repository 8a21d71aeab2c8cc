import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector
from skbreak._costs.gaussian import as_stack
from skbreak._inference.mean import step_path
from skbreak._inference.noise import own_step_paths


def regression_ratios(G, h, n_lags):
    T = len(G)
    lags = [G[n_lags - lag : T - lag] for lag in range(1, n_lags + 1)]

    def misfit(*more):
        A = np.column_stack([np.ones(T - n_lags), *lags, *more])
        errors = G[n_lags:] - A @ np.linalg.lstsq(A, G[n_lags:], rcond=None)[0]
        return (T - n_lags) * np.log(np.linalg.det(errors.T @ errors))

    return [misfit() - misfit(np.arange(n_lags, T) >= k) for k in range(h, T - h + 1)]


@pytest.mark.parametrize("n_lags", [1, 2])
def test_the_step_statistic_is_a_likelihood_ratio_of_regressions(n_lags):
    G = np.random.default_rng(0).standard_normal((40, 2)).cumsum(axis=0)
    expected = regression_ratios(G, 6, n_lags)
    assert_allclose(step_path(as_stack(G), 6, n_lags)[0], expected, atol=1e-5)


def test_so_is_that_of_each_series_by_itself():
    G = np.random.default_rng(0).standard_normal((40, 3)).cumsum(axis=0)
    expected = [regression_ratios(G[:, [j]], 5, 2) for j in range(3)]
    assert_allclose(own_step_paths(G, 5).T, expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("lags", [[1, -1.6, 0.64], [1], [1, -0.9]], ids=str)
def test_persistent_and_smooth_factors_are_no_step(lags):
    detector = FactorLoadingBreakDetector(n_breaks=0, n_draws=39, prepare=None)
    pvalues = []
    for seed in range(60):
        G = lfilter([1], lags, panels.parts(seed, 170)[0], axis=0)[50:]
        pvalues.append(detector.fit(G).tests_.loc["mean", "pvalue"])
    assert np.sum(np.array(pvalues) <= 0.05) <= 6
    # A test that never rejects would pass that, so the p-values must spread as well.
    assert 0.25 <= np.mean(np.array(pvalues) <= 0.5) <= 0.65


def test_a_wandering_series_does_not_set_the_date_of_a_step_in_another():
    detector, n_right = FactorLoadingBreakDetector(n_draws=199, max_breaks=1), 0
    for seed in range(6):
        G = panels.parts(seed, 400, r=3)[0]
        G[:, 0] = G[:, 0].cumsum()
        G[110:, 1] += 2
        n_right += panels.is_near(detector.fit(G).breakpoints_, [110], 5)
    assert n_right >= 5
