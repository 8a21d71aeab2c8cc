"""Intervals, kinds, the table of regimes and the series that moved."""

import tracemalloc

import numpy as np
import pandas as pd
import panels
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    _arrays,
    select_n_factors,
)
from skbreak._factors.extraction import FactorRule
from skbreak._factors.segment import Segment
from skbreak._regimes.series import compare_series
from skbreak.datasets import make_factor_panel


def one_break(X, **options):
    return FactorLoadingBreakDetector(n_breaks=1, n_draws=1, **options).fit(X)


@pytest.mark.slow
@pytest.mark.parametrize("rho, widest", [(0.0, 11), (0.7, 30)])
def test_intervals_cover_the_true_date_and_stay_narrow(rho, widest):
    design = {"kind": "scale", "magnitude": 2, "rho": rho}
    seeds = range(120 if rho else 50)
    drawn = (make_factor_panel(200, 40, **design, random_state=s)[0] for s in seeds)
    found = pd.concat(one_break(X).breaks_ for X in drawn)
    assert np.mean((found["lower"] <= 100) & (found["upper"] >= 100)) >= 0.9
    # The few that pass for ramps get the interval of a ramp.
    steps = found[found["duration"] == 0]
    assert len(steps) >= 0.85 * len(found)
    steps = steps[steps["kind"] == "rotation"]  # and a false break is of another kind
    assert np.mean(steps["upper"] - steps["lower"] + 1) < widest


def test_an_interval_reaches_a_break_among_the_trimmed_rows():
    X, _ = make_factor_panel(
        200, 40, breakpoints=[180], kind="scale", magnitude=3, random_state=0
    )
    found = FactorLoadingBreakDetector(n_breaks=1, trim=0.15).fit(X).breaks_.iloc[0]
    assert found["position"] == 170
    assert found["upper"] >= 180


@pytest.mark.slow
@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize(
    "kind, step, expected, counts",
    [
        ("shift", 1, "new_loadings", [3, 3]),
        ("drop", 1, "factors_dropped", [3, 2]),
        ("drop", -1, "factors_added", [2, 3]),
        ("scale", 1, "rotation", [3, 3]),
    ],
)
def test_kinds_and_counts(kind, step, expected, counts, is_piped):
    n_right = 0
    for seed in range(10):
        X = make_factor_panel(300, kind=kind, magnitude=2, random_state=seed)[0][::step]
        detector = one_break(PCAFactorExtractor().fit_transform(X) if is_piped else X)
        found = detector.breaks_["kind"][0], detector.regimes_["n_factors"].tolist()
        n_right += found == (expected, counts)
    assert n_right >= 9


def test_noise_beside_strong_factors_is_no_added_factor():
    fits = [
        one_break(panels.scaled(seed, factors=3), statistic="lr") for seed in range(12)
    ]
    assert any(
        select_n_factors(panels.scaled(s, factors=3)[100:]) > 2 for s in range(12)
    )
    assert all(fit.regimes_["n_factors"].tolist() == [2, 2] for fit in fits)
    assert "factors_added" not in {fit.breaks_["kind"][0] for fit in fits}


def test_explained_variance_is_each_regimes_own(panel):
    regimes = one_break(panel, n_factors=3).regimes_
    assert regimes[["start", "stop"]].to_numpy().tolist() == [[0, 60], [60, 120]]
    for regime, rows in zip(regimes.itertuples(), np.split(panel, 2), strict=True):
        top = np.linalg.eigvalsh(np.corrcoef(rows.T))[-3:]
        assert regime.explained_variance == pytest.approx(top.sum() / 40)


def test_explained_variance_of_employment(employment):
    shares = one_break(employment, n_factors=3, exclude=None).regimes_[
        "explained_variance"
    ]
    np.testing.assert_allclose(shares, [0.178, 0.800], atol=5e-4)


@pytest.mark.slow
def test_series_changes_finds_those_that_moved_and_few_others():
    has_moved, aucs, found = np.arange(200) < 40, [], []
    for seed in range(10):
        steady, shifted = (
            make_factor_panel(400, 200, magnitude=b, random_state=seed)[0]
            for b in (0, 1)
        )
        X = np.where(has_moved, shifted, steady)
        changes = one_break(X, n_factors=6).series_changes(X)
        aucs.append(roc_auc_score(has_moved, changes["statistic"]))
        found.extend(has_moved[changes["adjusted_pvalue"] <= 0.05])
    assert np.mean(aucs) > 0.95
    assert len(found) > 300
    assert np.mean(found) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.6, 0.0])
def test_series_pvalues_are_uniform_when_only_the_factors_change(rho):
    pvalues = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        shocks = rng.standard_normal((400, 102))
        for t in range(1, 400):
            shocks[t] += rho * shocks[t - 1]
        shocks[200:, :2] *= 2
        X = shocks[:, :2] @ rng.standard_normal((2, 100)) + shocks[:, 2:]
        pvalues.extend(one_break(X).series_changes(X)["pvalue"])
    assert 0.025 < np.mean(np.array(pvalues) <= 0.05) < 0.085


def test_series_changes_names_series_and_ignores_order_and_units(frame):
    detector = one_break(frame)
    expected = detector.series_changes(frame)
    assert expected.index.tolist() == frame.columns.tolist()
    exposures = ["exposure_before", "exposure_after", "mean_before", "mean_after"]
    assert [*expected] == ["statistic", "pvalue", "adjusted_pvalue", "size", *exposures]
    units = np.logspace(-6, 6, 40)
    found = one_break(frame[::-1] * units).series_changes(frame[::-1] * units)
    found[exposures] /= units[:, None]
    np.testing.assert_allclose(found, expected, rtol=1e-5)  # sums in single precision
    piped = make_pipeline(PCAFactorExtractor(), FactorLoadingBreakDetector()).fit(frame)
    np.testing.assert_allclose(piped[-1].series_changes(frame), expected)


def test_comparing_series_copies_no_sample_of_a_long_panel(monkeypatch):
    monkeypatch.setattr(_arrays, "_BLOCK_VALUES", 2**15)
    X = panels.shifted(0, 5000, share=0.2, T=10_000, N=400)
    X[:, ::2] = 0.0
    tracemalloc.start()
    whole = Segment.of(X, FactorRule(2, 2, True, True))
    sizes = compare_series(whole, 0, 5000, len(X)).size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.nanargmax(sizes) < 80
    assert peak < X.nbytes / 5


def test_series_changes_explains_what_it_cannot_do(panel):
    detector = one_break(panel)
    for rows in (panel[1:], panel[::-1]):
        with pytest.raises(
            ValueError, match="120 rows that the detector was fitted on"
        ):
            detector.series_changes(rows)
    with pytest.raises(ValueError, match=r"which must be.*got 1"):
        detector.series_changes(panel, 1)
    with pytest.raises(ValueError, match="No break"):
        FactorLoadingBreakDetector(n_breaks=0).fit(panel).series_changes(panel)
    with pytest.raises(ValueError, match="wider panel"):
        one_break(panel[:, :2]).series_changes(panel[:, :2])
    panel[:70, 4] = np.nan
    with pytest.warns(UserWarning, match="get NaN: 4"):
        changes = one_break(panel).series_changes(panel)
    assert changes.index[changes["adjusted_pvalue"].isna()].tolist() == [4]


@pytest.mark.slow
def test_series_changes_on_real_rows_both_ways(macro):
    def flagged(X, **options):
        detector = FactorLoadingBreakDetector(n_breaks=1, trim=0.3, **options).fit(X)
        return np.flatnonzero(detector.series_changes(X)["adjusted_pvalue"] <= 0.05)

    shuffles = [panels.shuffled(macro, seed, 400) for seed in range(20)]
    assert sum(len(flagged(X, n_draws=9)) > 0 for X in shuffles) <= 2
    hits = []
    for seed, X in enumerate(shuffles[:4]):
        X, moved = panels.traded(X, 200, seed)
        hits.extend(np.isin(flagged(X, n_draws=99), moved))
    assert len(hits) > 40
    assert np.mean(hits) > 0.85
