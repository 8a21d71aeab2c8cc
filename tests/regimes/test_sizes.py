import numpy as np
import panels
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skbreak import FactorLoadingBreakDetector
from skbreak._factors.blocks import jackknife
from skbreak.metrics import regime_log_likelihood

N = 40


def regimes(rng, loadings, n_rows=300, scales=(1, 1, 1)):
    """Stack a regime for each matrix of loadings, with noise of variance 1."""
    return np.vstack(
        [
            scale * rng.normal(size=(n_rows, len(each))) @ each
            + rng.normal(size=(n_rows, N))
            for each, scale in zip(loadings, scales, strict=False)
        ]
    )


def at_the_middle(X, **options):
    detector = FactorLoadingBreakDetector(dates=[len(X) // 2], n_draws=199, **options)
    return detector.fit(X).breaks_.iloc[0]


def lost(old, new, scale):
    """The share of the new loadings' variance that lies outside the old ones."""
    old, new = old / scale, new / scale
    return np.sum((new - new @ np.linalg.pinv(old) @ old) ** 2) / np.sum(new**2)


def test_the_jackknife_of_a_mean_is_students_interval():
    values = np.random.default_rng(0).uniform(0.3, 0.6, 10)
    (found,) = jackknife(lambda kept: values[kept].mean(), 10)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    np.testing.assert_allclose(found, [values.mean(), *expected])


@pytest.mark.parametrize("shift", [0.1, 0.5, 3])
def test_new_loadings_are_as_large_as_the_true_ones_say(shift):
    rng = np.random.default_rng(1)
    old = rng.normal(size=(2, N))
    new = old + shift**0.5 * rng.normal(size=(2, N))
    X = regimes(rng, [old, new])
    found, scale = at_the_middle(X), X.std(axis=0)
    truth = (lost(old, new, scale) + lost(new, old, scale)) / 2
    assert found["kind"] == "new_loadings"
    assert found["size"] == found["loading_change"] == pytest.approx(truth, abs=0.05)
    assert found["size_lower"] < found["size"] < found["size_upper"]


def test_an_added_factor_has_one_size_both_ways_in_time():
    rng = np.random.default_rng(2)
    new = rng.normal(size=(3, N))
    X = regimes(rng, [new[:2], new])
    added, dropped = at_the_middle(X), at_the_middle(X[::-1])
    assert [added["kind"], dropped["kind"]] == ["factors_added", "factors_dropped"]
    truth = lost(new[:2], new, X.std(axis=0))
    assert [added["size"], dropped["size"]] == pytest.approx([truth] * 2, abs=0.06)


def test_volatility_has_a_size_and_leaves_the_loadings_alone():
    rng = np.random.default_rng(3)
    found = at_the_middle(regimes(rng, [rng.normal(size=(2, N))] * 2, 1000, (1, 2)))
    assert found["kind"] == "rotation"
    assert found["size"] == pytest.approx((4 - 1) / (4 + 1), abs=0.06)
    assert found["loading_change"] < 0.01


def test_a_step_in_the_means_is_its_share_of_the_variance():
    rng = np.random.default_rng(4)
    X = regimes(rng, [rng.normal(size=(2, N))] * 2)
    step = 2 * rng.normal(size=N)
    X[300:] += step
    found = at_the_middle(X)
    assert found["kind"] == "mean_shift"
    assert found["size"] == pytest.approx(
        np.mean(step**2 / 4 / X.var(axis=0)), abs=0.02
    )


def test_louder_noise_is_its_share_of_the_variance():
    rng = np.random.default_rng(5)
    loadings = rng.normal(size=(2, N))
    X = regimes(rng, [loadings] * 2)
    X[300:, :4] += 8**0.5 * rng.normal(size=(300, 4))
    found = at_the_middle(X, statistic="all")
    truth = np.sum(8 / (2 * np.sum(loadings[:, :4] ** 2, axis=0) + 10)) / N
    assert found["kind"] == "noise"
    assert found["size"] == pytest.approx(truth, abs=0.015)


@pytest.mark.slow
def test_no_loadings_change_in_heavy_tails_or_in_shuffled_real_rows(macro):
    rng = np.random.default_rng(6)
    loadings = rng.normal(size=(2, N))
    heavy = rng.standard_t(4, (3, 200, 2)) @ loadings + rng.standard_t(4, (3, 200, N))
    for drawn in heavy, [rng.permutation(macro) for _ in range(3)]:
        assert np.mean([at_the_middle(X)["loading_change"] for X in drawn]) < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("large", ["rotation", "new_loadings"])
def test_min_change_keeps_the_large_change_and_its_kind(large):
    rng = np.random.default_rng(7)
    first, nudge, other = rng.normal(size=(3, 2, N))
    second = first + 0.15 * nudge
    third, scale = (other, 1) if large == "new_loadings" else (second, 2)
    X = regimes(rng, [first, second, third], 6700, (1, 1, scale))
    every = FactorLoadingBreakDetector().fit(X)
    np.testing.assert_allclose(every.breakpoints_, [6700, 13400], atol=30)
    kept = FactorLoadingBreakDetector(min_change=0.1).fit(X)
    assert kept.breakpoints_.tolist() == [every.breakpoints_[1]]
    assert kept.breaks_["kind"].tolist() == [large]


def test_known_dates_stay_whatever_their_size(panel):
    detector = FactorLoadingBreakDetector(dates=[30], min_change=1, n_draws=99)
    assert detector.fit(panel).breakpoints_.tolist() == [30]


def test_a_grid_search_prefers_the_min_change_that_keeps_a_true_break():
    rng = np.random.default_rng(8)
    X = regimes(rng, rng.normal(size=(2, 2, N)), 120)
    search = GridSearchCV(
        FactorLoadingBreakDetector(n_draws=199),
        {"min_change": [1.0, 0.1]},
        scoring=regime_log_likelihood,
        cv=TimeSeriesSplit(2, test_size=20),
    )
    assert search.fit(X).best_params_ == {"min_change": 0.1}


@pytest.mark.parametrize("value", [-0.1, 10, np.nan, "large"])
def test_min_change_must_be_a_share(panel, value):
    with pytest.raises((ValueError, TypeError), match="min_change"):
        FactorLoadingBreakDetector(min_change=value).fit(panel)


def test_the_summary_gives_the_size_with_its_interval(panel):
    detector = FactorLoadingBreakDetector().fit(panel)
    size, lower, upper = detector.breaks_.loc[0, ["size", "size_lower", "size_upper"]]
    expected = (
        f"Size: {size:.0%} of the common variance ({100 * lower:.0f} to {upper:.0%})"
    )
    assert expected in " ".join(str(detector.summary()).split())


def test_noise_does_not_dilute_the_size_of_weak_loadings():
    rng = np.random.default_rng(8)
    old, new = 0.25 * np.sign(rng.normal(size=(2, 1, N)))
    X = regimes(rng, [old, new], 1500)
    assert at_the_middle(X)["loading_change"] == pytest.approx(
        lost(old, new, 1), abs=0.08
    )


def test_max_breaks_holds_beside_min_change():
    rng = np.random.default_rng(9)
    X = regimes(rng, rng.normal(size=(3, 2, N)), 80)
    detector = FactorLoadingBreakDetector(min_change=0.1, n_draws=199)
    assert detector.fit(X).n_breaks_ == 2
    assert detector.set_params(max_breaks=1).fit(X).n_breaks_ == 1


def test_the_two_tests_of_a_series_own_part_share_their_level():
    X = panels.stable(0, 300, 1500)
    X[150:, :60] *= 8
    detector = FactorLoadingBreakDetector(2, statistic="noise", dates=[150], n_draws=19)
    assert detector.fit(X).breaks_["kind"][0] == "noise"
    assert 0.025 < np.mean(detector.series_changes(X)["pvalue"][60:] <= 0.05) < 0.07
