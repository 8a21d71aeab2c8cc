import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import NotFittedError

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.plotting import plot_loading_path

T = 400
TIME = np.linspace(0, 1, T)[:, None]


def simulate(course, n_series=30, seed=0, volatility=1):
    """One factor. The first five loadings rise by 2 along ``course``."""
    rng = np.random.default_rng(seed)
    loadings = rng.uniform(0.5, 1.5, n_series) + 2 * course * (np.arange(n_series) < 5)
    factor = volatility * rng.normal(size=(T, 1))
    return loadings * factor + 0.7 * rng.normal(size=loadings.shape), loadings


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


def error(path, truth):
    """Relative, after one scale for all dates, and away from any step."""
    path = path["factor0"][np.abs(path.index - T // 2) > 3]
    estimate, true = path.to_numpy(), truth[path.index]
    scale = np.sum(estimate * true) / np.sum(estimate**2)
    return np.sum((scale * estimate - true) ** 2) / np.sum(true**2)


@pytest.fixture(scope="module")
def drift():
    X, truth = simulate(TIME)
    return fit(X), X, truth


def test_the_path_follows_drift_far_better_than_constant_loadings(drift):
    detector, X, truth = drift
    path, flat = detector.loading_path(X), detector.loading_path(X, half_life=None)
    assert 10 <= path.attrs["half_life"] <= T / 2
    assert error(path, truth) < error(flat, truth) / 3
    assert len(path) <= 200
    assert path.index[[0, -1]].tolist() == [0, T - 1]


def test_it_is_a_weighted_regression_on_the_true_factor():
    rng = np.random.default_rng(1)
    factor, moves = rng.normal(size=(T, 1)), np.arange(200) < 5
    X = (1 + 2 * TIME * moves) * factor + 0.5 * rng.normal(size=(T, 200))
    path = fit(X).loading_path(X, half_life=60)["factor0"]
    weights = 0.5 ** (np.abs(path.index.to_numpy()[:, None] - np.arange(T)) / 60)
    expected = weights @ (X * factor) / (weights @ factor**2)
    np.testing.assert_allclose(path / factor.std(), expected, atol=0.1)


@pytest.mark.parametrize("options", [{}, {"dates": [T // 2]}])
def test_it_steps_at_a_sharp_break_or_a_known_date(options):
    X, truth = simulate(TIME >= 0.5)
    path = fit(X, **options).loading_path(X)
    assert error(path, truth) < 0.01
    assert len(path.round(9).drop_duplicates()) == 2


def test_it_is_flat_under_volatility_and_in_shuffled_real_rows(macro):
    panels = [
        simulate(0 * TIME, seed=s, volatility=1 + (TIME > 0.5))[0] for s in range(4)
    ]
    rng = np.random.default_rng(2)
    panels += [rng.permutation(macro)[:T] for _ in range(2)]
    ranges = [np.ptp(fit(X).loading_path(X).to_numpy(), axis=0).max() for X in panels]
    assert np.sum(np.less(ranges, 1e-9)) >= 5


def test_it_is_in_the_units_of_each_series(drift):
    detector, X, _ = drift
    units = np.geomspace(0.01, 100, X.shape[1])
    path = fit(X * units + 7).loading_path(X * units + 7)
    np.testing.assert_allclose(path / units, detector.loading_path(X), rtol=1e-3)


def test_gaps_late_starts_and_rows_set_aside(drift):
    _, X, truth = drift
    X = np.where(np.random.default_rng(3).random(X.shape) < 0.1, np.nan, X)
    X[:100, 10:15] = np.nan
    X[300:305] *= 50
    before, path = X.copy(), fit(X, exclude=[(300, 304)]).loading_path(X)
    assert error(path, truth) < 0.025
    assert not path.index.isin(range(300, 305)).any()
    np.testing.assert_array_equal(X, before)


def test_a_very_wide_panel():
    X, truth = simulate(TIME * (np.arange(1500) < 5), 1500)
    assert error(fit(X).loading_path(X, half_life=100), truth) < 0.01


def test_dates_and_names_come_back_from_pandas_and_polars(drift):
    detector, X, _ = drift
    dates, names = pd.date_range("2020", periods=T), [f"s{i}" for i in range(30)]
    frame, plain = pd.DataFrame(X, dates, names), detector.loading_path(X)
    table = pl.DataFrame({"day": dates.to_numpy()} | dict(zip(names, X.T, strict=True)))
    for data in frame, frame[::-1], table:
        path = fit(data).loading_path(data)
        assert list(path.index) == list(dates[plain.index])
        assert list(path["factor0"]) == names
        np.testing.assert_allclose(path, plain, rtol=1e-6)


def test_factors_passed_through_take_their_panel(drift):
    _, X, truth = drift
    factors = PCAFactorExtractor(1).fit_transform(X)
    assert error(fit(factors, n_factors="passthrough").loading_path(X), truth) < 0.02


def test_other_data_and_bad_settings_are_refused(drift):
    detector, X, _ = drift
    for other in X[1:], X[::-1], simulate(TIME, seed=9)[0]:
        with pytest.raises(ValueError, match="fitted"):
            detector.loading_path(other)
    with pytest.raises(ValueError, match="half_life"):
        detector.loading_path(X, half_life=-1)
    with pytest.raises(NotFittedError):
        FactorLoadingBreakDetector().loading_path(X)


def test_the_picture_colours_the_series_that_moved_and_bands_them(drift):
    detector, X, _ = drift
    ax = plot_loading_path(detector, X)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert sorted(labels[:5]) == list("01234")
    assert len(ax.collections) == 5
    (line,) = (
        line
        for line in plot_loading_path(detector, X, series=7).lines
        if line.get_label() == "7"
    )
    expected = detector.loading_path(X)["factor0", 7] / X[:, 7].std()
    np.testing.assert_allclose(line.get_ydata(), expected, rtol=0.01)
    with pytest.raises(ValueError, match="no series"):
        plot_loading_path(detector, X, series=["gold"])
    with pytest.raises(ValueError, match="factor"):
        plot_loading_path(detector, X, factor=3)
    plt.close("all")


def test_factors_that_trade_their_strength_at_a_step_keep_their_places():
    rng = np.random.default_rng(0)
    loadings = np.kron(np.eye(2), np.ones(15)) * rng.uniform(0.8, 1.2, 30)
    factors = rng.normal(size=(T, 2)) * np.repeat([[2, 1], [1, 2]], T // 2, axis=0)
    X = factors @ loadings + 0.7 * rng.normal(size=(T, 30))
    X[T // 2 :, :4] -= factors[T // 2 :, :1] * loadings[0, :4]
    path = fit(X, dates=[T // 2]).loading_path(X)
    for factor in "factor0", "factor1":
        first, last = path[factor].to_numpy()[[0, -1], 4:]
        np.testing.assert_allclose(last, first, atol=0.35 * np.abs(first).max())
