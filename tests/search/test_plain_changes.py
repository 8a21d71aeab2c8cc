"""A change may not hide itself: made larger, or repeated, it is still found."""

import re

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, select_n_factors

KINDS = {
    "means": "mean_shift",
    "volatility": "rotation",
    "loadings": "new_loadings",
    "factor": "factors_added",
}


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


def changed(change, size, dates, seed, T=300, N=20):
    """Return a panel that has the change in every second regime."""
    factors, loadings, noise = panels.parts(seed, T, N)
    own, others, _ = panels.parts(seed + 100, T, N)
    difference = {
        "means": size * others[0],
        "volatility": size * factors @ loadings,
        "loadings": factors @ (others - loadings) * min(size / 4, 1),
        "factor": size * np.outer(own[:, 0], others[0]),
    }[change]
    is_changed = np.searchsorted(dates, np.arange(T), "right") % 2
    return factors @ loadings + noise + is_changed[:, None] * difference


@pytest.mark.slow
@pytest.mark.parametrize("dates", [[120], [60, 120, 180, 240], [100, 190]], ids=len)
@pytest.mark.parametrize("size", [3, 12])
@pytest.mark.parametrize("change", KINDS)
def test_a_change_made_larger_or_repeated_is_still_found(change, size, dates):
    n_dated = n_named = 0
    for seed in range(4):  # three must be dated, and two of those named
        found = fit(changed(change, size, dates, seed))
        if panels.is_near(found.breakpoints_, dates, 9):
            n_dated += 1
            n_named += found.breaks_["kind"][0] == KINDS[change]
        if n_dated == 3 and n_named >= 2:
            break
    assert n_dated >= 3
    assert n_named >= 2


@pytest.mark.parametrize("at", [280, *panels.slow(20)])
@pytest.mark.parametrize("change", KINDS)
def test_a_change_near_an_end_is_a_break_there_and_at_no_other_date(change, at):
    drawn = (changed(change, 4, [at], seed) for seed in range(5))
    assert (
        sum(panels.is_near(panels.dates(X, exclude=None), [at], 6) for X in drawn) >= 4
    )


@pytest.mark.parametrize("size", [2, 10])
def test_a_step_in_the_scale_of_every_series_is_dated_to_the_row(size):
    for seed in range(5):
        X = panels.scaled(seed, 140, factors=size, noise=size, N=20, r=1)
        assert panels.is_near(fit(X).breakpoints_, [140], 1)


def test_noise_that_has_just_doubled_is_a_break():
    drawn = (panels.scaled(seed, 280, noise=2, T=300, N=30) for seed in range(5))
    assert sum(280 in panels.dates(X, statistic="all") for X in drawn) >= 4


def test_a_few_series_that_explode_are_a_break_and_a_mild_change_is_pointed_to():
    X = panels.stable(0, 400, 50)
    mild, wild = X.copy(), X.copy()
    mild[150:, :3] *= 2
    wild[150:, :3] += 30 * np.random.default_rng(1).normal(size=(250, 3))
    assert panels.is_near(fit(wild).breakpoints_, [150], 6)
    assert "noise" not in fit(mild).tests_.index


@pytest.mark.slow
def test_a_fault_that_shakes_three_sensors_of_a_plant_is_dated(shared):
    X = pd.read_csv(shared / "data/tennessee_eastman/d14_te.csv", index_col=0)
    assert np.abs(fit(X, trim=0.05).breakpoints_ - 160).min() <= 3


@pytest.mark.parametrize(
    "statistic, said, unsaid",
    [
        ("auto", ["single series (statistic='all')", "under 30 rows"], "'auto'"),
        ("loadings", ["the means (statistic='auto')", "volatility"], "in the loadings"),
        ("all", ["a smaller trim"], "statistic='a"),
    ],
)
def test_with_no_break_the_summary_says_what_was_not_looked_for(
    statistic, said, unsaid
):
    text = " ".join(fit(panels.stable(0), statistic=statistic).summary().split())
    line = re.search(r"Not looked for (.*?a smaller trim)", text)[1]
    assert all(words in line for words in said) and unsaid not in line
    assert "Not looked for" not in fit(panels.broken()).summary()


@pytest.mark.slow
def test_counts_hold_in_a_narrow_panel_and_a_named_criterion_keeps_its_own():
    n_found = 0
    for seed in range(8):
        X = np.vstack([panels.stable(seed, N=12), panels.stable(seed + 50, N=12)])
        found = fit(X, statistic="loadings")
        n_found += panels.is_near(found.breakpoints_, [200], 15)
        assert found.regimes_["n_factors"].max() <= 3
    assert n_found >= 7
    X = panels.scaled(0, factors=3, N=12)
    named = fit(X, n_factors="ic_p1", dates=[100]).regimes_["n_factors"][1]
    with pytest.warns(UserWarning, match="its cap"):
        assert named == select_n_factors(X[100:], "ic_p1") == 6


def test_a_kind_is_not_given_for_want_of_the_loading_test():
    new = np.vstack([panels.stable(0, 14, 100), panels.stable(1, 14, 100)])
    assert fit(new, n_breaks=1).breaks_["kind"].tolist() == ["new_loadings"]
    scaled = fit(panels.scaled(0, 14, factors=8, T=28, N=100), dates=[14])
    assert scaled.breaks_["kind"].tolist() == ["rotation"]
    assert "loading test could not run at 14" in " ".join(scaled.notes_)


@pytest.mark.parametrize(
    "index, is_peak",
    [
        (pd.RangeIndex(600), lambda rows: rows % 25 == 3),
        (pd.date_range("2024", periods=600, freq="h"), lambda t: t.hour.isin([8, 17])),
        (pd.date_range("2020", periods=600), lambda t: t.is_month_end),
    ],
    ids=["rows", "rush hours", "month ends"],
)
def test_peaks_that_recur_are_no_episodes_and_hide_none(index, is_peak):
    X = panels.stable(0, 600, 30) + np.outer(is_peak(index), np.linspace(10, 20, 30))
    X[301:303] *= 15
    episodes = fit(pd.DataFrame(X, index), n_breaks=0).episodes_
    assert len(episodes) == 1 and episodes["start"][0] <= 301 < episodes["stop"][0]


def test_a_weekly_cycle_is_no_moving_average():
    weekend = np.outer(np.arange(700) % 7 > 4, np.linspace(3, 6, 20))
    X = panels.stable(0, 700, 20) + weekend
    assert "averages" not in " ".join(fit(X, n_breaks=0).notes_)


@pytest.mark.slow
def test_rare_events_that_stand_still_by_chance_make_no_step():
    n_broken = 0
    for rng in map(np.random.default_rng, range(12, 24)):
        X = 1.0 * (rng.normal(size=(400, 1)) + rng.normal(size=(400, 9)) > 1.8)
        n_broken += len(panels.dates(X, trim=0.04)) > 0
    assert n_broken <= 1


@pytest.mark.parametrize("options", [{"n_breaks": 1}, {"max_breaks": 1}], ids=str)
def test_a_plain_step_gets_the_only_place_before_a_weak_change(options):
    X = panels.shifted(0, 140, 0.3)
    X[:65] *= 3
    assert panels.is_near(panels.dates(X), [65, 140], 6)
    assert panels.is_near(panels.dates(X, **options), [65])
