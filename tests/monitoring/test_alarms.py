"""A monitor that runs on: alarms clear, single series are watched, and it relearns."""

import pickle

import numpy as np
import pandas as pd
import panels
import pytest
from pandas.testing import assert_frame_equal

from skbreak import FactorBreakMonitor
from skbreak._monitoring.alarms import Alarm, Signs

DAYS = pd.date_range("2020", periods=700, name="day")


def watch(X, n_training=200, **options):
    # At this level, false alarms seldom get in the way.
    monitor = FactorBreakMonitor(2, **{"n_draws": 499, "alpha": 0.01} | options)
    return monitor.fit(X[:n_training]).update(X[n_training:])


@pytest.mark.parametrize(
    "spoil, most_delay",
    [
        (lambda x, noise: x + 3 * 2**0.5, 10),
        (lambda x, noise: x + 2 * noise, 20),
        (lambda x, noise: x[0], 20),
    ],
    ids=["steps", "grows noisy", "sticks"],
)
def test_one_faulty_series_is_named(spoil, most_delay):
    factors, loadings, noise = panels.parts(0, 280, 30)
    X = pd.DataFrame(factors @ loadings + noise).add_prefix("s")
    X.iloc[220:, 7] = spoil(X["s7"].to_numpy()[220:], noise[220:, 7])
    monitor = watch(X)
    (alarm,) = monitor.alarms_.itertuples()
    assert (alarm.cause, alarm.series, alarm.cleared) == ("series", ("s7",), pd.NA)
    assert 220 <= alarm.raised <= 220 + most_delay
    assert monitor.contributions().idxmax() == "s7"
    assert monitor.history_["series"].gt(1).idxmax() == monitor.alarm_


def test_a_bad_cell_clears_and_a_later_break_is_reported():
    X = pd.DataFrame(panels.shifted(0, 260, T=300), DAYS[:300])
    X.iloc[210, 3] = 1e6
    monitor = watch(X)
    first, second = monitor.alarms_.itertuples()
    assert (first.raised, first.cause, first.series) == (DAYS[210], "series", (3,))
    assert DAYS[230] <= first.cleared <= DAYS[250]
    assert (second.cause, second.cleared) == ("loadings", pd.NaT)
    assert DAYS[260] <= second.raised <= DAYS[265]
    assert (monitor.alarm_, monitor.cause_) == (DAYS[210], "series")
    assert monitor.contributions()[3] == 1


def test_a_lasting_fault_of_one_series_hides_no_break():
    X = panels.shifted(1, 260, T=300)
    X[210:, 0] = -999
    log = watch(X).alarms_
    assert log["cause"].tolist() == ["series", "loadings"]
    assert log["break_date"].tolist() == pytest.approx([210, 260], abs=2)


@pytest.fixture(scope="module")
def long_stream():
    X = np.vstack([panels.stable(seed, n) for seed, n in enumerate([250, 200, 250])])
    return pd.DataFrame(X, DAYS)


@pytest.mark.filterwarnings("error")
def test_relearning_reports_each_lasting_break_once(long_stream):
    monitor = watch(long_stream, relearn=80)
    days = monitor.alarms_[["raised", "break_date", "cleared"]].apply(DAYS.get_indexer)
    assert days["raised"].tolist() == pytest.approx([255, 455], abs=5)
    assert (days["cleared"] - days["break_date"]).tolist() == [79, 79]
    assert len(monitor.history_) == 500
    assert monitor.score(long_stream[600:]) > monitor.score(long_stream[:200])


@pytest.mark.slow
def test_relearning_is_the_same_by_row_by_batch_and_across_a_pickle(long_stream):
    whole = watch(long_stream[:400], relearn=80)
    pieces = watch(long_stream[:240], relearn=80)
    for start, stop in [
        (240, 320),
        *((row, row + 1) for row in range(320, 340)),
        (340, 400),
    ]:
        pieces = pickle.loads(pickle.dumps(pieces.update(long_stream[start:stop])))
    assert_frame_equal(pieces.history_, whole.history_, check_exact=True)
    assert_frame_equal(pieces.alarms_, whole.alarms_)
    assert pieces.summary() == whole.summary()


@pytest.mark.parametrize(
    "ratios, has_cleared",
    [
        ([0.4] * 19, False),
        ([0.4] * 20, True),
        ([0.9] * 50, False),
        ([0.9] * 19 + [0.4], True),
    ],
)
def test_an_alarm_clears_only_well_below_its_limit(ratios, has_cleared):
    alarm, none = Alarm(0, 0, "factors", np.zeros(1), np.zeros(1)), np.zeros(1)
    for row, ratio in enumerate(ratios, 1):
        signs = Signs(
            row, none + ratio, "factors", 0, none, none, none == 0, np.ones_like, None
        )
        alarm = alarm.after(signs)
    assert alarm.has_cleared == has_cleared


def test_only_the_logs_grow():
    X = panels.stable(0, 600, 100)
    monitor = watch(X[:300], relearn=50)
    before = len(pickle.dumps(monitor))
    assert len(pickle.dumps(monitor.update(X[300:]))) - before < 300 * 100


def test_rows_that_teach_nothing_leave_the_model():
    X = panels.scaled(0, 210, factors=5, noise=5, T=245)
    X[215:238] = np.nan
    with pytest.warns(UserWarning, match="too few of those rows|No row could be read"):
        monitor = watch(X, relearn=30)
    assert "The old model stays" in monitor.notes_[-1]
    assert monitor.alarms_["cleared"].isna().all()
    assert np.array_equal(monitor.loadings_, watch(X[:201]).loadings_)


@pytest.mark.parametrize("relearn", [19, 2.5, True, "yes"])
def test_relearn_must_be_enough_rows(relearn):
    with pytest.raises((ValueError, TypeError), match="relearn"):
        watch(panels.stable(0), relearn=relearn)


def test_a_stuck_sensor_is_not_learned_as_normal():
    X = panels.stable(0, 520, 30)
    X[250:350, 3] = 1.5
    X[480:, 3] += 15
    stuck, step = watch(X, relearn=60).alarms_.itertuples()
    assert stuck.series == step.series == (3,)
    assert stuck.cleared >= 350 and 480 <= step.raised <= 483


def test_a_series_that_is_not_watched_stays_in_the_notes_until_it_is_again():
    X = np.vstack([panels.stable(0, 240, 30), panels.stable(1, 310, 30)])
    X[220:380, 3] = 1.5
    X[530:, 3] += 15
    with pytest.warns(UserWarning, match="Left out columns"):
        monitor = watch(X[:400], relearn=60)
    assert "not watched" in monitor.notes_[0] and "not watched" in monitor.summary()
    assert "not watched" not in monitor.update(X[400:]).summary()
    assert monitor.alarms_["series"].iloc[-1] == (3,)


def test_a_crash_is_not_learned_as_normal():
    X = np.vstack([panels.stable(0, 220, 30), panels.stable(1, 140, 30)])
    X[220:230] *= 8
    X[330:] *= 2
    monitor = watch(X, relearn=80)
    assert 330 <= monitor.alarms_["raised"].iloc[-1] <= 335
    assert any("Episodes were set aside (22" in note for note in monitor.notes_)


def test_training_sets_episodes_aside():
    X = panels.crashed(panels.stable(0, 230, 30), 90)
    blank = X.copy()
    blank[90:93] = np.nan
    assert_frame_equal(watch(X).history_, watch(blank).history_)


def test_any_alarm_can_be_explained_and_the_summary_takes_the_one_that_stands():
    X = panels.stable(0, 300, 30)
    X[210, 3] = X[245, 5] = 100
    monitor = watch(X[:249])
    assert "add most to the alarm of 245" in monitor.summary()
    monitor.update(X[249:])
    assert [monitor.contributions(alarm=i).idxmax() for i in (0, 1, -1)] == [3, 5, 5]
    assert monitor.alarms_["cleared"].notna().all()
    assert "add most to the alarm of 245" in monitor.summary()
    with pytest.raises(ValueError, match="alarm must be an integer from -2 to 1"):
        monitor.contributions(2)


def test_the_horizon_is_noted_during_an_alarm():
    X = panels.stable(0, 230, 30)
    X[215, 3] = 100
    with pytest.warns(UserWarning, match="More than horizon=20") as caught:
        assert len(watch(X, horizon=20).notes_) == len(caught) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_restless_shares_seldom_blame_the_loadings():
    causes = []
    for seed in range(30):
        shocks = np.random.default_rng([seed, 7]).standard_t(4, (300, 31)) / 2**0.5
        shocks = panels.garch(shocks, 0.08, 0.9)
        monitor = FactorBreakMonitor(n_draws=199).fit(
            (X := shocks[:, :1] + shocks[:, 1:])[:200]
        )
        causes.append(monitor.update(X[200:]).cause_)
    assert causes.count("loadings") <= 3
