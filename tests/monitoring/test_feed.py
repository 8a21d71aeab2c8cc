"""What a monitor says of its training rows, and of the rows that follow."""

import warnings

import numpy as np
import pandas as pd
import panels
import pytest
from scipy.signal import lfilter

from skbreak import FactorBreakMonitor


def fit(X, **options):
    return FactorBreakMonitor(**{"n_draws": 499, "alpha": 0.01} | options).fit(X)


@pytest.fixture(scope="module")
def X():
    return panels.stable(0, 260, 20)


@pytest.mark.parametrize(
    "cells, fill, message",
    [
        (np.s_[210:], lambda X: np.nan, "No row could be read for 20 rows, up to 229"),
        (np.s_[210:, 4], lambda X: np.nan, "No value has come for 20 rows.* 1 series"),
        (np.s_[210:213], lambda X: 0, "Row 210 holds the value 0 in 20 series"),
        (
            np.s_[210:213],
            lambda X: X[209],
            "Row 210 holds the values of the row before",
        ),
        (
            np.s_[210, 4],
            lambda X: X[:200, 4].mean(),
            "Row 210 holds a series' training mean",
        ),
    ],
)
def test_a_faulty_feed_is_a_warning_and_no_alarm(X, cells, fill, message):
    spoilt = X.copy()
    spoilt[cells] = fill(X)
    with pytest.warns(UserWarning, match=message):
        monitor = fit(X[:200]).update(spoilt[200:])
    assert len(monitor.notes_) == 1
    assert monitor.alarms_.empty


@pytest.mark.filterwarnings("error")
def test_gaps_and_ties_that_the_training_had_are_no_fault(X):
    X = X.round()
    X[np.arange(260) % 100 > 70, 0] = np.nan
    X[230:, 0] = np.nan
    assert not fit(X[:200]).update(X[200:]).notes_


def test_counts_are_read_as_numbers(X):
    counts = (10 * X).astype(int)
    monitors = [fit(Y[:200]).update(Y[200:]) for Y in (counts, counts.astype(float))]
    pd.testing.assert_frame_equal(*(monitor.history_ for monitor in monitors))


def test_young_series_are_not_watched(X):
    X = X.copy()
    X[:190, :3] = np.nan
    X[200:, :3] += 100
    with pytest.warns(UserWarning, match="3 series have too few rows"):
        assert fit(X[:200]).update(X[200:]).alarms_.empty


def test_too_few_grown_series_leave_no_limits(X):
    X = X[:200].copy()
    X[:190, 1:] = np.nan
    with pytest.warns(UserWarning, match="too few usable rows"):
        fit(X, n_factors=2)


def test_notes_say_where_rows_are_few_for_their_persistence(X):
    factors, loadings, noise = panels.parts(0, 1000, 20)
    slow = lfilter([0.19**0.5], [1, -0.9], factors, axis=0) @ loadings + noise
    assert "few for how slowly the factors move" in fit(slow[:100]).notes_[-1]
    assert not fit(slow).notes_
    wandering = pd.DataFrame(X).add_prefix("s")
    wandering["walk"] = noise[:260, 0].cumsum().cumsum()
    assert "'walk'. Fit on more rows" in fit(wandering, prepare=None).notes_[0]
    assert not fit(X).notes_


@pytest.mark.filterwarnings("error")
def test_a_long_fit_warns_at_once(X):
    with pytest.raises(UserWarning, match="This fit will take roughly"):
        FactorBreakMonitor(horizon=20_000, n_draws=500_000).fit(X)


@pytest.mark.parametrize(
    "again",
    [pd.to_datetime(["2016-08-31"]), pd.Index(["2016-08"]), pd.Index(["2016-08-15"])],
)
def test_a_period_cannot_come_twice(X, again):
    monitor = fit(pd.DataFrame(X[:200], pd.date_range("2000", periods=200, freq="MS")))
    with pytest.raises(ValueError, match="once"):
        monitor.update(pd.DataFrame(X[200:201], again))
    assert monitor.update(pd.DataFrame(X[:0])).history_.empty
    assert len(monitor.update(pd.DataFrame(X[200:201], ["2016-09-30"])).history_) == 1


def test_a_silent_series_stays_in_the_notes_until_it_returns(X):
    X = X.copy()
    X[205:240, 4] = np.nan
    with pytest.warns(UserWarning, match="No value has come"):
        monitor = fit(X[:200]).update(X[200:240])
    assert "for 35 rows or more" in monitor.notes_[0]
    assert not monitor.update(X[240:]).notes_


@pytest.mark.slow
def test_drift_in_the_training_is_seldom_warned_of(shared):
    prices = pd.read_csv(shared / "data/ftse_64_prices.csv.gz", index_col=0)
    X = np.log(prices).diff()[1:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        notes = [fit(X[start : start + 300]).notes_ for start in range(0, 5600, 700)]
    assert sum("itself has a break" in "".join(each) for each in notes) <= 2
