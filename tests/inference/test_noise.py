import numpy as np
import pandas as pd
import panels
import pytest
from scipy.special import logsumexp

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._inference.noise import own_change_paths, pooled_evidence
from skbreak.plotting import plot_regimes, plot_test

SHAPE = {"T": 160, "N": 20}


def run(X, n_draws=19):
    return break_test(X, statistic="noise", n_draws=n_draws)


def changed(seed, step=0.0, growth=1.0):
    factors, loadings, noise = panels.parts(seed, **SHAPE)
    noise[70:, 0] += step * np.sqrt(2)
    noise[70:, 1:4] *= growth
    return factors @ loadings + noise


def late_starts(seed):
    X = panels.stable(seed, **SHAPE)
    X[:60, 8:] = np.nan
    return X


def test_the_pooled_evidence_is_that_of_a_mixture():
    ratios = np.array([0.3, 2.0, 40.0, 9.0, 3000.0])
    expected = 2 * sum(logsumexp([0, r / 2], b=[1, 1 / 5]) for r in ratios)
    assert pooled_evidence(ratios) == pytest.approx(expected)


def test_the_dates_evidence_is_close_to_a_gaussian_likelihood_ratio():
    x = np.random.default_rng(0).standard_normal(600) * np.repeat([0.6, 1.3], 300)
    expected = 600 * np.log(x.var()) - 300 * np.log(x[:300].var() * x[300:].var())
    assert own_change_paths(x[:, None])[300, 0] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: panels.scaled(seed, 80, 2, **SHAPE),
        changed,
        late_starts,
    ],
)
def test_steady_noise_seldom_rejects(draw):
    pvalues = np.array([panels.pvalue(draw(s), "noise", n_draws=19) for s in range(60)])
    assert np.sum(pvalues <= 0.05) <= 6
    assert 0.4 < pvalues.mean() < 0.75


@pytest.mark.parametrize(
    "change", [{"step": 3}, {"growth": 5}, {"growth": 0.1}], ids=str
)
@pytest.mark.parametrize("statistic", ["all", *panels.slow("noise")])
def test_a_change_in_a_few_series_is_dated_and_named(change, statistic):
    detector, n_right = FactorLoadingBreakDetector(statistic=statistic, n_draws=99), 0
    for seed in range(5):
        breaks = detector.fit(changed(seed, **change)).breaks_
        n_right += "noise" in set(breaks["kind"][abs(breaks["position"] - 70) <= 5])
    assert n_right >= 4


def test_a_small_change_in_every_series_is_found():
    tests = [run(panels.scaled(seed, 80, noise=1.4, **SHAPE)) for seed in range(10)]
    assert sum(test.pvalue <= 0.05 for test in tests) >= 8


def test_order_units_and_signs_of_the_columns_change_nothing():
    X, rng = changed(0, step=1), np.random.default_rng(0)
    units = rng.choice([-1, 1], 20) * 10 ** rng.uniform(-6, 6, 20)
    clean, mixed = run(X, 99), run((X * units + units)[:, rng.permutation(20)], 99)
    assert mixed.statistic == pytest.approx(clean.statistic, rel=1e-4)
    assert (mixed.pvalue, *mixed.breakpoints) == (clean.pvalue, *clean.breakpoints)


def test_the_results_can_be_read_and_drawn():
    detector = FactorLoadingBreakDetector(statistic="all", n_draws=199).fit(
        changed(0, 4)
    )
    assert detector.tests_.index.tolist() == ["lr", "noise", "loadings", "mean"]
    assert "noise test" in detector.summary()
    legend = plot_regimes(detector).get_legend()
    assert "noise" in [text.get_text() for text in legend.get_texts()]
    test = run(changed(0, 4))
    assert "own part" in test.summary()
    assert plot_test(test).lines[0].get_ydata().max() == test.statistic


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda X: break_test(X, statistic="all", n_breaks=2), "runs one test"),
        (
            lambda X: break_test(X, statistic="noise", n_breaks=2),
            "'noise' does not have",
        ),
        (lambda X: break_test(X, "passthrough", statistic="noise"), "no residuals"),
        (
            lambda X: break_test(X, statistic="noise", calibration="gaussian"),
            "no limit",
        ),
        (lambda X: break_test(X[:20], statistic="noise"), "at least 32"),
        (
            FactorLoadingBreakDetector(statistic="all", n_breaks="ic").fit,
            "runs one test",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(panel, call, message):
    with pytest.raises(ValueError, match=message):
        call(panel)


def test_real_rows_both_ways(macro):
    shuffles = [panels.shuffled(macro[:, ::3], seed, 200) for seed in range(20)]
    assert sum(run(X).pvalue <= 0.05 for X in shuffles) <= 2
    for X in shuffles[:3]:
        X[90:, 5] += 3 * X[:, 5].std()
        test = run(X)
        assert test.pvalue == 0.05
        assert panels.is_near(test.breakpoints, [90], 5)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [0, 4, 11, 14])
def test_the_plants_faults_are_dated(shared, fault):
    X = pd.read_csv(shared / f"data/tennessee_eastman/d{fault:02}_te.csv", index_col=0)
    found = FactorLoadingBreakDetector(statistic="all", n_draws=199).fit(X).breakpoints_
    assert np.any(np.abs(found - 160) <= 10) if fault else len(found) == 0
