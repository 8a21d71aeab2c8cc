"""Filled cells become blank again, and data that only looks like them stays."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector, SeriesPreparer
from skbreak.datasets import load_us_macro

TIME = np.arange(300)[:, None]
SCATTERED = np.random.default_rng(0).random((300, 20))
FIRST_FOUR = np.arange(20) < 4
# The gaps, and what fills them.
FILLS = {
    "zeros at first": ((TIME < 70) & FIRST_FOUR, lambda X: X.fillna(0)),
    "zeros anywhere": (SCATTERED < 0.2, lambda X: X.fillna(0)),
    "a rare code": (SCATTERED < 0.01, lambda X: X.fillna(-99.99)),
    "means": ((TIME >= 220) & FIRST_FOUR, lambda X: X.fillna(X.mean())),
    "scattered means": (SCATTERED < 0.1, lambda X: X.fillna(X.mean())),
    "held": ((TIME % 12 > 0) & FIRST_FOUR, pd.DataFrame.ffill),
    "a line": ((abs(TIME - 100) < 30) & FIRST_FOUR, pd.DataFrame.interpolate),
    "quarters": (
        (TIME < 120) & (TIME % 3 > 0) & FIRST_FOUR,
        lambda X: X.interpolate().round(5),
    ),
}


def stable(seed=0):
    return pd.DataFrame(panels.stable(seed, 300, 20))


def blanked(X):
    return np.isnan(SeriesPreparer(["gaps"]).fit_transform(X)) & ~np.isnan(
        np.asarray(X)
    )


@pytest.mark.parametrize("name", FILLS)
def test_the_filled_cells_are_blanked_and_counted(name):
    is_gap, fill = FILLS[name]
    X = fill(stable().mask(is_gap))
    found = blanked(X)
    assert found[is_gap].all()
    assert found[~is_gap].sum() <= 1  # a true value can lie on a line by chance
    assert_array_equal(SeriesPreparer().fit(X).steps_["gaps"], found.sum(axis=0))


def test_a_value_carried_forward_is_blanked():
    is_gap = (abs(TIME - 100) < 30) & FIRST_FOUR
    found = blanked(stable().mask(is_gap).ffill())
    assert found[is_gap].all()
    assert found.sum() <= is_gap.sum() + 4  # the value that was carried may go too


def test_a_price_may_stand_still_for_days_but_not_for_months():
    is_long = (abs(TIME - 100) < 30) & FIRST_FOUR
    X = stable().cumsum().add(TIME[:, 0], axis="index")
    found = blanked(X.mask(is_long | (SCATTERED < 0.2)).ffill())
    assert found[is_long].all()
    assert found[~is_long].sum() < 10


def test_a_slip_of_units_is_blanked_in_a_price():
    X = 50 * np.exp(stable().cumsum() / 100)
    X.iloc[120, 3] *= 100
    assert np.argwhere(blanked(X)).tolist() == [[120, 3]]


@pytest.mark.parametrize("n_series", [1, 2])
def test_a_crash_is_no_slip_however_few_the_series(n_series):
    X = stable().iloc[:, :n_series]
    X.iloc[150] = -200
    assert not blanked(X).any()


def test_a_crash_is_no_slip_even_where_one_series_goes_on_alone():
    X = stable()
    X.iloc[150] *= 40
    X.iloc[150:152, 0] = 200, -150
    assert not blanked(X).any()


@pytest.mark.parametrize(
    "form",
    [
        lambda X: np.random.default_rng(0).poisson(np.exp(X / 3 - 1)),
        lambda X: np.where(X > 3.5, 10, 1),
        lambda X: np.maximum(X, 0),
        lambda X: X.round(),
        lambda X: X.round(1),
        lambda X: lfilter([1], [1, -1.6, 0.64], X, axis=0),
        lambda X: np.where(abs(TIME - 100) < 6, 0, X),
    ],
    ids=["counts", "grades", "a floor", "whole", "rounded", "smooth", "a closure"],
)
def test_data_is_not_blanked(form):
    assert not any(blanked(form(stable(seed))).any() for seed in range(3))


def test_a_policy_rate_on_hold_is_data_but_a_filled_gap_beside_it_is_not():
    X = load_us_macro().loc["2010":]
    assert (X.loc["2023-10":"2024-08", "FEDFUNDS"] == 0).all()
    X.loc["2023-10":"2024-08", "INDPRO"] = 0
    assert X.columns[blanked(X).any(axis=0)].tolist() == ["INDPRO"]


def test_a_code_is_blanked_in_later_rows_of_any_series():
    X = stable()
    X.iloc[10:40, :3] = X.iloc[250, 7] = -999
    later = SeriesPreparer().fit(X[:200]).transform(X[200:])
    assert np.argwhere(np.isnan(later)).tolist() == [[50, 7]]


@pytest.mark.parametrize("statistic, n_breaks", [("auto", 0), ("all", 1), ("noise", 1)])
def test_series_that_stick_are_a_change_where_single_series_are_tested(
    statistic, n_breaks
):
    X = stable()
    X.iloc[200:, :3] = X.iloc[200, :3]
    detector = FactorLoadingBreakDetector(statistic=statistic, n_draws=199).fit(X)
    assert panels.is_near(detector.breakpoints_, [200] * n_breaks, 5)
    assert detector.preparer_.steps_["gaps"].any() == (n_breaks == 0)
