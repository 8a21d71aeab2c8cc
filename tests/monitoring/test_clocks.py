"""One row a day stays one row a day when the clocks change."""

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorBreakMonitor

ZONES = [
    "Europe/London",
    "Europe/Berlin",
    "America/New_York",
    "Australia/Sydney",
    "Asia/Tokyo",
]
HOLDERS = {
    "zone": lambda days: days,
    "text": lambda days: days.astype(str),
    "utc": lambda days: days.tz_convert("UTC"),
    "naive": lambda days: days.tz_localize(None),
}
N_TRAINING, N_DAYS = 100, 1195
VALUES = np.vstack([panels.stable(0, 500, 8, 1), panels.stable(1, N_DAYS - 500, 8, 1)])


def fit(X):
    return FactorBreakMonitor(1, n_draws=199, relearn=150).fit(X[:N_TRAINING])


@pytest.fixture(scope="module")
def expected():
    return fit(VALUES).update(VALUES[N_TRAINING:])


def check(monitor, expected, days, holder):
    seen, n_rows = monitor.history_.index, len(monitor.history_)
    np.testing.assert_allclose(monitor.history_, expected.history_[:n_rows], atol=1e-6)
    own = days[N_TRAINING:][:n_rows]
    assert (seen == (own.tz_localize(None) if holder == "naive" else own)).all()
    if holder != "utc":
        assert (seen.date == own.date).all()


@pytest.mark.parametrize("zone", [ZONES[0], *panels.slow(*ZONES[1:])])
@pytest.mark.parametrize("holder", HOLDERS)
def test_the_first_change_of_the_clocks(expected, zone, holder):
    days = pd.date_range("2021-11-15", periods=150, tz=zone)
    X = pd.DataFrame(VALUES[:150], HOLDERS[holder](days))
    single = fit(X).update(X[N_TRAINING:115])
    for _, row in X[115:].iterrows():
        single.update(row)
    for monitor in single, fit(X).update(X[N_TRAINING:]):
        check(monitor, expected, days, holder)
    for hours in 0, 9:
        again = HOLDERS[holder](days[-1:] + pd.Timedelta(hours=hours))
        is_next_day = holder == "utc" and again[0].date() != X.index[-1].date()
        if not is_next_day:  # a row of its own day is accepted at any hour
            with pytest.raises(ValueError, match="once"):
                single.update(X[-1:].set_axis(again))


@pytest.mark.parametrize("zone, holder", [(ZONES[1], "text"), (ZONES[0], "utc")])
@pytest.mark.slow
def test_three_years(expected, zone, holder):
    days = pd.date_range("2021-11-15", periods=N_DAYS, tz=zone)
    X = pd.DataFrame(VALUES, HOLDERS[holder](days))
    monitor = fit(X)
    for start in range(N_TRAINING, N_DAYS, 45):
        monitor.update(X[start : start + 45])
    check(monitor, expected, days, holder)
    assert (monitor.alarms_["raised"] == days[expected.alarms_["raised"]]).all()
