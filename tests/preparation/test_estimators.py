"""The detector, the test and the monitor on raw series: no false change, and none hidden."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
import raw
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skbreak import (
    FactorBreakMonitor,
    FactorLoadingBreakDetector,
    break_test,
    plotting,
)
from skbreak.metrics import regime_log_likelihood

TIME = np.arange(400)[:, None]


def stable(seed=0, T=400):
    return panels.stable(seed, T, 20)


def shifted(seed=0, at=200, T=400):
    return panels.shifted(seed, at, size=2, T=T, N=20)


def detector(**options):
    return FactorLoadingBreakDetector(**{"n_draws": 199} | options)


def monitor(**options):
    return FactorBreakMonitor(**{"n_draws": 199, "horizon": 100} | options)


@pytest.mark.parametrize("form", raw.FORMS)
def test_a_form_makes_no_break_and_hides_no_change_in_the_loadings(form):
    assert panels.n_broken(form(stable(seed)) for seed in range(5)) <= 1
    found = [panels.dates(form(shifted(seed))) for seed in range(3)]
    assert sum(panels.is_near(dates, [200], 8) for dates in found) >= 2


@pytest.mark.parametrize("form", [raw.trend, raw.growth, raw.weekly, raw.averaged])
def test_a_step_in_the_means_is_not_hidden(form):
    X = stable() + 4 * (TIME >= 150) * np.random.default_rng(0).normal(size=20)
    found = detector().fit(form(X))
    assert panels.is_near(found.breakpoints_, [150], 6)
    assert found.breaks_["kind"].tolist() == ["mean_shift"]


def test_a_jump_of_series_that_wander_is_a_shift_in_their_means():
    X = raw.levels(stable()) + 80 * (TIME >= 150) * (np.arange(20) < 10)
    found = detector().fit(X)
    assert found.breaks_[["position", "kind", "pace"]].values.tolist() == [
        [150, "mean_shift", "sharp"]
    ]
    is_flagged = found.series_changes(X)["adjusted_pvalue"] <= 0.05
    assert is_flagged.tolist() == [True] * 10 + [False] * 10
    assert found.episodes_.empty


def test_a_turn_is_a_change_of_trend():
    X = raw.trend(stable()) + 0.1 * np.maximum(TIME - 250, 0) * (np.arange(20) < 10)
    found = detector().fit(X)
    (row,) = found.breaks_.itertuples()
    assert row.kind == "trend" and row.lower <= 250 <= row.upper < row.lower + 60
    is_flagged = found.series_changes(X)["adjusted_pvalue"] <= 0.05
    assert is_flagged[:10].all() and is_flagged[10:].sum() <= 1
    assert "The trends changed their slopes" in found.summary()
    plotting.plot_regimes(found)
    plt.close("all")


@pytest.mark.slow
def test_short_oscillating_series_seldom_get_a_break():
    some = (panels.stable(seed, 170, 40) for seed in range(40))
    some = (lfilter([1], [1, -1.8, 0.9], X, axis=0)[50:] for X in some)
    assert panels.n_broken(some) <= 5


def test_the_preparers_output_is_what_was_tested():
    prices = raw.prices(shifted())
    found = detector().fit(prices)
    again = detector(prepare=None).fit(found.preparer_.transform(prices))
    assert_array_equal(found.breakpoints_, again.breakpoints_)
    assert_allclose(found.get_covariance(), again.get_covariance())
    assert "logarithms of 20 series; differences of 20" in " ".join(
        found.summary().split()
    )
    assert "Prepared" not in again.summary()


def test_the_test_of_prices_is_that_of_their_returns():
    prices = raw.prices(shifted())
    returns = np.log(prices).diff()[1:]
    for options in {}, {"date": "2001-07-20"}:
        ours, expected = (
            break_test(X, n_draws=99, **options) for X in (prices, returns)
        )
        assert ours.statistic == pytest.approx(expected.statistic)
    assert break_test(
        prices, prepare=None, n_draws=99, statistic="lr"
    ).statistic != pytest.approx(
        break_test(prices, n_draws=99, statistic="lr").statistic
    )


@pytest.mark.parametrize(
    "folds", [TimeSeriesSplit(2), KFold(3, shuffle=True, random_state=0)]
)
@pytest.mark.parametrize("form", [raw.prices, raw.growth, raw.weekly])
def test_held_out_rows_score_as_those_of_the_stationary_panel_do(form, folds):
    X = stable(0, 600)
    ours, expected = (
        cross_val_score(detector(n_factors=2), each, cv=folds, error_score="raise")
        for each in (form(X), raw.dated(X))
    )
    assert_allclose(ours, expected, rtol=0.3)


@pytest.mark.parametrize("assign", ["likelihood", "filter"])
def test_later_prices_are_assigned_by_their_returns(assign):
    X = shifted(0, 150, 300)
    prices = raw.prices(np.vstack([X, X[:100]]))
    found = detector(assign=assign).fit(prices[:300])
    assert np.mean(found.predict(prices[300:]) == 0) > 0.8
    assert found.predict(prices[300:301]).shape == (1,)
    assert np.isfinite(regime_log_likelihood(found, prices[300:]))


@pytest.mark.parametrize("output", ["append", "interactions"])
def test_the_next_model_gets_no_gap_from_a_difference(output):
    prices, y = raw.prices(shifted()), np.arange(400.0)
    model = make_pipeline(detector(output=output), Ridge()).fit(prices[:300], y[:300])
    assert np.isfinite(model.predict(prices[100:101])).all()
    if output == "append":
        assert_array_equal(model[0].transform(prices)[:, :20], prices)


def test_the_target_test_takes_the_series_as_the_model_sees_them():
    X = raw.levels(stable())
    found = detector(statistic="target").fit(X, X["s0"] + stable(1)[:, 0])
    assert raw.steps_taken(found.preparer_) == []
    with pytest.raises(ValueError, match="allows only 'gaps'"):
        detector(statistic="target", prepare=["difference"]).fit(X, X["s0"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name, prepare",
    [("ftse_64_prices.csv.gz", np.log), ("treasury_yields.csv", lambda X: X)],
)
def test_real_levels_segment_as_their_moves_do(shared, name, prepare):
    X = pd.read_csv(shared / "data" / name, index_col=0, parse_dates=True)
    ours = FactorLoadingBreakDetector().fit(X).labels_[1:]
    expected = FactorLoadingBreakDetector().fit(prepare(X).diff()[1:]).labels_
    assert expected.max() > 0
    assert adjusted_rand_score(ours, expected) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("form", raw.FORMS)
def test_the_monitor_is_quiet_on_a_form_and_raises_a_change_in_it(form):
    def alarms(X):
        return monitor().fit(X[:300]).update(X[300:]).alarms_

    assert sum(not alarms(form(stable(seed))).empty for seed in range(4)) <= 1
    assert not alarms(form(shifted(0, at=350))).empty


@pytest.mark.slow
@pytest.mark.parametrize("form", raw.FORMS)
def test_the_monitor_takes_rows_one_by_one_across_a_pickle(form):
    X = form(stable(0, 330))
    at_once = monitor().fit(X[:300]).update(X[300:])
    singly = monitor().fit(X[:300])
    for row in range(300, 330):
        singly = pickle.loads(pickle.dumps(singly)).update(X[row : row + 1])
    pd.testing.assert_frame_equal(singly.history_, at_once.history_)


@pytest.mark.slow
def test_a_trend_that_is_carried_far_raises_no_alarm():
    n_alarms = 0
    for seed in range(4):
        X = raw.trend(stable(seed, 700) / 2)
        n_alarms += not monitor(horizon=600).fit(X[:100]).update(X[100:]).alarms_.empty
    assert n_alarms <= 1


@pytest.mark.slow
def test_the_monitor_prepares_again_when_it_learns_again():
    X = raw.prices(shifted(0, at=320, T=600))
    watch = monitor(relearn=150, horizon=300).fit(X[:300]).update(X[300:])
    (raised,) = watch.alarms_["raised"]
    assert X.index[320] <= raised <= X.index[330]
    assert raw.steps_taken(watch.preparer_) == ["log", "difference"]


def test_a_series_that_sticks_in_new_rows_is_an_alarm():
    X = raw.weekly(stable())
    X.iloc[320:, 3] = X.iloc[320, 3]
    assert not monitor().fit(X[:300]).update(X[300:]).alarms_.empty
