"""Large changes are breaks wherever they lie, and small ones keep their distance."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skbreak import FactorLoadingBreakDetector, plotting
from skbreak._inference.base import Break
from skbreak._search import large


def fit(X, y=None, **options):
    return FactorLoadingBreakDetector(**{"n_draws": 199} | options).fit(X, y)


def with_spell(seed, start, stop, change, T=300, N=30):
    X = panels.stable(seed, T, N)
    other = panels.stable(seed + 100, T, N)
    X[start:stop] = {
        "loadings": other,
        "means": X + 2 * other[0],
        "volatility": 4 * X,
        "dip": X - 16,
    }[change][start:stop]
    return X


def edges(found):
    episodes = found.episodes_[["start", "stop"]].to_numpy().ravel()
    return np.union1d(found.breakpoints_, episodes[episodes % len(found.labels_) > 0])


def script(monkeypatch, *proposed):
    monkeypatch.setattr(large, "_propose", lambda *_: list(proposed))


@pytest.mark.slow
@pytest.mark.parametrize("spell", [(275, 300), (140, 170), (0, 25)])
@pytest.mark.parametrize("change", ["loadings", "means", "volatility", "dip"])
def test_a_short_regime_is_told_by_its_edges_and_no_other_date(change, spell):
    truth = [edge for edge in spell if edge % 300]
    fits = (fit(with_spell(seed, *spell, change)) for seed in range(8))
    assert sum(panels.is_near(edges(found), truth, 4) for found in fits) >= 6


def test_a_wild_spell_of_about_half_the_trim_holds_no_episodes():
    fits = [fit(with_spell(seed, 0, 25, "volatility")) for seed in range(4)]
    assert all(25 in found.breakpoints_ and found.episodes_.empty for found in fits)


def test_eight_steps_are_all_found_sharp_and_measured():
    steps = 4 * np.random.default_rng(1).normal(size=(9, 30)).repeat(50, axis=0)
    breaks = fit(panels.stable(0, 450, 30) + steps).breaks_
    assert breaks["position"].tolist() == list(range(50, 450, 50))
    assert set(breaks["kind"]) == {"mean_shift"} and set(breaks["pace"]) == {"sharp"}
    assert breaks.eval("lower <= position <= upper and pvalue <= 0.05").all()
    assert (breaks["size_lower"] > 0.2).all()


def test_a_step_that_no_test_of_factors_sees_is_found_by_the_scan():
    """A runner's pace, beside the distance so far."""
    pace = np.repeat([15, 9, 16, 9, 17], [55, 40, 20, 55, 60])
    pace = pace + 0.5 * np.random.default_rng(0).normal(size=len(pace))
    found = fit(np.column_stack([pace, np.cumsum(1 / pace)]))
    assert {55, 95, 115, 170} <= set(found.breakpoints_)
    assert "step" in set(found.breaks_["test"])


@pytest.mark.slow
def test_steps_at_each_series_own_date_are_no_event():
    n_sharp = 0
    for seed in range(8):
        own = np.random.default_rng([seed, 1]).integers(100, 200, 20)
        X = panels.stable(seed, 300, 20, r=1) + 4 * (np.arange(300)[:, None] >= own)
        n_sharp += "sharp" in set(fit(X).breaks_["pace"])
    assert n_sharp <= 2


def test_a_small_change_near_an_end_is_no_break_however_significant():
    X = panels.shifted(0, 1850, size=0.02, T=2000, N=100)
    assert panels.is_near(panels.dates(X, trim=0.05), [1850], 30)
    assert len(panels.dates(X)) == 0


def test_a_change_that_is_not_sharp_must_be_larger(monkeypatch):
    X = panels.shifted(0, 550, size=0.3, T=600, N=100)
    assert panels.is_near(panels.dates(X), [550])
    transition_of = large.transition_of
    monkeypatch.setattr(
        large, "transition_of", lambda *a: transition_of(*a)._replace(pace="gradual")
    )
    assert len(panels.dates(X)) == 0


def test_drift_is_cut_no_finer_than_the_usual_trim(macro):
    found = panels.dates(macro)
    assert len(found) >= 2
    assert np.diff([0, *found, len(macro)]).min() >= 0.14 * len(macro)


@pytest.mark.slow
def test_a_volatility_that_wanders_makes_no_short_regimes():
    def draw(seed):
        factors, loadings, noise = panels.parts(seed, 400, 30)
        return panels.garch(factors) @ loadings + noise

    assert panels.n_broken(map(draw, range(20))) <= 3


def test_two_proposals_around_one_change_do_not_hide_it(monkeypatch):
    script(monkeypatch, 266, 274)
    X = with_spell(0, 270, 300, "loadings", N=100)
    assert panels.is_near(panels.dates(X), [270], 1)


def test_a_proposal_that_fails_is_tried_again_without_a_close_neighbour(monkeypatch):
    tried = []

    def reject(sample, date, others, level):
        tried.append((date, sorted(others)))

    script(monkeypatch, 266, 274, 100)
    monkeypatch.setattr(large, "_large_change", reject)
    panels.dates(panels.stable(0, 300))
    assert tried == [(266, [100, 266, 274]), (266, [100, 266]), (100, [100, 266])]


@pytest.mark.parametrize("is_marginal, expected", [(False, [150]), (True, [])])
def test_a_marginal_change_must_still_be_large_between_its_final_neighbours(
    monkeypatch, is_marginal, expected
):
    seeming = Break(150, 5.0, 0.01, "loadings", is_marginal=is_marginal)
    monkeypatch.setattr(large, "_confirmed", lambda *_, **__: [seeming])
    monkeypatch.setattr(large, "_dated", lambda sample, found, **_: found)
    sample = panels.examine(panels.stable(0, 300), n_draws=199)
    assert [found.position for found in large.large_changes(sample, 0.05)] == expected


def test_a_coarse_proposal_between_long_regimes_gets_the_tests_date(monkeypatch):
    script(monkeypatch, 165, 130, 200)
    sample = panels.examine(with_spell(0, 150, 300, "loadings", N=100), n_draws=199)
    assert [found.position for found in large.large_changes(sample, 0.05)] == [150]


def test_a_large_change_that_was_not_proposed_needs_no_more_room(monkeypatch):
    script(monkeypatch)
    X = with_spell(0, 260, 300, "loadings", N=100)
    assert panels.is_near(panels.dates(X), [260], 1)


def test_the_second_edge_of_a_spell_has_all_of_alpha(monkeypatch):
    levels, judge = {}, large._large_change

    def record(sample, date, others, level):
        levels[date] = level
        return judge(sample, date, others, level)

    script(monkeypatch, 140, 170, 250)
    monkeypatch.setattr(large, "_large_change", record)
    panels.dates(with_spell(0, 140, 170, "loadings", N=100))
    assert levels == pytest.approx({140: 0.05 * 0.4, 170: 0.05, 250: 0.05 * 130 / 300})


def test_proposals_are_given_up_once_they_keep_failing(monkeypatch):
    tried = []
    script(monkeypatch, *range(20, 300, 20))
    monkeypatch.setattr(
        large, "_large_change", lambda _, date, **__: tried.append(date)
    )
    panels.dates(panels.stable(0, 300))
    assert tried == [20, 40, 60, 80, 100, 120]


@pytest.mark.parametrize("statistic", ["loadings", "all"])
def test_other_statistics_reach_a_short_regime(statistic):
    drawn = (panels.shifted(seed, 365, T=400) for seed in range(4))
    found = (panels.dates(X, statistic=statistic) for X in drawn)
    assert sum(panels.is_near(each, [365]) for each in found) >= 3


@pytest.mark.parametrize(
    "options",
    [{"statistic": "lr"}, {"n_breaks": "sequential"}, {"n_breaks": "ic"}],
    ids=str,
)
def test_with_the_papers_methods_auto_means_the_usual_trim(options):
    X = with_spell(0, 275, 300, "loadings")
    auto, usual = (fit(X, trim=trim, **options) for trim in ("auto", 0.15))
    pd.testing.assert_frame_equal(auto.breaks_, usual.breaks_)
    assert not np.any(auto.breakpoints_ > 255)


def test_a_given_trim_reports_no_edge_of_a_cycle_of_short_spells():
    is_weekend = np.arange(1000)[:, None] % 125 >= 90
    found = fit(panels.stable(0, 1000, 20) + 5 * is_weekend, trim=250, prepare=None)
    assert found.n_breaks_ == 0
    assert "rules out a change at 90, 125" in " ".join(found.notes_)


@pytest.mark.slow
def test_a_given_number_or_a_cap_keeps_the_large_change():
    X = with_spell(0, 280, 300, "dip")
    assert fit(X, max_breaks=1).breakpoints_.tolist() == [280]
    for n_breaks in 1, 3, 9:
        found = fit(X, n_breaks=n_breaks).breakpoints_
        assert len(found) == n_breaks and 280 in found


@pytest.mark.slow
def test_auto_stands_beside_numbers_in_a_grid_and_in_sensitivity():
    X, grid = with_spell(0, 280, 300, "means"), {"trim": ["auto", 0.15, 15]}
    detector = FactorLoadingBreakDetector(n_draws=99)
    table = detector.sensitivity(X, grid)
    assert table.loc[table["position"] == 280, "trim"].tolist() == ["auto", 15]
    search = GridSearchCV(detector, grid, cv=TimeSeriesSplit(2), error_score="raise")
    assert np.isfinite(search.fit(X).cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize("spell", [(0, 8), (100, 108), (192, 200)])
@pytest.mark.parametrize("N", [3, 12, 100])
def test_a_regime_of_eight_rows_works_in_every_method(N, spell):
    X = with_spell(0, *spell, "dip", T=200, N=N)
    found = fit(X, n_factors="auto" if N > 3 else 1, assign="filter")
    assert found.breakpoints_.tolist() == [edge for edge in spell if edge % 200]
    assert found.breaks_[["size", "pvalue", "lower", "upper"]].notna().all(axis=None)
    short = found.labels_[spell[0]]
    assert np.linalg.eigvalsh(found.get_covariance(short)).min() > 0
    assert np.isfinite(found.get_loadings(short)).all(axis=None)
    assert np.isfinite(found.loading_path(X)).all(axis=None)
    assert np.isfinite(found.score(X))
    new = with_spell(0, 0, 400, "dip", T=200, N=N)[50:55]
    assert found.predict(new)[-1] == short
    assert (found.set_params(assign="likelihood").predict(new) == short).all()
    assert "or 8 beside a large change" in found.summary()
    if N > 3:
        changes = found.series_changes(X)
        assert (changes["adjusted_pvalue"] <= 0.05).mean() > 0.9
        assert plotting.plot_series_changes(changes).patches
        assert plotting.plot_loadings(found).has_data()
    for plot in plotting.plot_regimes, plotting.plot_test:
        assert plot(found).lines
    assert plotting.plot_loading_path(found, X).lines
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 3])
def test_the_closure_of_nine_stations_and_their_reopening_are_events(shared, first):
    path = shared / "data/chicago_l_daily.csv.gz"
    X = pd.read_csv(path, index_col=0, parse_dates=True)["2012":"2014"][first:]
    X = X.dropna(axis="columns", how="all")
    breaks = FactorLoadingBreakDetector().fit(X).breaks_
    events = breaks["date"][breaks["pace"] == "sharp"]
    for day in "2013-05-19", "2013-10-20":
        assert (events - pd.Timestamp(day)).abs().min().days <= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "lags", [[1, -1.6, 0.64], [1, -1.8, 0.9]], ids=["smooth", "waves"]
)
def test_very_smooth_series_make_no_short_regimes(lags):
    drawn = (
        lfilter([1], lags, panels.stable(seed, 450, 40), axis=0) for seed in range(12)
    )
    assert panels.n_broken(X[50:] for X in drawn) <= 1
