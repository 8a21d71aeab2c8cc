"""A step is taken only where it is needed, and gives the stationary series back."""

import numpy as np
import pandas as pd
import panels
import pytest
import raw
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak import SeriesPreparer
from skbreak._preparation.cycles import _refined
from skbreak.datasets import load_us_macro, make_factor_panel

TIME = np.arange(400)[:, None]


def stable(seed=0, T=400, N=20):
    return panels.stable(seed, T, N)


def taken(X, steps="auto"):
    return raw.steps_taken(SeriesPreparer(steps).fit(X))


def correlations(first, second):
    return pd.DataFrame(first).corrwith(pd.DataFrame(second))


@pytest.mark.parametrize("form", raw.FORMS)
def test_a_form_gets_its_steps_and_the_panel_comes_back(form):
    for seed in range(3):
        X, preparer = stable(seed), SeriesPreparer()
        prepared = preparer.fit_transform(form(X))
        assert raw.steps_taken(preparer) == raw.FORMS[form]
        assert correlations(prepared, X).min() > 0.8
        assert correlations(prepared, X).median() > 0.9


def test_prices_give_the_literal_returns():
    prices = raw.prices(stable())
    assert_allclose(SeriesPreparer().fit_transform(prices), np.log(prices).diff())


def test_a_trend_is_that_of_least_squares():
    X = raw.trend(stable()).to_numpy()
    preparer = SeriesPreparer().fit(X)
    is_taken = preparer.steps_["trend"].to_numpy()
    expected = X - np.polyfit(TIME[:, 0], X, 1)[0] * (TIME - TIME.mean()) * is_taken
    assert is_taken.sum() >= 17
    assert_allclose(preparer.transform(X), expected, atol=0.05)


def test_a_slow_swing_is_no_trend_with_turns():
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        swing = np.sin(2 * np.pi * TIME / rng.uniform(180, 240) + rng.uniform(0, 6))
        found += "trend" in taken(stable(seed) + 4 * swing * rng.normal(size=20))
    assert found <= 1


@pytest.mark.parametrize(
    "line",
    [
        np.abs(TIME - 180) / 40,
        TIME / 100 - 2 * (TIME >= 200),
        TIME / 100 - 2 * np.clip((TIME - 200) / 10, 0, 1),
        TIME / 40 - np.clip(TIME - 160, 0, 80) / 25,
        3 * (TIME % 100) / 100 + TIME / 200,
    ],
    ids=["turns back", "drops", "drops slowly", "recession", "is reset"],
)
def test_a_trend_with_setbacks_is_no_swing(line):
    X = stable()
    assert "trend" in taken(X + line * raw.spread(X, 0.7, 1.3))


def test_only_the_series_that_wander_are_differenced():
    X, is_third = stable(), np.arange(20) % 3 == 0
    preparer = SeriesPreparer().fit(mixed := np.where(is_third, X.cumsum(axis=0), X))
    assert preparer.steps_["difference"].tolist() == is_third.tolist()
    assert np.array_equal(preparer.transform(mixed)[:, ~is_third], X[:, ~is_third])


@pytest.mark.parametrize("window", [2, 5, 12])
def test_the_window_of_an_average_is_found(window, macro):
    for X in stable(0, 600), macro[:600, :40]:
        steps = SeriesPreparer().fit(pd.DataFrame(X).rolling(window).sum()).steps_
        assert steps["average"].median() == window


@pytest.mark.parametrize("period", [7, 12, 37.3])
def test_a_period_is_found_without_dates(period):
    X = stable() + 3 * np.sin(2 * np.pi * TIME / period + np.linspace(0, 2, 20))
    preparer = SeriesPreparer().fit(X)
    assert raw.steps_taken(preparer) == ["cycles"]
    assert preparer.steps_["cycles"][0] == (pytest.approx(period, rel=0.01),)


@pytest.mark.parametrize("frequency", [0.5, 0.499, 0.498])
def test_no_period_is_under_two_rows(frequency):
    times = np.arange(200.0)
    periods = [_refined(stable(seed, 200, 3), times, frequency) for seed in range(50)]
    assert min(periods) == 2


def test_a_wave_beside_a_step_is_no_flight_of_stairs():
    for phase in np.linspace(0, 6, 12):
        X = stable() + 8 * np.sin(2 * np.pi * TIME / 23 + phase) - 12 * (TIME >= 200)
        assert "cycles" in taken(X)


def test_the_calendar_shows_a_year_that_comes_only_four_times(shared):
    X = pd.read_csv(shared / "data/beijing_air_daily.csv.gz", index_col=0)
    assert set(SeriesPreparer().fit(X).steps_["cycles"]) == {(365.25,)}


def test_hours_lose_their_day_and_their_week():
    X = raw.dated(noise := stable(0, 8 * 168), "h")
    X = X.add(3 * np.sin(2 * np.pi * X.index.hour / 24), axis="index")
    X = X.add(5.0 * (X.index.day_of_week >= 5), axis="index")
    assert correlations(SeriesPreparer().fit_transform(X), noise).min() > 0.9


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        lambda X: X + 100,
        lambda X: np.exp(X / 4),
        lambda X: lfilter([1], [1, -0.7], X, axis=0),
        lambda X: lfilter([1], [1, -1.8, 0.9], X, axis=0)[-120:],
        lambda X: X + 20 * (TIME >= 150),
        lambda X: X + 3 * (TIME // 67),
        lambda X: X + 4 * (TIME // 45),
        lambda X: X + 10 * (TIME // 50 % 2),
        lambda X: X * (1 + 3 * (TIME >= 200)),
        panels.with_gaps,
    ],
    ids=[
        *("plain", "positive", "skewed", "persistent", "oscillating"),
        *("a step", "stairs", "many stairs", "to and fro", "volatility", "true gaps"),
    ],
)
def test_a_stationary_panel_and_its_breaks_are_not_touched(form):
    for seed in range(4):
        X = form(stable(seed))
        assert taken(X) == []
        assert np.shares_memory(SeriesPreparer().fit_transform(X), X)


@pytest.mark.parametrize("rho", [0, 0.5])
@pytest.mark.parametrize("kind", ["none", "shift", "scale"])
def test_the_papers_designs_are_not_touched(kind, rho):
    for seed in range(10):
        X, _ = make_factor_panel(100, 100, kind=kind, rho=rho, random_state=seed)
        assert taken(X) == []


def test_what_an_economist_prepared_is_not_touched():
    X = load_us_macro()
    assert taken(X) == []
    # A line with many turns would follow the business cycle.
    assert not any("trend" in taken(X[at : at + 200]) for at in range(0, 600, 60))


def test_real_returns_and_growth_rates_are_not_touched(shared, employment):
    for name in "stock_watson_2016.csv", "french_49_industries.csv":
        assert taken(pd.read_csv(shared / "data" / name, index_col=0)) == []
    assert taken(employment) == []


@pytest.mark.parametrize("n_rows", [2, 10, 29])
def test_a_few_rows_justify_nothing(n_rows):
    assert taken(raw.prices(stable())[:n_rows]) == []


def test_only_the_listed_steps_are_taken():
    prices = raw.prices(stable())
    assert taken(prices, ["difference"]) == ["difference"]
    assert taken(prices, ["gaps", "cycles"]) == taken(prices, []) == []


@pytest.mark.parametrize(
    "steps, message",
    [(["diff"], "'difference'.*got 'diff'"), ("log", "a list of steps"), (3, "a list")],
)
def test_an_unknown_step_is_refused(steps, message):
    with pytest.raises(ValueError, match=message):
        SeriesPreparer(steps).fit(stable())
