"""Chen, Dolado and Gonzalo's statistics, against regressions in statsmodels."""

import numpy as np
import panels
import pytest
from statsmodels.api import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test


def literal_wald(y, X, k):
    fits = [
        OLS(y[rows], X[rows]).fit(cov_type="HAC", cov_kwds={"maxlags": None})
        for rows in (slice(k), slice(k, None))
    ]
    change = fits[1].params - fits[0].params
    return change @ np.linalg.solve(fits[0].cov_params() + fits[1].cov_params(), change)


def literal_lm(y, X, k):
    scores, share = X * OLS(y, X).fit().resid[:, None], k / len(y)
    total = scores[:k].sum(axis=0)
    return total @ np.linalg.solve(S_hac_simple(scores), total) / (share * (1 - share))


@pytest.mark.parametrize(
    "name, literal", [("cdg_wald", literal_wald), ("cdg_lm", literal_lm)]
)
@pytest.mark.parametrize("source", ["panel", "correlated columns"])
def test_the_path_is_a_literal_regression(name, literal, source):
    X, n_factors = panels.shifted(0, 60, T=150), 4
    factors = PCAFactorExtractor(n_factors).fit_transform(X)
    if source != "panel":
        X, n_factors = X[:, :3], "passthrough"
        factors = X - X.mean(axis=0)
    options = {"statistic": name, "calibration": "asymptotic"}
    path = break_test(X, n_factors, **options).path
    expected = [literal(factors[:, 0], factors[:, 1:], k) for k in path.index]
    assert path.to_numpy() == pytest.approx(expected, 1e-6)
    assert break_test(X, n_factors, date=70, **options).statistic == pytest.approx(
        path[70]
    )


@pytest.mark.parametrize("name", ["cdg_lm", "cdg_wald"])
def test_the_limit_has_one_degree_of_freedom_fewer_than_factors(name):
    result = break_test(panels.stable(0), 3, statistic=name, calibration="asymptotic")
    # Andrews (2003): two restrictions, a trim of 0.15.
    assert result.critical_value(0.05) == pytest.approx(11.72, rel=0.04)


@pytest.mark.slow
def test_size():
    rng = np.random.default_rng(0)
    options = {"statistic": "cdg_lm", "calibration": "asymptotic", "date": 100}
    pvalues = [
        break_test(rng.normal(size=(200, 3)), **options).pvalue for _ in range(500)
    ]
    assert 0.02 <= np.mean(np.array(pvalues) <= 0.05) <= 0.08


@pytest.mark.parametrize("name", ["cdg_lm", "cdg_wald"])
def test_a_detector_finds_the_break(name, panel):
    detector = FactorLoadingBreakDetector(statistic=name, n_draws=99).fit(panel)
    assert panels.is_near(detector.breakpoints_, [60])


def test_one_factor_has_no_regression(panel):
    with pytest.raises(ValueError, match="n_factors to 2"):
        break_test(panel, 1, statistic="cdg_lm")
    with pytest.warns(UserWarning, match="n_factors to 2"):
        assert (
            FactorLoadingBreakDetector(1, statistic="cdg_wald").fit(panel).n_breaks_
            == 0
        )
