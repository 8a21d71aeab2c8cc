"""Single rows: as dicts, at any hour, far out, and which way they went."""

import tracemalloc

import numpy as np
import pandas as pd
import panels
import pytest
from pandas.testing import assert_frame_equal

from skbreak import FactorBreakMonitor

DAYS = pd.date_range("2021", periods=260, name="day")
X = pd.DataFrame(panels.stable(0, 260, 24), DAYS).add_prefix("s")


def fit(training=X[:200]):
    return FactorBreakMonitor(2, n_draws=199).fit(training)


def test_dicts_are_matched_by_name_and_a_missing_key_is_a_gap():
    rows = X[200:204].iloc[:, ::-1].reset_index().to_dict("records")
    del rows[1]["s3"]
    rows[2]["s5"] = None
    expected = X[200:204].copy()
    expected.iloc[1, 3] = expected.iloc[2, 5] = np.nan
    found = fit().update(rows[0]).update(rows[1:])
    assert_frame_equal(found.history_, fit().update(expected).history_)


@pytest.mark.parametrize(
    "row, message",
    [
        ({"s1": 0.0, "typo": 1.0}, "no fitted series: 'typo'"),
        ({"s1": [0, 1]}, "one row"),
    ],
)
def test_a_dict_that_is_no_row_is_refused(row, message):
    with pytest.raises(ValueError, match=message):
        fit().update(row)


@pytest.mark.parametrize("zone", [None, "UTC", "Australia/Lord_Howe", "America/Havana"])
def test_one_row_a_day_may_come_at_any_hour(zone):
    hours = pd.to_timedelta(np.random.default_rng(0).uniform(3, 24, 60), unit="h")
    hours = hours.where(np.arange(60) % 3 > 0, pd.Timedelta("23:59:00"))
    times = (DAYS[:200] + pd.Timedelta("5h")).append(DAYS[200:] + hours)
    dated = X.set_axis(
        times.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
    )
    assert len(fit(dated[:200]).update(dated[200:]).history_) == 60


@pytest.mark.parametrize("seed", range(3))
def test_one_row_far_out_alarms_at_once_though_another_factor_has_been_wild(seed):
    factors, loadings, noise = panels.parts(seed, 301, 40, 3)
    factors[[50, 150, 250], 2], factors[300, 0] = [9, -9, 9], -11
    rows = factors * [3, 2, 1] @ loadings + noise
    alarms = (
        FactorBreakMonitor(3, n_draws=199).fit(rows[:300]).update(rows[300]).alarms_
    )
    assert alarms[["raised", "cause", "direction"]].to_numpy().tolist() == [
        [300, "factors", "up"]
    ]


def changed(name):
    factors, loadings, noise = panels.parts(0, 260, 24)
    later = slice(210, None)
    part = {"factors": factors, "noise": noise, "series": noise[:, 3]}[name.split()[0]]
    how, size = name.split()[1], float(name.split()[2])
    part[later] = part[later] * size if how == "times" else part[later] + size
    return factors @ loadings + noise


@pytest.mark.parametrize(
    "name, direction",
    [
        ("factors times 4", "up"),
        ("factors times 0.05", "down"),
        ("noise times 0.3", "down"),
        ("noise times 1.6", "up"),
        ("series plus 4", "up"),
        ("series plus -4", "down"),
    ],
)
def test_an_alarm_says_which_way(name, direction):
    rows = changed(name)
    monitor = fit(rows[:200]).update(rows[200:])
    assert monitor.alarms_.loc[0, ["cause", "direction"]].tolist() == [
        name.split()[0],
        direction,
    ]
    assert f"{name.split()[0]} {direction}" in monitor.summary()


def test_a_stuck_series_goes_down_and_new_loadings_go_no_way():
    stuck = X[200:].assign(s3=0.5)
    assert fit().update(stuck).alarms_["direction"][0] == "down"
    assert fit().update(X[200:] * np.tile([1, -1], 12)).alarms_["direction"][0] is None


@pytest.mark.slow
def test_a_wide_fit_takes_under_four_times_its_input():
    wide = np.random.default_rng(0).standard_normal((300, 20_000), dtype="f4")
    tracemalloc.start()
    fit(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * wide.nbytes


@pytest.mark.parametrize("wildest, low, high", [(1, 9, 9), (6, 10, 14)])
def test_the_limit_of_one_row_is_far_beyond_the_training(wildest, low, high):
    factors, loadings, noise = panels.parts(0, 200, 24, 1)
    factors = np.sign(factors)
    factors[100] = wildest
    monitor = FactorBreakMonitor(1, n_draws=199).fit(factors @ loadings + noise / 4)
    assert low <= monitor._tracker().limits.extremes.item() <= high
