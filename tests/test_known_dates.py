"""Dates that the user names."""

import numpy as np
import pandas as pd
import panels
import pytest
from scipy import stats
from sklearn.base import clone

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeRegressor,
    break_test,
)
from skbreak.datasets import make_factor_panel, read_fred

QUICK = {"calibration": "gaussian"}


@pytest.mark.parametrize("k", [9, 60, 112])
def test_lr_is_a_gaussian_likelihood_ratio_with_a_chi_squared_pvalue(k):
    X = panels.stable(0, 120, r=3)
    G = PCAFactorExtractor(3).fit_transform(X)
    expected = -sum(
        len(g) * np.linalg.slogdet(g.T @ g / len(g))[1] for g in (G[:k], G[k:])
    )
    result = break_test(X, 3, date=k, trim=0.45, **QUICK)
    assert result.statistic == pytest.approx(expected)
    assert result.pvalue == pytest.approx(stats.chi2.sf(expected, 6))
    assert result.critical_value(1e-6) == pytest.approx(stats.chi2.isf(1e-6, 6))
    assert result.path.to_dict() == {k: result.statistic}
    assert f"a change at {k}" in result.summary()


@pytest.mark.parametrize(
    "name",
    ["lr", "weighted_wald_mean", *panels.slow("lr_mean", "wald", "lm", "wald_mean")],
)
def test_the_calibrations_agree_on_gaussian_factors(name):
    G = np.random.default_rng(0).normal(size=(600, 2))
    results = [
        break_test(G, date=400, statistic=name, calibration=calibration, n_draws=399)
        for calibration in ("gaussian", "asymptotic", "bootstrap")
    ]
    assert results[0].statistic == pytest.approx(
        break_test(G, statistic=name, **QUICK).path[400]
    )
    medians = [result.critical_value(0.5) for result in results]
    assert medians == pytest.approx([medians[0]] * 3, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lr", "loadings"])
def test_size(name):
    def pvalue(seed):
        X = make_factor_panel(80, 15, 2, kind="none", rho=0.5, random_state=seed)[0]
        return break_test(X, 2, date=40, statistic=name, n_draws=19).pvalue

    assert 0.02 <= np.mean([pvalue(seed) <= 0.05 for seed in range(300)]) <= 0.09


@pytest.mark.parametrize(
    "name, X",
    [
        ("lr", panels.scaled(0, 185, factors=3)),
        ("loadings", panels.shifted(0, 185, 2)),
        ("noise", panels.scaled(0, 185, noise=2)),
    ],
)
def test_a_date_in_the_trimmed_rows_is_tested(name, X):
    assert break_test(X, date=185, statistic=name, n_draws=199).pvalue <= 0.02


@pytest.mark.parametrize(
    "index, date",
    [
        (lambda i: i, "2005-01"),
        (lambda i: i, "2005Q1"),
        (lambda i: i, "2005"),
        (lambda i: i, "2004-12-15"),
        (lambda i: i, pd.Period("2005Q1")),
        (lambda i: i, np.datetime64("2005-01-01")),
        (lambda i: i + pd.offsets.MonthEnd(), "2005-01"),
        (lambda i: i.to_period("M"), pd.Timestamp("2005-01-20")),
        (lambda i: i.tz_localize("Asia/Tokyo"), "2005-01"),
        (
            lambda i: i.tz_localize("Asia/Tokyo"),
            pd.Timestamp("2004-12-31 15:00", tz="UTC"),
        ),
        (lambda i: i.strftime("%Y-%m"), "Jan 2005"),
        (lambda i: pd.to_timedelta(range(120), "h"), "60h"),
        (lambda i: range(1900, 2020), 1960),
        (lambda i: range(500, 620), 560),
        (lambda i: [f"week {j}" for j in range(120)], "week 60"),
        (lambda i: [f"week {j}" for j in range(120)], 60),
    ],
)
def test_a_date_in_any_spelling(frame, index, date):
    X = frame.set_axis(index(frame.index))
    assert break_test(X, date=date, **QUICK).breakpoints.tolist() == [60]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"date": 60}, "cannot be read as a time"),
        ({"date": "spring"}, "cannot be read as a time"),
        ({"date": pd.NaT}, "cannot be read as a time"),
        ({"date": "1999"}, "no row on one side"),
        ({"date": "2010"}, "no row on one side"),
        ({"date": "2009-11"}, "regime of 2 usable rows"),
        ({"date": "2009-06", "statistic": "loadings"}, "too few rows on one side"),
        ({"date": ["2003", "2005"]}, "one date"),
        ({"date": "2005", "n_breaks": 2}, "one date"),
    ],
)
def test_a_wrong_date_is_explained(frame, options, message):
    with pytest.raises(ValueError, match=message):
        break_test(frame, **options)


@pytest.mark.parametrize("date", ["2005", 60.5, True, -10])
def test_an_array_takes_positions(panel, date):
    with pytest.raises(ValueError, match=r"no timeline|no row on one side"):
        break_test(panel, date=date, statistic="lr")


@pytest.mark.slow
def test_a_detector_keeps_and_tests_every_date(frame):
    dates = ["2009-01", "2005-01", "2002-07"]
    detector = FactorLoadingBreakDetector(dates=dates, trim=0.4).fit(frame[::-1])
    assert detector.breakpoints_.tolist() == [30, 60, 108]
    assert (detector.breaks_["pvalue"] <= 0.05).tolist() == [False, True, False]
    assert detector.predict(frame.iloc[[0, 30, 107, 108]]).tolist() == [0, 1, 2, 3]
    assert "No change is shown" in detector.summary()
    assert dates == ["2009-01", "2005-01", "2002-07"]
    other = clone(detector).set_params(trim=0.1).fit(frame)
    pd.testing.assert_frame_equal(other.breaks_, detector.breaks_)
    assert detector.sensitivity(frame)["position"].nunique() == 3


@pytest.mark.parametrize("name", ["lr", "loadings", "cdg_lm"])
def test_a_detector_with_one_test_agrees_with_the_function(name):
    X, options = panels.stable(0), {"statistic": name, "n_draws": 99}
    found = FactorLoadingBreakDetector(dates=[70], **options).fit(X).breaks_.iloc[0]
    result = break_test(X, date=70, **options)
    assert (found["statistic"], found["pvalue"]) == (result.statistic, result.pvalue)


def test_a_date_that_cannot_be_tested_is_kept(panel):
    detector = FactorLoadingBreakDetector(statistic="loadings", dates=[112]).fit(panel)
    assert detector.breaks_["pvalue"].isna().tolist() == [True]
    assert "Too few rows to test" in detector.summary()


def test_a_regime_model_takes_dates(frame):
    model = RegimeRegressor(decay=0).set_params(
        detector__dates=["2003"], detector__n_draws=19
    )
    assert model.fit(frame, frame["s0"]).detector_.breakpoints_.tolist() == [36]


def test_a_known_step_in_the_means_is_named():
    X = panels.stable(0)
    X[130:] += np.random.default_rng(1).normal(0, 1.5, 60)
    assert (
        FactorLoadingBreakDetector(dates=130).fit(X).breaks_["kind"][0] == "mean_shift"
    )


@pytest.mark.parametrize(
    "options",
    [{"n_breaks": 2}, {"pace": "sharp"}, {"max_breaks": 0}, {"dates": [60, 60]}],
)
def test_dates_leave_nothing_to_search(panel, options):
    with pytest.raises(ValueError, match=r"no search|one row"):
        FactorLoadingBreakDetector(**{"dates": [60]} | options).fit(panel)


@pytest.mark.parametrize("name", ["lr", "loadings"])
def test_real_rows_both_ways(macro, name):
    def rejects(X):
        return break_test(X, 3, date=100, statistic=name, n_draws=99).pvalue <= 0.05

    shuffles = [panels.shuffled(macro, seed, 200) for seed in range(20)]
    assert sum(map(rejects, shuffles)) <= 2
    flips = np.where(
        np.arange(200)[:, None] < 100, 1, np.resize([1, -1], macro.shape[1])
    )
    assert all(rejects((X - X.mean(axis=0)) * flips) for X in shuffles[:3])


@pytest.mark.slow
def test_the_great_moderation(shared):
    X = (
        read_fred(shared / "data/fred_qd_2025q2.csv")
        .loc["1959-07":"2008-09"]
        .dropna(axis=1)
    )
    found = FactorLoadingBreakDetector(4, dates=["1984Q1"]).fit(X).breaks_.iloc[0]
    assert found["loading_pvalue"] <= 0.05
    assert found["variance_ratio"] < 0.7


def test_a_date_pays_for_all_the_tests_that_try_it():
    X, options = panels.shifted(0, size=0.03), {"dates": [100], "n_draws": 199}
    found = FactorLoadingBreakDetector(**options).fit(X).breaks_.iloc[0]
    alone = FactorLoadingBreakDetector(statistic=found["test"], **options).fit(X)
    assert found["pvalue"] > 1.2 * alone.breaks_["pvalue"][0]
