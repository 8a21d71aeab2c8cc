"""Covariances on ordinary returns: mixed calendars, and today's volatility."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

MODELS = [
    PCAFactorExtractor(),
    PCAFactorExtractor(half_life=2000),
    FactorLoadingBreakDetector(n_breaks=0, n_draws=19),
]


def shares(seed, T=500, N=20):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(T, 1)) * rng.uniform(0.6, 1.2, N) + rng.normal(size=(T, N))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_series_that_rest_at_weekends_keep_their_variance(model, seed):
    X = np.hstack([shares(seed, 700), 3 * shares(seed + 50, 700, 5)])
    X[np.arange(700) % 7 > 4, :20] = np.nan
    assert_allclose(
        np.diag(model.fit(X).get_covariance()), np.nanvar(X, axis=0), rtol=0.2
    )


@pytest.mark.parametrize("common, own", [(1, 1), (3, 1), (1, 2), (0.3, 0.5)])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_factor_and_the_rest_follow_the_last_rows_apart(common, own, has_gaps):
    rng = np.random.default_rng(0)
    factor, noise = rng.choice([-1.0, 1.0], (20_000, 1)), rng.normal(size=(20_000, 40))
    factor[-60:] *= common
    noise[-60:] *= own
    X = panels.with_gaps(factor + noise) if has_gaps else factor + noise
    found = (
        PCAFactorExtractor(1, volatility_half_life=10)
        .fit(X)
        .get_covariance()
        .to_numpy()
    )
    shared = found[np.triu_indices(40, 1)].mean()
    # Some of the noise is in the estimated factor.
    assert shared == pytest.approx(0.25 + 0.75 * common**2, rel=0.2, abs=0.08 * own**2)
    assert np.diag(found).mean() - shared == pytest.approx(
        0.25 + 0.75 * own**2, rel=0.15
    )


def test_the_last_rows_are_those_by_date_and_move_no_loading():
    X = pd.DataFrame(
        panels.scaled(0, 190, factors=3), pd.date_range("2020", periods=200)
    )
    plain, today = (PCAFactorExtractor(2, volatility_half_life=h) for h in (None, 5))
    assert_allclose(
        today.fit_transform(X[::-1].to_numpy()), plain.fit_transform(X[::-1].to_numpy())
    )
    expected = today.fit(X).get_covariance()
    assert_allclose(today.fit(X[::-1]).get_covariance(), expected)
    assert_array_equal(today.fit(X).loadings_, plain.fit(X).loadings_)
    assert np.trace(expected) > 1.5 * np.trace(plain.get_covariance())
    with pytest.raises(ValueError, match="volatility_half_life must be"):
        PCAFactorExtractor(volatility_half_life="auto").fit(X)


def test_shuffled_real_rows_get_no_half_life_but_the_blend(macro):
    shuffles = (
        np.random.default_rng(seed).permutation(macro[:, ::4]) for seed in range(10)
    )
    fits = [PCAFactorExtractor(2, half_life="auto").fit(X) for X in shuffles]
    plain = [each for each in fits if each.half_life_ is None]
    assert len(plain) >= 9
    factors_alone = PCAFactorExtractor(2).fit(macro[:, ::4])
    assert_allclose(plain[0].loadings_, factors_alone.loadings_, atol=1e-6)
    assert plain[0]._covariance_.loadings.shape[1] > 2
