"""The default search, which looks for three kinds of change at once."""

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorLoadingBreakDetector


def fit(X, **options):
    return FactorLoadingBreakDetector(**{"n_draws": 199} | options).fit(X)


def stepped(seed, size):
    X = panels.stable(seed)
    X[100:] += np.random.default_rng([seed, 1]).normal(0, size * np.sqrt(2), 60)
    return X


def test_stable_panels_seldom_get_a_break():
    assert panels.n_broken(panels.stable(seed, 100) for seed in range(100)) <= 10


@pytest.mark.parametrize(
    "draw, kind",
    [
        (lambda seed: panels.shifted(seed, size=0.3), "new_loadings"),
        (lambda seed: panels.shifted(seed, share=0.3), "new_loadings"),
        (lambda seed: panels.scaled(seed, factors=3), "rotation"),
        (lambda seed: stepped(seed, 1), "mean_shift"),
        (lambda seed: stepped(seed, 5), "mean_shift"),
    ],
)
def test_each_change_is_found_dated_and_named(draw, kind):
    tables = [fit(draw(seed)).breaks_ for seed in range(5)]
    n_right = sum(kind in set(t["kind"][abs(t["position"] - 100) <= 5]) for t in tables)
    assert n_right >= 4
    for found in pd.concat(tables).itertuples():
        assert (found.kind == "new_loadings") == (found.loading_pvalue <= 0.05)


def test_the_sizes_of_a_change_are_the_true_ones():
    doubled = fit(panels.scaled(0, 1000, factors=2, T=2000), n_breaks=1).breaks_.iloc[0]
    assert doubled["variance_ratio"] == pytest.approx(4, rel=0.15)
    assert doubled["loading_change"] < 0.01
    factors, old, X = panels.parts(0, T=600, N=300)
    new = old + np.random.default_rng(1).normal(0, 0.7, old.shape)
    X += np.vstack([factors[:300] @ old, factors[300:] @ new])
    old, new = (loadings.T / X.std(axis=0)[:, None] for loadings in (old, new))
    unspanned = np.linalg.lstsq(old, new, rcond=None)[1].sum() / (new**2).sum()
    found = fit(X, n_breaks=1).breaks_["loading_change"][0]
    assert found == pytest.approx(unspanned, abs=0.03)


@pytest.mark.parametrize("statistic", ["auto", "lr"])
def test_a_temporary_regime_gets_both_dates(statistic):
    n_right = 0
    for seed in range(5):
        X = panels.stable(seed, 300)
        X[100:200] = panels.stable(seed + 100, 100)
        n_right += panels.is_near(panels.dates(X, statistic=statistic), [100, 200])
    assert n_right >= 4


def test_a_given_number_of_breaks_dates_a_weak_one():
    fits = [fit(panels.shifted(seed, 70, 0.2, N=100), n_breaks=1) for seed in range(8)]
    assert sum(panels.is_near(found.breakpoints_, [70], 5) for found in fits) >= 7


@pytest.mark.parametrize("n_breaks", ["sequential", "ic"])
def test_with_the_papers_searches_auto_means_lr(panel, n_breaks):
    auto, lr = (fit(panel, n_breaks=n_breaks, statistic=s) for s in ("auto", "lr"))
    pd.testing.assert_frame_equal(auto.breaks_, lr.breaks_)
    assert auto.tests_.index.tolist() == ["lr"]


@pytest.mark.slow
def test_late_starts_are_no_break_and_hide_none():
    def late(X, **options):
        X[:80, 10:] = np.nan
        return fit(X, n_draws=99, **options)

    fits = [late(panels.stable(seed)) for seed in range(20)]
    assert sum(each.n_breaks_ > 0 for each in fits) <= 2
    assert sum(each.pvalue_ <= 0.05 for each in fits) <= 2  # sup-LR by itself
    for statistic in ("auto", "lr"):
        found = late(panels.shifted(0, 140), statistic=statistic).breakpoints_
        assert np.abs(found - 140).min() <= 3


@pytest.mark.slow
def test_a_break_is_kept_only_with_support():
    weak = [panels.shifted(seed, size=0.015) for seed in range(12)]
    kept, forced = (
        pd.concat(fit(X, alpha=0.1, n_breaks=n).breaks_ for X in weak)
        for n in ("auto", 1)
    )
    assert 3 <= len(kept) < len(forced)
    assert kept["pvalue"].max() <= 0.1 < forced["pvalue"].max()


@pytest.mark.slow
def test_real_rows_both_ways(macro):
    shuffles = [panels.shuffled(macro, seed) for seed in range(20)]
    assert panels.n_broken(shuffles) <= 2
    planted = (panels.traded(X, 130, seed)[0] for seed, X in enumerate(shuffles[:6]))
    assert sum(np.any(np.abs(panels.dates(X) - 130) <= 5) for X in planted) >= 5


def test_a_step_planted_in_real_rows(macro):
    X = panels.shuffled(macro, 0)
    X[130:] += (
        0.5 * X.std(axis=0) * np.random.default_rng(0).standard_normal(X.shape[1])
    )
    breaks = fit(X).breaks_
    assert "mean_shift" in set(breaks["kind"][abs(breaks["position"] - 130) <= 3])


def test_a_short_outer_regime_is_found():
    found = [panels.dates(panels.shifted(s, 273, T=300), trim=0.05) for s in range(4)]
    assert sum(panels.is_near(dates, [273]) for dates in found) >= 3


@pytest.mark.slow
def test_a_change_in_volatility_does_not_displace_a_weak_break_beside_it():
    n_right = 0
    for seed in range(8):
        X = panels.shifted(seed, 100, 0.12, N=100)
        X[:65] *= 3
        n_right += np.abs(fit(X).breakpoints_ - 100).min() <= 8
    assert n_right >= 6


def test_industry_returns_have_breaks(shared):
    X = pd.read_csv(shared / "data/french_49_industries.csv", index_col=0)
    assert "new_loadings" in set(fit(X.dropna()).breaks_["kind"])
