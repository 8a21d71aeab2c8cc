import numpy as np
import pandas as pd
import panels
import pytest
from scipy import stats

from skbreak import PCAFactorExtractor, break_test
from skbreak._resampling import asymptotic
from skbreak._resampling.draws import DrawPlan, make_draws
from skbreak.datasets import make_factor_panel


def gaussian(r, n_draws, **options):
    G = np.random.default_rng(0).standard_normal((200, r))
    return break_test(
        G, "passthrough", calibration="gaussian", n_draws=n_draws, **options
    )


@pytest.mark.parametrize("r, expected", [(1, 8.68), (2, 14.13), (3, 20.24)])
def test_a_few_of_andrews_critical_values(r, expected):
    assert gaussian(r, 30_000).critical_value(0.05) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("r", [1, 3, *panels.slow(2, 4)])
@pytest.mark.parametrize("trim", [0.05, 0.15, 0.3])
def test_andrews_table(shared, r, trim):
    table = pd.read_csv(shared / "reference/andrews_2003.csv", index_col=0)
    result = gaussian(r, 50_000, trim=trim)
    for level in (90, 95, 99):
        expected = table.loc[trim, f"{r * (r + 1) // 2}-{level}"]
        assert result.critical_value(1 - level / 100) == pytest.approx(
            expected, rel=0.03
        )


@pytest.mark.parametrize("r", [2, *panels.slow(1, 3)])
@pytest.mark.parametrize("n_breaks", [2, 3, 4, 5, "udmax", "wdmax"])
def test_bai_and_perrons_table(shared, r, n_breaks):
    table = pd.read_csv(shared / "reference/bai_perron_2003.csv")
    table = table[(table["trim"] == 0.15) & (table["q"] == r * (r + 1) // 2)]
    table = table[table["alpha"] == 0.05].set_index("test")
    if isinstance(n_breaks, int):
        expected = (
            n_breaks * table.set_index("n_breaks").loc[n_breaks, "critical_value"]
        )
    else:
        expected = table.loc[n_breaks[:2].upper() + "max", "critical_value"]
    result = gaussian(r, None, n_breaks=n_breaks)
    assert result.critical_value(0.05) == pytest.approx(expected, rel=0.04)


def test_the_untrimmed_limit_is_kolmogorovs():
    draws = make_draws(
        asymptotic.one_break_limit(np.ones(1), None), DrawPlan(40_000, 0)
    )
    # A grid of n steps lowers the supremum of a bridge by 0.5826 / sqrt(n).
    expected = (stats.kstwobign.isf([0.5, 0.1, 0.05]) - 0.5826 / np.sqrt(2000)) ** 2
    np.testing.assert_allclose(
        np.quantile(draws, [0.5, 0.9, 0.95]), expected, rtol=0.025
    )


@pytest.mark.slow
def test_unequal_weights_match_the_papers_own_simulation():
    weights, p = np.array([3.0, 1.0, 0.2]), np.arange(1, 2001) / 2000
    W = np.random.default_rng(0).standard_normal((3000, 3, 2000)).cumsum(-1) / np.sqrt(
        2000
    )
    inside = slice(299, 1700)
    paths = (weights @ (W - p * W[..., -1:]) ** 2)[:, inside] / (p * (1 - p))[inside]
    for sampler in (
        asymptotic.one_break_limit(weights, 0.15),
        asymptotic.joint_limit(weights, 0.15, 1),
    ):
        draws = make_draws(sampler, DrawPlan(3000, 0))[:, 0]
        assert stats.ks_2samp(draws, paths.max(axis=1)).pvalue > 0.001


def test_a_single_candidate_gives_the_chi_squared_law():
    result = gaussian(2, 30_000, trim=100)
    assert result.critical_value(0.05) == pytest.approx(
        stats.chi2.isf(0.05, 3), rel=0.03
    )


def test_the_cache_changes_no_result(panel):
    asymptotic._remembered_bridges.cache_clear()
    cold = break_test(panel, calibration="asymptotic")
    break_test(panel[::-1] ** 3, cold.n_factors, calibration="asymptotic")
    assert asymptotic._remembered_bridges.cache_info().hits > 0
    assert (
        break_test(panel, calibration="asymptotic").critical_value()
        == cold.critical_value()
    )


@pytest.mark.slow
def test_the_hac_estimate_absorbs_the_dependence_that_fools_the_gaussian_limit():
    rates = dict.fromkeys(["asymptotic", "gaussian"], 0)
    for seed in range(100):
        X, _ = make_factor_panel(300, 40, 2, kind="none", rho=0.6, random_state=seed)
        G = PCAFactorExtractor().fit_transform(X)
        for name in rates:
            rates[name] += (panels.pvalue(G, calibration=name) <= 0.05) / 100
    assert 0.01 <= rates["asymptotic"] <= 0.1
    assert rates["gaussian"] > 0.25


@pytest.mark.slow
def test_lr_mean_keeps_its_size_on_persistent_factors():
    design = {"kind": "none", "rho": 0.5}
    drawn = (make_factor_panel(100, **design, random_state=s)[0] for s in range(300))
    options = {"statistic": "lr_mean", "calibration": "asymptotic", "trim": 0.3}
    assert np.mean([panels.pvalue(X, **options) <= 0.05 for X in drawn]) <= 0.09
