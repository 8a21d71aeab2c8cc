"""Each break in words, and one ranking of the series that moved."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from sklearn.metrics import roc_auc_score

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._report.sentences import Finding, describe_break
from skbreak.plotting import plot_loadings, plot_series_changes

USUAL = {"kind": "new_loadings", "pvalue": 0.001, "pace": "sharp", "duration": 0}
USUAL |= {"size": 0.3, "size_lower": 0.2, "size_upper": 0.4, "variance_ratio": 1.0}


def words(detector):
    return " ".join(detector.summary().split())


@pytest.mark.parametrize(
    "entries, phrase",
    [
        (
            {},
            "The loadings changed at once. Size: 30% of the common variance (20 to 40%).",
        ),
        (
            {"size": 0.004, "size_lower": 0.0, "size_upper": 0.009},
            "(0 to 1%), too small to matter",
        ),
        ({"pace": "gradual", "duration": 80}, "slowly, over about 80 rows"),
        ({"pace": "unclear"}, "at an unclear pace"),
        ({"variance_ratio": 0.4}, "The common variance fell by 60%."),
        ({"variance_ratio": 3.14}, "The common variance rose 3.1-fold."),
        ({"variance_ratio": np.inf}, "40%). Most moved: a and b."),
        ({"pvalue": 0.3}, "No change is shown."),
    ],
)
def test_a_sentence_says_what_how_fast_and_how_much(entries, phrase):
    finding = Finding(is_marginal=False, leaders=["a", "b"])
    assert phrase in describe_break(pd.Series(USUAL | entries), finding, 0.05)


def test_table_sentence_and_pictures_name_the_same_series():
    X = pd.DataFrame(panels.shifted(0, size=2, share=0.2, N=100)).add_prefix("s")
    detector = FactorLoadingBreakDetector().fit(X)
    changes = detector.series_changes(X)
    assert roc_auc_score(np.arange(100) < 20, changes["size"]) > 0.9
    leaders = changes["size"].nlargest(3).index.tolist()
    assert "Most moved: {}, {} and {}.".format(*leaders) in words(detector)
    bars = plot_series_changes(changes, n_series=3).get_yticklabels()
    assert [text.get_text() for text in bars] == leaders
    # One factor's picture skips a series that moved on another factor alone.
    named = [text.get_text() for text in plot_loadings(detector, n_series=3).texts]
    assert len(named) == 3
    assert changes.loc[named, "size"].is_monotonic_decreasing
    assert (changes.loc[named, "adjusted_pvalue"] <= 0.05).all()
    plt.close("all")


@pytest.mark.parametrize(
    "statistic, series", [("auto", np.s_[:30]), ("noise", np.s_[:1])]
)
def test_a_step_names_the_series_that_stepped_most(statistic, series):
    X = panels.stable(0)
    X[100:, series] += X[:, series].std(axis=0)
    X[100:, 0] += 2 * X[:100, 0].std()
    detector = FactorLoadingBreakDetector(statistic=statistic).fit(X)
    assert re.search("Most moved: 0[,.]", words(detector))


def test_size_and_exposures_are_in_their_units():
    rng = np.random.default_rng(0)
    market, betas = rng.normal(size=(2000, 1)), np.linspace(1, 2, 40)
    X = market * betas + rng.normal(0, 0.5, (2000, 40))
    X[1000:, 0] += 2 * market[1000:, 0]
    X[:, 0] *= 100
    changes = (
        FactorLoadingBreakDetector(dates=[1000], n_draws=19).fit(X).series_changes(X)
    )
    assert changes.iloc[0, 4:6].tolist() == pytest.approx([100, 300], rel=0.06)
    assert changes["exposure_after"][1:].to_numpy() == pytest.approx(
        betas[1:], rel=0.06
    )
    assert changes["size"][0] == pytest.approx(200 / X[:, 0].std(), rel=0.06)
    assert changes["size"][1:].max() < 0.1


@pytest.mark.slow
def test_a_yield_curve_can_be_asked_which_maturities_moved(shared):
    yields = pd.read_csv(
        shared / "data/treasury_yields.csv", index_col=0, parse_dates=True
    )
    X = yields[yields.index.notna()].sort_index().resample("MS").last().diff()
    X = X.dropna(axis=1, thresh=300).dropna()
    changes = FactorLoadingBreakDetector(3, dates=["2008-12"]).fit(X).series_changes(X)
    assert changes.notna().all(axis=None)
    # At the zero bound, the short maturities stopped following the level.
    assert set(changes["size"].nlargest(2).index) <= {"3 Mo", "6 Mo", "1 Yr", "2 Yr"}
    assert changes.loc[changes["size"] < 0.005, "pvalue"].gt(0.05).all()


@pytest.mark.parametrize("name", ["lr", "loadings"])
def test_a_null_has_one_wording(panel, name):
    lines = break_test(panel, statistic=name).summary().splitlines()
    (null,) = (
        line.removeprefix("Null").strip() for line in lines if line.startswith("Null")
    )
    assert null in FactorLoadingBreakDetector().fit(panel).summary()
    assert null in break_test(panel, statistic=name, date=50).summary()


@pytest.mark.parametrize("alpha, is_shown", [(0.05, False), (0.99, True)])
def test_a_change_is_judged_at_the_users_level(alpha, is_shown):
    detector = FactorLoadingBreakDetector(dates=[100], statistic="lr", alpha=alpha)
    text = words(detector.fit(panels.stable(0)))
    assert 0.05 < detector.breaks_["pvalue"][0] < 0.99
    assert ("No change is shown" in text) != is_shown
    assert ("not significant" in text) != is_shown


def test_a_change_with_no_leading_series_is_called_spread():
    finding = Finding(is_marginal=False, leaders=[])
    assert "The change is spread" in describe_break(pd.Series(USUAL), finding, 0.05)


def test_a_known_date_that_shows_no_change_is_no_break_found():
    detector = FactorLoadingBreakDetector(dates=[100], n_draws=199).fit(
        panels.stable(0)
    )
    assert detector.breaks_["kind"].tolist() == ["none"]
    assert "Breaks found 0" in words(detector)
    assert not plot_loadings(detector).texts
    plt.close("all")


def test_lone_wild_rows_share_one_line():
    X = panels.stable(0)
    X[[20, 70, 120, 175]] += 20 * np.random.default_rng(0).normal(size=(4, X.shape[1]))
    detector = FactorLoadingBreakDetector(n_draws=199).fit(X)
    assert len(detector.episodes_) == 4
    assert "Episode of one row" not in words(detector)
    assert all(str(row) in words(detector) for row in (20, 70, 120))
