"""A series is judged by the factors on the rows that it has, and the factors by all rows."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

MODELS = [
    PCAFactorExtractor(),
    PCAFactorExtractor(half_life=2000),
    FactorLoadingBreakDetector(statistic="loadings", n_draws=199),
]


def shares(seed=0, n_rows=600):
    """Twenty alike shares, whose market is thrice as volatile in the first quarter."""
    rng, volatility = (
        np.random.default_rng(seed),
        np.where(np.arange(n_rows) < 150, 3, 1),
    )
    market = rng.normal(size=(n_rows, 1)) * volatility[:, None]
    return pd.DataFrame(market + rng.normal(size=(n_rows, 20))).add_prefix("s")


@pytest.mark.parametrize("model", MODELS)
def test_a_late_listing_gets_the_risk_that_it_missed(model):
    X = shares()
    X.iloc[:300, -1] = np.nan
    covariance = model.fit(X).get_covariance()
    assert covariance.iloc[-1, -1] == pytest.approx(np.diag(covariance).mean(), rel=0.2)
    weights = np.linalg.solve(covariance, np.ones(20))
    assert weights[-1] / weights.sum() < 0.3


@pytest.mark.parametrize("model", MODELS)
def test_a_handful_of_returns_tell_no_risk(model):
    X = shares()
    X.iloc[:-15, -1] = np.nan
    with pytest.warns(UserWarning, match="too few of the rows.*'s19'"):
        assert model.fit(X).get_covariance().index.equals(X.columns[:-1])


@pytest.mark.parametrize("model", MODELS)
def test_series_that_share_no_row_get_no_covariance(model):
    X = shares(n_rows=900)[150:]
    parts = (
        X.iloc[:, :12].rename(lambda t: 2 * t),
        X.iloc[:, 12:].rename(lambda t: 2 * t + 1),
    )
    with pytest.warns(UserWarning, match="share hardly any row.*'s12'"):
        covariance = model.fit(pd.concat(parts, axis=1).sort_index()).get_covariance()
    assert covariance.iloc[:12, 12:].isna().all(axis=None)
    for own in np.s_[:12, :12], np.s_[12:, 12:]:
        assert_allclose(covariance.iloc[own], X.cov().iloc[own], atol=0.25)


def test_series_that_come_and_go_are_tied_by_those_between():
    X = shares(n_rows=1350)[150:].to_numpy(copy=True)
    age = np.arange(1200)[:, None] - np.linspace(-300, 900, 20)
    X[(age < 0) | (age > 600)] = np.nan
    covariance = PCAFactorExtractor(1).fit(X).get_covariance().to_numpy()
    assert covariance[0, -1] == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("model", [PCAFactorExtractor, FactorLoadingBreakDetector])
def test_without_centring_it_is_still_a_covariance(model):
    X = panels.stable(0, 1000, 30) + 5
    errors = (model(center=False).fit(X).get_covariance() - np.cov(X.T)) / X.std(axis=0)
    assert np.abs(errors / X.std(axis=0)[:, None]).max(axis=None) < 0.2


def returns_with_a_slip(slip):
    prices = np.exp(shares()[150:].cumsum() / 100)
    prices.iloc[100:103, 0] /= slip
    return np.log(prices).diff()[1:]


@pytest.mark.parametrize("model", MODELS[:2])
@pytest.mark.parametrize("slip", [100, 3])
def test_the_extractor_names_prices_in_the_wrong_unit(model, slip):
    with pytest.warns(UserWarning, match="from 250 to 253: 's0'.*SeriesPreparer"):
        model.fit(returns_with_a_slip(slip))


@pytest.mark.parametrize("slip", [100, 3])
def test_prices_in_the_wrong_unit_leave_the_detectors_variance_as_it_was(slip):
    fits = (MODELS[2].fit(returns_with_a_slip(each)) for each in (slip, 1))
    slipped, clean = (each.get_covariance().loc["s0", "s0"] for each in fits)
    assert slipped == pytest.approx(clean, rel=0.05)


def test_loadings_are_labelled_and_keep_their_signs():
    rng = np.random.default_rng(1)
    betas = np.tile(np.repeat([1.0, -1.0], 14), (400, 1))
    betas[200:, :4] += 1
    betas[:200, -4:] -= 1
    X = pd.DataFrame(betas * rng.normal(size=(400, 1)) + rng.normal(size=(400, 28)))
    detector = FactorLoadingBreakDetector().fit(X.add_prefix("s") * 10)
    before, after = detector.get_loadings(0), detector.get_loadings()
    assert (before.index[0], before.columns[0]) == ("s0", "factor0")
    assert_allclose(after, detector.regime_loadings_[1])
    sign = np.sign(before.iloc[5, 0])
    for loadings, row in (before, 0), (after, -1):
        assert_allclose(sign * loadings["factor0"], 10 * betas[row], atol=4)


@pytest.mark.slow
def test_rare_events_do_not_decide_which_segments_merge():
    states, scores = np.repeat([0, 1, 0, 2, 1, 0], 80), []
    for seed in range(4):
        factors, loadings, noise = panels.parts(seed, 480, 30)
        rng = np.random.default_rng([seed, 1])
        X = np.einsum(
            "tr,trn->tn", factors, loadings + rng.normal(0, 0.7, (3, 2, 30))[states]
        )
        X += noise
        X[:, :3] = rng.random((480, 3)) < 0.015
        found = FactorLoadingBreakDetector(n_regimes=3, trim=40, n_draws=99).fit(X)
        scores.append(adjusted_rand_score(states, found.labels_))
    assert min(scores) > 0.9
