import literal
import numpy as np
import panels
import pytest
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, _arrays, break_test
from skbreak._factors import residuals
from skbreak.datasets import load_us_macro


def run(X, n_factors="auto", n_draws=99):
    return break_test(X, n_factors, statistic="loadings", n_draws=n_draws)


@pytest.mark.parametrize(
    "T, r, size", [(80, 1, 0), (100, 2, 0.02), *panels.slow((163, 3, 0))]
)
def test_the_statistic_matches_a_literal_loop(T, r, size):
    X = panels.shifted(T, T // 2, size, T=T, N=30, r=r)
    assert run(X, r).statistic == pytest.approx(
        literal.loading_statistic(X, r, 0.15), rel=1e-4
    )


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("size", [0, 0.3])
def test_order_units_and_signs_of_the_columns_change_nothing(size, has_gaps):
    X, rng = panels.shifted(0, size=size), np.random.default_rng(0)
    X = panels.with_gaps(X) if has_gaps else X
    units = rng.choice([-1, 1], 60) * 10 ** rng.uniform(-6, 6, 60)
    clean, mixed = run(X), run((X * units + units)[:, rng.permutation(60)])
    assert mixed.statistic == pytest.approx(clean.statistic, rel=1e-5)
    assert (mixed.pvalue, *mixed.breakpoints) == (clean.pvalue, *clean.breakpoints)


def smooth(X):
    return lfilter([1], [1, -0.9], X, axis=0)[40:]


@pytest.mark.parametrize("has_gaps", [False, True])
def test_reading_in_blocks_and_parts_changes_nothing(has_gaps, monkeypatch):
    X = smooth(panels.shifted(0, size=0.05))
    X = panels.with_gaps(X) if has_gaps else X
    whole = run(X)
    monkeypatch.setattr(_arrays, "_BLOCK_VALUES", 5600)
    assert run(X).statistic == pytest.approx(whole.statistic, rel=1e-4)


def test_a_wide_panel_gives_the_same_in_parts(monkeypatch):
    X = smooth(panels.shifted(0, size=0.05, N=600))
    whole = run(X, 2)
    monkeypatch.setattr(residuals, "_PART_COLUMNS", 250)
    parts = run(X, 2)
    # Parts go without the correction for own noise, which fades as the series grow.
    assert parts.statistic == pytest.approx(whole.statistic, rel=1e-2)
    assert parts.breakpoints == whole.breakpoints


def test_smooth_series_hide_no_change():
    tests = [run(smooth(panels.shifted(seed, 140, 0.2, T=240))) for seed in range(8)]
    assert sum(test.pvalue <= 0.05 for test in tests) >= 7
    assert sum(panels.is_near(test.breakpoints, [100], 5) for test in tests) >= 6


def test_a_change_of_activity_changes_the_joints_loadings(shared):
    X = np.load(shared / "data/labelled/mocapwide_0.npz")["X"]
    assert run(X).pvalue <= 0.05


@pytest.mark.slow
def test_the_statistic_holds_still_as_rows_are_dropped():
    X = load_us_macro().loc["1960":"2019"].dropna(axis="columns")
    statistics = [run(X[n:], n_draws=1).statistic for n in range(13)]
    assert max(statistics) < 1.15 * min(statistics)


def turbulent(seed):
    factors, loadings, noise = panels.parts(seed, N=20)
    factors = literal.garch_factors(np.random.default_rng([seed, 1]), 200, 2)
    return factors @ loadings + noise * np.repeat([1, 2, 1, 0.5], 50)[:, None]


@pytest.mark.parametrize(
    "draw",
    [
        turbulent,
        lambda seed: smooth(panels.stable(seed, 240)),
        lambda seed: panels.with_gaps(panels.scaled(seed, noise=2), seed),
        *panels.slow(panels.stable, lambda seed: panels.scaled(seed, factors=2)),
    ],
)
def test_constant_loadings_seldom_reject(draw):
    pvalues = np.array(
        [panels.pvalue(draw(s), "loadings", n_draws=99) for s in range(80)]
    )
    assert np.mean(pvalues <= 0.05) <= 0.1
    assert 0.38 < pvalues.mean() < 0.65


@pytest.mark.parametrize(
    "change", [{"size": 0.1}, {"size": 4}, {"share": 0.2}], ids=str
)
@pytest.mark.parametrize("has_gaps", [False, *panels.slow(True)])
def test_changes_small_and_large_are_found_and_covered(change, has_gaps):
    detector = FactorLoadingBreakDetector(statistic="loadings", n_draws=99)
    n_covered = 0
    for seed in range(10):
        X = panels.shifted(seed, **change)
        breaks = detector.fit(panels.with_gaps(X, seed) if has_gaps else X).breaks_
        assert detector.pvalue_ <= 0.05
        n_covered += ((breaks["lower"] <= 100) & (breaks["upper"] >= 100)).any()
    assert n_covered >= 8


@pytest.mark.parametrize("n_breaks", ["auto", "sequential", 2])
def test_every_search_finds_two_weak_breaks(n_breaks):
    factors, loadings, X = panels.parts(0, T=300, N=100)
    steps = np.random.default_rng(1).normal(0, 0.5, (3, 2, 100)).cumsum(axis=0)
    X += np.einsum("tr,trn->tn", factors, loadings + steps.repeat(100, axis=0))
    detector = FactorLoadingBreakDetector(statistic="loadings", n_breaks=n_breaks)
    assert panels.is_near(detector.fit(X).breakpoints_, [100, 200], 5)


@pytest.mark.slow
def test_real_rows_both_ways(macro):
    shuffles = [panels.shuffled(macro, seed) for seed in range(20)]
    assert sum(run(X).pvalue <= 0.05 for X in shuffles) <= 2
    planted = [run(panels.traded(X, 130, s)[0]) for s, X in enumerate(shuffles[:10])]
    assert (
        sum(t.pvalue <= 0.05 and abs(t.breakpoints[0] - 130) <= 5 for t in planted) >= 8
    )


def test_factors_are_refused_but_a_narrow_panel_is_tested(panel):
    with pytest.raises(ValueError, match=r"uncorrelated.*no residuals"):
        run(PCAFactorExtractor().fit_transform(panel))
    assert run(panel[:, :10]).n_factors < 10


def test_loadings_that_are_wholly_new_and_orthogonal_are_found():
    """Each principal component then belongs to one regime, and moves with no residual."""
    rng = np.random.default_rng(0)
    old, new = np.linalg.qr(rng.normal(size=(40, 2)))[0].T * [[8], [5]]
    loadings = np.repeat([old, new], 150, axis=0)
    X = rng.normal(size=(300, 1)) * loadings + rng.normal(size=(300, 40))
    result = break_test(X, 1, statistic="loadings", standardize=False)
    assert result.pvalue == 0.001
    assert panels.is_near(result.breakpoints, [150])
