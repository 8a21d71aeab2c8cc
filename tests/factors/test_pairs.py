"""The covariance keeps the correlations that the factors miss."""

import pickle

import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

MODELS = [
    PCAFactorExtractor(),
    PCAFactorExtractor(half_life=100),
    PCAFactorExtractor(volatility_half_life=50),
    FactorLoadingBreakDetector(n_breaks=0, n_draws=19),
]


def with_twins(sign=1, n_twins=1, T=300, N=30):
    X = panels.stable(0, T, N)
    noise = np.random.default_rng(1).normal(size=(T, n_twins))
    X[:, 1 : n_twins + 1] = sign * X[:, :1] + 0.1 * noise
    return X


def spread(covariance, i, j, sign=1):
    matrix = np.asarray(covariance)
    return matrix[i, i] + matrix[j, j] - 2 * sign * matrix[i, j]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sign", [1, -1])
def test_twins_have_the_risk_of_their_spread(model, sign):
    covariance = model.fit(with_twins(sign)).get_covariance()
    assert spread(covariance, 0, 1, sign) == pytest.approx(0.01, rel=0.35)


@pytest.mark.parametrize("T", [40, 300])
def test_so_has_each_pair_of_three(T):
    covariance = PCAFactorExtractor(2).fit(with_twins(n_twins=2, T=T)).get_covariance()
    found = [spread(covariance, *pair) for pair in [(0, 1), (0, 2), (1, 2)]]
    assert_allclose(found, [0.01, 0.01, 0.02], rtol=0.5)


def test_two_partners_of_one_series_stay_uncorrelated():
    factors, loadings, noise = panels.parts(0, 1000, 60)
    noise[:, 0] = (noise[:, 1] + noise[:, 2] + 0.3 * noise[:, 0]) / 1.5
    X = factors @ loadings + noise
    found = PCAFactorExtractor(2).fit(X).get_covariance().to_numpy()
    assert_allclose(found[:3, :3], np.cov(X[:, :3].T), atol=0.15)


def test_one_wild_row_makes_no_pair():
    X = panels.stable(0, 300, 60)
    X[100, :2] += 20
    assert PCAFactorExtractor(2).fit(X)._covariance_.pairs is None


@pytest.mark.parametrize("T, n_listed", [(300, 120), (1000, 35)])
def test_a_twin_that_was_listed_late_is_found(T, n_listed):
    X = with_twins(T=T)
    X[:-n_listed, 1] = np.nan
    matrix = PCAFactorExtractor(2).fit(X).get_covariance().to_numpy()
    assert matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1]) > 0.97


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("T", [25, 400])
def test_it_is_positive_definite_whatever_the_pairs(model, T):
    factors, loadings, noise = panels.parts(0, T, 80)
    X = factors @ loadings + lfilter([0.3], [1, -0.95], noise, axis=1)
    X[:, 5] = X[:, 4]
    X[:, 9] = X[:, 20] + X[:, 40]
    assert np.linalg.eigvalsh(model.fit(X).get_covariance()).min() > 0


def test_the_order_of_the_columns_changes_nothing():
    factors, loadings, noise = panels.parts(0, 400, 40)
    X = factors @ loadings + lfilter([0.6], [1, -0.8], noise, axis=1)
    order = np.random.default_rng(0).permutation(40)
    expected = PCAFactorExtractor(2).fit(X).get_covariance().to_numpy()
    found = PCAFactorExtractor(2).fit(X[:, order]).get_covariance()
    assert_allclose(found, expected[np.ix_(order, order)], atol=1e-6)


@pytest.mark.parametrize("kind", ["plain", "heavy tails", "persistent"])
def test_independent_noise_makes_no_pairs(kind):
    def has_pairs(seed):
        factors, loadings, noise = panels.parts(seed, 200, 60)
        if kind == "heavy tails":
            noise /= np.sqrt(np.random.default_rng(seed).chisquare(5, (200, 1)) / 5)
        if kind == "persistent":
            noise = lfilter([0.5], [1, -0.85], noise, axis=0)
        return PCAFactorExtractor(2).fit(factors @ loadings + noise)._covariance_.pairs

    assert sum(bool(has_pairs(seed)) for seed in range(20)) <= 2


def test_a_pair_takes_next_to_no_memory():
    plain, paired = (
        len(pickle.dumps(PCAFactorExtractor(2).fit(X)))
        for X in (panels.stable(0, 300, 1000), with_twins(N=1000))
    )
    assert 0 < paired - plain < 1000


@pytest.mark.parametrize("half_life", [None, 100])
def test_without_centring_a_mean_is_no_volatility(half_life):
    X = 1 + 0.01 * panels.stable(0, 600, 20, r=1)
    model = PCAFactorExtractor(center=False, half_life=half_life)
    usual = np.trace(model.fit(X).get_covariance())
    today = np.trace(model.set_params(volatility_half_life=10).fit(X).get_covariance())
    assert today == pytest.approx(usual, rel=0.3)
