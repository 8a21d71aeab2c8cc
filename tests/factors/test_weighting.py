"""Today's loadings and covariance, by a half-life."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from skbreak import PCAFactorExtractor


def drifting(seed, drift, T=600, N=40):
    """Return a panel whose loadings follow a random walk, and those of its last row."""
    factors, loadings, noise = panels.parts(seed, T, N)
    steps = np.random.default_rng([seed, 1]).normal(0, (drift / T) ** 0.5, (T, 2, N))
    path = loadings + steps.cumsum(axis=0)
    return np.einsum("tr,trn->tn", factors, path) + noise, path[-1].T


def error(X, truth, half_life):
    found = PCAFactorExtractor(2, half_life=half_life).fit(X).get_loadings()
    return np.linalg.norm(np.sin(subspace_angles(found, truth)))


@pytest.mark.parametrize("shape", [(400, 12), (60, 150)])
@pytest.mark.parametrize("standardize", [True, False])
def test_it_is_the_pca_of_the_weighted_covariance(shape, standardize):
    X = 3 + panels.stable(0, *shape) * np.linspace(1, 5, shape[1])
    weights = 0.5 ** (np.arange(len(X))[::-1] / 25)
    sample = np.cov(X.T, aweights=weights, ddof=0)
    scale = np.sqrt(np.diag(sample)) ** standardize
    values, vectors = np.linalg.eigh(sample / np.outer(scale, scale))
    loadings = (vectors * np.abs(values) ** 0.5)[:, :-3:-1] * scale[:, None]
    found = PCAFactorExtractor(2, half_life=25, standardize=standardize)
    factors = found.fit_transform(X)
    assert_allclose(found.get_loadings().abs(), np.abs(loadings), atol=1e-8)
    assert_allclose(np.cov(factors.T, aweights=weights, ddof=0), np.eye(2), atol=1e-8)
    model = loadings @ loadings.T
    np.fill_diagonal(model, np.diag(sample))
    n_effective = round(weights.sum() ** 2 / (weights @ weights))
    share = min(1, 3 * shape[1] / (shape[1] + n_effective))
    blend = share * model + (1 - share) * sample
    covariance = found.get_covariance().to_numpy()
    # In their own units, the two largest series leave correlated residuals.
    is_pair = np.abs(covariance - blend) > 1e-6
    assert is_pair.sum() <= (0 if standardize else 2)
    assert_allclose(covariance[is_pair], sample[is_pair], atol=0.05 * sample.max())


@pytest.mark.parametrize("half_life", [40, "auto"])
def test_ages_go_by_dates_in_any_order_and_skip_blank_rows(half_life):
    X = pd.DataFrame(
        panels.with_gaps(drifting(0, 1)[0]), pd.date_range("2020", periods=600)
    )
    X.iloc[500:520] = np.nan
    shuffled = X.sample(frac=1, random_state=0).iloc[:, ::-1]
    model = PCAFactorExtractor(2, half_life=half_life).set_output(transform="pandas")
    expected = model.fit(X.dropna(how="all")).transform(X)
    assert model.half_life_ <= 120
    assert_allclose(model.fit_transform(shuffled).sort_index(), expected, atol=0.02)


def test_gaps_cost_the_weighted_model_little():
    X = panels.stable(0, 2000, 20)
    whole, gappy = (
        PCAFactorExtractor(2, half_life=300).fit(Z) for Z in (X, panels.with_gaps(X))
    )
    assert_allclose(gappy.noise_variance_, whole.noise_variance_, rtol=0.15)
    assert_allclose(gappy.get_covariance(), whole.get_covariance(), atol=0.6)


def test_a_series_that_ended_long_ago_is_left_out_by_name():
    X = pd.DataFrame(panels.stable(0, 400, 20)).add_prefix("s")
    X.iloc[100:, 3] = np.nan
    with pytest.warns(UserWarning, match="rows that count: 's3'"):
        found = PCAFactorExtractor(half_life=30).fit(X)
    assert "s3" not in found.get_covariance()


@pytest.mark.slow
@pytest.mark.parametrize("drift, most", [(0, 1.02), (0.3, 1.15)])
def test_auto_is_near_the_best_half_life(drift, most):
    choices = "auto", None, 30, 60, 120, 240
    runs = [[error(*drifting(seed, drift), h) for h in choices] for seed in range(15)]
    auto, *fixed = np.mean(runs, axis=0)
    assert auto <= most * min(fixed)


@pytest.mark.parametrize("drift", [0, 1])
def test_one_wild_day_does_not_decide(drift):
    X, model = drifting(0, drift)[0], PCAFactorExtractor(half_life="auto")
    usual = model.fit(X).half_life_
    assert (usual is None) == (drift == 0)
    for row in 100, 450, 599:
        assert model.fit(panels.crashed(X, row, n_rows=1)).half_life_ == usual


@pytest.mark.parametrize("half_life", [0, 0.5, -3, True, "best", np.nan])
def test_a_bad_half_life_is_refused(panel, half_life):
    with pytest.raises(ValueError, match="half_life must be"):
        PCAFactorExtractor(half_life=half_life).fit(panel)
