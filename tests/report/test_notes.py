"""Each note appears where it is true, and seldom elsewhere."""

import re

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, select_n_factors
from skbreak.datasets import load_us_macro


def fit(X, **options):
    return FactorLoadingBreakDetector(**{"n_draws": 99} | options).fit(X)


def notes(X, **options):
    return " ".join(fit(X, **options).notes_)


@pytest.mark.parametrize("at", [222, *panels.slow(15)])
def test_a_change_that_a_given_trim_rules_out_is_named(at):
    n_named = 0
    for seed in range(4):
        found = fit(panels.shifted(seed, at, size=3, T=240), trim=0.15)
        match = re.search(r"rules out a change at (\d+)", " ".join(found.notes_))
        n_named += bool(match) and abs(int(match[1]) - at) <= 2 and not found.n_breaks_
    assert n_named >= 3


@pytest.mark.slow
def test_stable_panels_seldom_get_a_note_on_the_trim():
    texts = [notes(panels.stable(seed, 150, 40), trim=0.15) for seed in range(40)]
    assert sum("rules out" in text for text in texts) <= 4


@pytest.mark.slow
def test_the_criterion_owns_up_to_chance():
    X = load_us_macro().to_numpy()
    fits = [fit(panels.shuffled(X, s, 809), n_breaks="ic", trim=20) for s in range(6)]
    warned = ["may all be chance" in f.summary() for f in fits if f.n_breaks_]
    assert len(warned) >= 3
    assert warned.count(False) <= 1
    assert "chance" not in notes(panels.shifted(0, size=3), n_breaks="ic")


def test_a_short_regime_with_a_break_inside_is_pointed_out():
    X = np.vstack([panels.stable(s, n) for s, n in enumerate([130, 60, 60])])
    assert "still unstable from 130 to 249" in notes(X, trim=70)
    assert "still unstable" not in notes(X[:190], trim=50)


def test_factors_passed_through_get_no_loading_test(panel):
    detector = fit(PCAFactorExtractor().fit_transform(panel))
    assert "no loading test" in " ".join(detector.notes_)
    assert "loadings" not in detector.tests_.index
    assert detector.breaks_["loading_pvalue"].isna().tolist() == [True]


def test_extreme_rows_are_all_given():
    X, rows = panels.stable(0), [172, 176, 180, 184, 188, 192, 196]
    X[rows] *= 10
    found = set(fit(X).extreme_rows_)
    assert len(found) >= 5
    assert found <= set(rows)
    assert fit(panels.shifted(0), exclude=None).extreme_rows_.empty


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "change",
    [
        lambda X: np.random.default_rng(0).poisson(np.exp(X / 2 - 1)),
        lambda X: X > 2,
        lambda X: X * (np.arange(200) % 7 < 5)[:, None],
        lambda X: X.round(1),
    ],
    ids=["counts", "binary", "closed days", "rounded"],
)
def test_what_is_not_padding_raises_no_warning(change):
    assert "fills gaps" not in notes(change(panels.stable(0)), n_breaks=0)


def test_a_count_at_its_cap_is_pointed_out():
    with pytest.warns(UserWarning, match="its cap, not an estimate"):
        select_n_factors(panels.stable(0, N=8), "ic_p1")
    with pytest.warns(UserWarning, match="its cap, not an estimate. Raise max_factors"):
        PCAFactorExtractor(max_factors=2).fit(panels.stable(0, r=4))


def test_what_voids_a_result_comes_before_how_to_read_it():
    found = fit(np.random.default_rng(0).random((100, 40)), n_breaks=1).notes_
    assert "found no factor" in found[0]
    assert "no account of the search" in found[-1]
    assert len(set(found)) == len(found)


def test_a_new_spacing_at_a_break_is_noted():
    weeks = pd.date_range(end="2019-12-31", periods=100, freq="W")
    X = pd.DataFrame(panels.scaled(0, factors=0.4, noise=0.4))
    days = pd.bdate_range("2020", periods=200)
    (note,) = fit(X.set_axis(weeks.append(days[:100]))).notes_
    assert "7 days apart" in note and "1 day after" in note
    assert fit(X.set_axis(days)).notes_ == ()
