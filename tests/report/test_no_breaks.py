"""Notes on what passes for a break: cycles, interpolation, and a new spacing of the rows."""

import re

import numpy as np
import pandas as pd
import panels
import pytest
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector
from skbreak._factors.moments import column_moments
from skbreak._input.averaging import averaging_window
from skbreak._regimes.cycles import longest_cycle
from skbreak.datasets import load_us_macro


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


def test_a_cycle_is_named_with_a_trim_that_cures_it():
    hours = pd.date_range("2024", periods=8 * 168, freq="h")
    factors, loadings, noise = panels.parts(0, T=len(hours), N=20, r=3)
    factors[:, 0] = 3 * np.sin(2 * np.pi * hours.hour / 24)
    factors[:, 1] = 5 * (hours.day_of_week >= 5)
    X = pd.DataFrame(factors @ loadings + noise, hours)
    (note,) = [note for note in fit(X, trim=48).notes_ if "cycle" in note]
    assert "168 rows (7 days)" in note
    cured = fit(X, trim=int(re.search(r"trim=(\d+)", note)[1]))
    assert cured.n_breaks_ == 0 and not any("cycle" in note for note in cured.notes_)


def test_a_period_is_found_across_missing_rows():
    rng = np.random.default_rng(0)
    rows = np.delete(np.arange(500), slice(200, 218))
    factors = rng.normal(size=(len(rows), 3))
    factors[:, 1] += 1.5 * np.sin(2 * np.pi * rows / 37.3)
    assert longest_cycle(factors, rows, 10) == 37
    assert longest_cycle(factors, rows, 45) is None


@pytest.mark.parametrize("rho, step", [(0, 0), (0.9, 0), (1, 0), (0, 4)])
@pytest.mark.parametrize("shape", [(100, 8), (400, 1), (400, 3)])
def test_persistence_and_steps_are_no_cycles(rho, step, shape):
    rows, rng = np.arange(shape[0]), np.random.default_rng(0)
    draws = lfilter([1], [1, -rho], rng.normal(size=(100, *shape)), axis=1)
    draws[:, shape[0] // 3 :, 0] += step
    assert sum(bool(longest_cycle(each, rows, 8)) for each in draws) <= 4


@pytest.mark.parametrize("every", [2, 3, 12])
@pytest.mark.parametrize(
    "fill", [pd.DataFrame.interpolate, lambda X: X.interpolate().round(5)]
)
def test_series_interpolated_for_a_while_are_named(every, fill):
    X = pd.DataFrame(panels.stable(0, T=300, N=20)).add_prefix("s")
    X.iloc[:121, :4] = fill(X.iloc[:121:every, :4].reindex(range(121)))
    with pytest.warns(
        UserWarning, match="straight lines from 1 to 119.*'s0', 's1', 's2', 's3'. If"
    ):
        assert "interpolated" in fit(X).notes_[0]
    assert not any("interpolated" in note for note in fit(X, exclude=[(0, 120)]).notes_)


def test_rounded_and_smooth_series_are_not_interpolated():
    X = panels.stable(0, T=300, N=20)
    X[:, :10], X[:, 10:] = (
        X[:, :10].round(),
        lfilter([1], [1, -1.6, 0.64], X[:, 10:], axis=0),
    )
    assert not any("interpolated" in note for note in fit(X).notes_)


def test_a_policy_rate_on_hold_is_no_padding_but_a_filled_gap_is():
    X = load_us_macro().loc["2010":]
    assert (X.loc["2023-10":"2024-08", "FEDFUNDS"] == 0).all()
    assert not any("FEDFUNDS" in note for note in fit(X, n_breaks=0).notes_)
    X.loc["2023-10":"2024-08", "INDPRO"] = 0
    with pytest.warns(UserWarning, match="INDPRO"):
        fit(X, n_breaks=0)


def test_a_new_spacing_at_a_break_is_noted():
    weeks = pd.date_range(end="2019-12-31", periods=100, freq="W")
    X = pd.DataFrame(panels.scaled(0, factors=0.4, noise=0.4))
    days = pd.bdate_range("2020", periods=200)
    (note,) = fit(X.set_axis(weeks.append(days[:100]))).notes_
    assert "7 days apart" in note and "1 day after" in note
    assert fit(X.set_axis(days)).notes_ == ()


@pytest.mark.parametrize("period", [7, 12])
def test_a_cycle_is_no_moving_average(period):
    rng = np.random.default_rng(0)
    pattern = np.tile(5 * rng.normal(size=(period, 1)), (40, 30))
    X = pattern * rng.uniform(1, 2, 30) + rng.normal(size=pattern.shape)
    assert averaging_window(X, column_moments(X)) is None
