import literal
import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, _arrays, break_test
from skbreak._costs.scores import mean_long_run_variance
from skbreak.datasets import make_factor_panel

WALD_TYPES = ["wald", "lm", "wald_mean", "weighted_wald_mean"]


@pytest.fixture
def G():
    X, _ = make_factor_panel(130, 40, 2, rho=0.6, random_state=0)
    return PCAFactorExtractor(3).fit_transform(X)


def path_of(G, statistic):
    return break_test(G, statistic=statistic, calibration="asymptotic").path


@pytest.mark.parametrize("statistic", ["wald", "lm"])
@pytest.mark.parametrize("values_per_step", [2**21, 300])
def test_han_and_inoue_match_a_literal_loop(G, statistic, values_per_step, monkeypatch):
    monkeypatch.setattr(_arrays, "_BLOCK_VALUES", values_per_step)
    path = path_of(G, statistic)
    assert_allclose(
        path, [literal.han_inoue(G, k, statistic == "wald") for k in path.index]
    )


def test_wald_mean_matches_a_literal_loop(G):
    path = path_of(G, "wald_mean")
    assert_allclose(path, [literal.wald_mean(G, k) for k in path.index])


def test_weighted_wald_is_weighted_and_untrimmed(G):
    path = path_of(G, "weighted_wald_mean")
    k = np.arange(4, 127)
    assert path.index.tolist() == k.tolist()
    assert_allclose(path, [literal.wald_mean(G, j) for j in k] * k * (130 - k) / 130**2)


@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
def test_weights_of_the_limit_are_the_eigenvalues_of_the_papers_hac(G, statistic):
    options = {
        "statistic": statistic,
        "calibration": "asymptotic",
        "standardize": False,
    }
    scores = literal.gaussian_scores(G, statistic == "lr_mean")
    expected = np.linalg.eigvalsh(
        literal.hac(scores, literal.trace_lag(G, statistic == "lr_mean"))
    )[::-1]
    weights = panels.examine(G, **options).factor_test.weights
    assert_allclose(weights, expected[: len(weights)])
    assert_allclose(expected[len(weights) :], 0, atol=1e-12)


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.8])
def test_mean_long_run_variance_is_that_of_an_autoregression(rho):
    shocks = np.random.default_rng(0).standard_normal((20_000, 3))
    factors = literal.factors(lfilter([1], [1, -rho], shocks, axis=0), 3)
    expected = (1 + rho**2) / (1 - rho**2)
    assert mean_long_run_variance(factors, False) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("statistic", WALD_TYPES)
def test_too_few_rows_for_the_variance_is_explained(panel, statistic):
    with pytest.raises(ValueError, match=r"too few rows.*at least \d+.*not singular"):
        break_test(panel[:50], 8, statistic=statistic)
    with pytest.warns(UserWarning, match="not singular"):
        assert (
            FactorLoadingBreakDetector(8, statistic=statistic).fit(panel[:50]).n_breaks_
            == 0
        )


@pytest.mark.parametrize("statistic", WALD_TYPES)
def test_collinear_scores_are_explained(statistic):
    signs = np.tile([1.0, -1.0], 50)[:, None]
    with pytest.raises(ValueError, match=r"singular.*statistic='lr'"):
        break_test(signs, statistic=statistic)
