"""Numbers that tell the time are read, and tables of the wrong shape are refused."""

from decimal import Decimal

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_array_equal

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    SeriesPreparer,
    break_test,
)

LABELS = np.repeat([0, 1], 60)
YEARS = 1900 + np.arange(120)
MONTHS = pd.date_range("2000", periods=120, freq="MS")
STAMPS = 100 * MONTHS.year + MONTHS.month


def fit(X, y=None, **options):
    return FactorLoadingBreakDetector(n_draws=99, **options).fit(X, y)


@pytest.fixture
def series(frame):
    return frame.reset_index(drop=True)


@pytest.mark.parametrize(
    "index",
    [YEARS, STAMPS, YEARS / 4 + 1500, 10**9 + YEARS, [f"FY{year}" for year in YEARS]],
    ids=["years", "months", "fractions", "seconds", "text"],
)
def test_times_that_fall_are_read_oldest_first(series, index):
    X = series.set_axis(index)[::-1]
    detector = fit(X)
    assert detector.break_dates_.tolist() == [index[60]]
    assert_array_equal(detector.labels_, LABELS[::-1])
    assert_array_equal(detector.predict(X), LABELS[::-1])


def test_shuffled_years_are_sorted_but_falling_row_numbers_are_not(series):
    shuffled = series.set_axis(YEARS).sample(frac=1, random_state=0)
    assert fit(shuffled).break_dates_.tolist() == [1960]
    assert_array_equal(fit(series[::-1]).labels_, LABELS)
    with pytest.warns(UserWarning, match="falls from 5119 to 5000"):
        fit(series.set_axis(5000 + series.index)[::-1])


@pytest.mark.parametrize(
    "columns, date",
    [
        ({"date": STAMPS}, 200501),
        ({"when": 100 * STAMPS + 1}, 20050101),
        ({"season": YEARS}, 1960),
        ({"Time": YEARS / 8}, 245.0),
        ({"Unnamed: 0": np.arange(120), "year": YEARS}, 1960),
        ({"Unnamed: 0": np.arange(120), "day": MONTHS}, MONTHS[60]),
        ({"year": MONTHS.year, "month": MONTHS.month}, MONTHS[60]),
    ],
)
def test_a_numeric_column_of_dates_is_no_series(series, columns, date):
    X = series.assign(**columns)
    detector = fit(X)
    assert detector.break_dates_.tolist() == [date]
    assert list(detector.feature_names_in_) == list(X)
    assert list(detector.get_feature_names_out()[:-2]) == list(series)
    assert detector.predict(X.iloc[[119, 0]]).tolist() == [1, 0]
    assert PCAFactorExtractor().fit(X).loadings_.shape[0] == 40


def test_such_a_column_orders_the_rows(series):
    X = series.assign(date=STAMPS).sample(frac=1, random_state=0, ignore_index=True)
    assert_array_equal(fit(X).labels_, X["date"] >= 200501)


def test_a_series_that_rises_through_the_numbers_of_the_years_stays_one(series):
    level = 1500 + np.random.default_rng(0).integers(1, 9, 120).cumsum()
    X = series.assign(level=level, index=level / 10)
    assert len(SeriesPreparer().fit(X).steps_) == 42


def test_a_regression_keeps_its_trend(series):
    X = series.assign(year=YEARS)
    assert len(fit(X, X["s0"] + X["s1"] ** 2, statistic="target").support_) == 41


@pytest.mark.parametrize(
    "labels", [MONTHS, MONTHS.to_period(), MONTHS.astype(str), YEARS, YEARS.astype(str)]
)
@pytest.mark.parametrize("call", [fit, break_test, PCAFactorExtractor().fit])
def test_dates_on_the_columns_are_refused(series, call, labels):
    with pytest.raises(ValueError, match=r"pass X\.T"):
        call(series.set_axis(labels).T)


def test_they_may_be_on_both_as_for_futures(frame):
    contracts = frame.set_axis(MONTHS[:40], axis="columns")
    assert fit(contracts).breakpoints_.tolist() == [60]


@pytest.mark.parametrize("by", [["unit", "period"], ["period", "unit"]])
@pytest.mark.parametrize("n_values", [1, 20])
@pytest.mark.parametrize("index", [None, "period"])
def test_a_long_table_with_numeric_keys_is_refused(by, n_values, index):
    keys = pd.DataFrame({"unit": np.repeat(range(10), 20), "period": [*range(20)] * 10})
    table = keys.join(pd.DataFrame(panels.stable(0)[:, :n_values]).add_prefix("value"))
    table = table.sort_values(by, ignore_index=True)
    with pytest.raises(ValueError, match="pivot"):
        fit(table.set_index(index) if index else table)


def test_decimals_are_numbers_even_if_they_look_like_months(panel):
    values = (5 + panel / 3).clip(1, 9).round(4)
    decimals = pd.DataFrame(values).map(lambda value: Decimal(f"{value:.4f}"))
    assert fit(decimals).statistic_ == pytest.approx(fit(values).statistic_)


@pytest.mark.parametrize(
    "index",
    [
        pd.DatetimeIndex([f"{1680 + 4 * i}-01-01" for i in range(120)]).as_unit("ns"),
        pd.Index([f"{1000 + 8 * i}-01-01" for i in range(120)]),
        pd.period_range("1500", periods=120, freq="Y"),
    ],
    ids=["nanoseconds", "text", "periods"],
)
def test_dates_may_span_centuries(series, index):
    X = series.set_axis(index)
    assert_array_equal(fit(X[::-1]).predict(X), LABELS)
    assert fit(X.cumsum()).preparer_.steps_["difference"].all()
