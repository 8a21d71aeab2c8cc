"""The target test: does y follow X in one way throughout?"""

import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import panels
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from sklearn.linear_model import Ridge as PlainRidge
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import FactorLoadingBreakDetector, break_test, plotting
from skbreak._costs.chow import Chow, statistics
from skbreak._costs.ridge import Regression, Ridge


def fit(X, y, **options):
    return FactorLoadingBreakDetector(statistic="target", n_draws=199, **options).fit(
        X, y
    )


def task(seed, change=None, dates=(120,), size=1.0, T=300, N=12):
    """The series give y a variance of 1, and its noise a quarter."""
    rng = np.random.default_rng([seed, 1])
    X = panels.stable(seed, T, N)
    signal = X @ rng.normal(size=N)
    signal /= signal.std()
    is_changed = np.searchsorted(dates, np.arange(T), "right") % 2
    difference = {None: 0, "step": size, "slopes": -size * signal}[change]
    return X, signal + rng.normal(size=T) / 2 + is_changed * difference


@pytest.mark.parametrize("N", [2, 9, 70])
def test_the_statistic_is_that_of_generalised_least_squares(N):
    X, y = task(0, "step", [20], T=48, N=N)
    components, targets = Regression.of(X, y[:, None])
    y, edges = targets[:, 0], np.arange(0, 49, 4)
    windows = np.array([np.arange(12) < 5, np.isin(np.arange(12), [4, 5, 6, 7])])
    found = Chow.of(components, y, edges, windows)
    # A huge variance leaves the constant free.
    precision = np.linalg.inv(
        np.eye(48) + components @ components.T / found.ridge.penalty + 1e6
    )
    for window, statistic in zip(
        windows.repeat(4, 1), statistics(found.parts), strict=True
    ):
        Z = found.design * (window - window.mean())[:, None]
        scores = Z.T @ precision @ y
        gain = scores @ np.linalg.solve(Z.T @ precision @ Z, scores)
        assert statistic == pytest.approx(48 * gain / (y @ precision @ y), rel=1e-3)


def test_the_ridge_is_the_likeliest_and_holds_rows_out_as_scikit_learn_does():
    X, y = task(0, T=40, N=15)
    components, targets = Regression.of(X, y[:, None])
    found, y = Ridge.fit(components, targets[:, 0]), targets[:, 0]
    held_out = cross_val_predict(PlainRidge(found.penalty), X, y, cv=LeaveOneOut())
    assert_allclose(found.held_out(y, first=0), held_out, atol=1e-8)

    def likelihood(penalty):
        shape = np.eye(40) + components @ components.T / penalty
        return multivariate_normal(
            cov=shape * (y @ np.linalg.solve(shape, y)) / 40
        ).logpdf(y)

    assert all(
        likelihood(found.penalty) > likelihood(found.penalty * k) for k in (0.2, 5)
    )


def stable_task(name, seed, macro):
    rng, (X, y) = np.random.default_rng([seed, 2]), task(seed, T=200)
    if name == "persistent":
        return X, y + lfilter([0.6], [1, -0.8], rng.normal(size=200))
    if name == "heavy tails":
        return X, y + rng.standard_t(3, 200)
    if name == "nonlinear":
        return X, y + X[:, 0] * X[:, 1]
    if name == "real rows":
        X = rng.permutation(macro)[:200, seed % 9 :: 9]
        return X[:, 1:], X[:, 0]
    X[100:] = 3 * panels.stable(seed + 1000, 100, 12)
    return X, X[:, :3].sum(axis=1) + rng.normal(size=200)


@pytest.mark.slow
def test_a_stable_relation_gets_no_break(macro):
    names = "persistent", "heavy tails", "nonlinear", "real rows", "X breaks"
    counts = [
        sum(fit(*stable_task(name, seed, macro)).n_breaks_ > 0 for seed in range(16))
        for name in names
    ]
    assert sum(counts) <= 7


@pytest.mark.parametrize("dates", [[120], [100, 190], [60, 120, 180, 240]], ids=len)
@pytest.mark.parametrize("size", [1.5, 20])
@pytest.mark.parametrize("change", ["step", "slopes"])
def test_a_change_made_larger_or_repeated_is_still_dated(change, size, dates):
    fits = [fit(*task(seed, change, dates, size)) for seed in range(3)]
    errors = [np.abs(each.breakpoints_[:, None] - dates).min(axis=0) for each in fits]
    assert np.mean(np.less_equal(errors, 9)) >= 0.8
    assert {kind for each in fits for kind in each.breaks_["kind"]} == {"target"}


def test_a_step_is_not_taken_up_by_real_persistent_series(macro):
    X = StandardScaler().fit_transform(macro[:500])
    for rng in map(np.random.default_rng, range(2)):
        y = X @ rng.normal(size=X.shape[1]) / 10 + rng.normal(size=500)
        assert panels.is_near(
            fit(X, y + 2 * (np.arange(500) >= 300)).breakpoints_, [300], 9
        )


@pytest.mark.parametrize("change", ["step", "slopes", None])
def test_a_change_in_the_last_rows_is_a_break_there(change):
    fits = [fit(*task(seed, change, [280], 3)) for seed in range(10)]
    expected = [280] if change else []
    assert sum(panels.is_near(f.breakpoints_, expected, 5) for f in fits) >= 8


def test_the_size_is_the_share_of_the_variance_of_y():
    fits = (
        fit(*task(seed, "step", [250], 2, T=600), dates=[250]) for seed in range(10)
    )
    sizes = pd.concat(each.breaks_ for each in fits)
    truth = 1 / (1 + 1.25)
    assert sizes["size"].mean() == pytest.approx(truth, abs=0.02)
    assert sizes.eval("size_lower <= @truth <= size_upper").sum() >= 8
    assert fit(*task(0, "step"), min_change=0.5).n_breaks_ == 0


def with_gaps(X, y):
    return panels.with_gaps(X), np.where(np.arange(len(y)) % 7, y, np.nan)


FORMS = {
    "one column": lambda X, y: (X[:, :1], y),
    "more columns than rows": lambda X, y: (
        np.hstack([X, panels.stable(9, 300, 400)]),
        y,
    ),
    "gaps": with_gaps,
    "several targets": lambda X, y: (X[:, 2:], np.column_stack([X[:, 0], y, X[:, 1]])),
    "text": lambda X, y: (
        X,
        np.array(["low", "middle", "high"])[np.digitize(y, [0, 2])],
    ),
    "codes": lambda X, y: (X, np.array([1, 0, 2])[np.digitize(y, [0, 2])]),
    "flags": lambda X, y: (X, pd.Series(y > 1, dtype="boolean")),
    "polars": lambda X, y: (pl.DataFrame(X), pl.Series(y)),
    "Arrow": lambda X, y: (X, pa.chunked_array([y[:100], y[100:]])),
    "Decimals": lambda X, y: (X, [Decimal(f"{value:.4f}") for value in y]),
    "NA": lambda X, y: (X, pd.Series([pd.NA, *y[1:]])),
    "durations": lambda X, y: (X, pd.to_timedelta(y, unit="h")),
    "a wild value": lambda X, y: (X, np.where(np.arange(300) == 50, 1e4, y)),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_table_and_target_will_do(form):
    found = fit(*FORMS[form](*task(0, "step", size=3)))
    assert panels.is_near(found.breakpoints_, [120], 6)
    assert found.breaks_.eval("lower <= 120 <= upper").all()


def test_y_is_sorted_with_the_rows_and_a_pipeline_passes_it():
    X, y = task(0, "slopes", size=2)
    X, order = pd.DataFrame(X, pd.date_range("2020", periods=300)), np.arange(300)
    np.random.default_rng(0).shuffle(order)
    plain = fit(X, y)
    model = make_pipeline(
        StandardScaler().set_output(transform="pandas"),
        FactorLoadingBreakDetector(statistic="target", n_draws=199),
    )
    labels = model.fit_predict(X.iloc[order].rename(columns=str), y[order])
    assert_array_equal(labels, plain.predict(X)[order])
    assert plain.n_breaks_ == 1 and plain.breaks_["pace"][0] == "sharp"
    table = plain.sensitivity(X.iloc[order], {"drop_first": [0, 9]}, y=y[order])
    assert panels.is_near(table["position"].to_numpy(int), [120, 120], 5)


def test_the_summary_and_the_pictures_speak_of_the_target():
    X, y = task(0, "step", size=2)
    found = fit(X, y)
    text = " ".join(found.summary().split())
    assert "The way y follows X changed at once" in text and "variance of y" in text
    assert "loadings" not in text and "series stands out" not in text
    lines = {line.get_label(): line for line in plotting.plot_test(found).lines}
    rows, heights = lines["target test"].get_data()
    assert abs(rows[heights.argmax()] - 120) <= 5 and heights.max() > 1
    assert_array_equal(lines["break"].get_xdata(), found.breakpoints_)
    assert "statistic='target'" in FactorLoadingBreakDetector().fit(X, y).summary()


def test_known_dates_are_tested_between_their_neighbours():
    found = fit(*task(0, "step"), dates=[120, 220]).breaks_
    assert found["kind"].tolist() == ["target", "none"]


@pytest.mark.parametrize(
    "y, message",
    [
        (None, "requires y"),
        (np.full(300, np.nan), "empty"),
        (np.arange(299.0), "300 rows, but y has 299"),
        (np.append(np.arange(299), np.inf), "infinity"),
    ],
)
def test_a_bad_target_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        fit(task(0)[0], y)


def test_break_test_says_where_the_target_goes():
    with pytest.raises(ValueError, match=r"needs y.*fit\(X, y\)"):
        break_test(task(0)[0], statistic="target")


@pytest.mark.slow
def test_the_test_keeps_its_size_in_few_rows_with_persistent_errors():
    pvalues = []
    for seed in range(150):
        X, y = task(seed, T=50, N=4)
        errors = np.random.default_rng([seed, 2]).normal(size=100)
        y += lfilter([1], [1, -0.7], errors)[50:]
        pvalues.append(
            panels.examine(X, y, statistic="target").main_test.pvalue(0.1, 0.1)
        )
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.08


@pytest.mark.slow
def test_new_slopes_beneath_very_persistent_errors_are_found_by_their_innovations():
    n_dated = n_false = 0
    for seed in range(10):
        shocks = np.random.default_rng([seed, 2]).normal(size=400)
        errors = lfilter([1], [1, -0.97], shocks)[100:]
        X, y = task(seed, "slopes", size=3)
        n_dated += np.any(np.abs(fit(X, y + errors).breakpoints_ - 120) <= 20)
        n_false += fit(X, task(seed)[1] + errors).n_breaks_ > 0
    assert n_dated >= 7
    assert n_false <= 2


def test_masked_values_of_y_are_gaps():
    X, y = task(0)
    y[100:180] = -999
    assert fit(X, np.ma.masked_equal(y, -999)).n_breaks_ == 0


TARGETS = {
    "rare events": lambda noise: noise > 1.9,
    "small counts": lambda noise: np.floor(np.exp(noise) / 3),
    "a variance that grows": lambda noise: noise * np.repeat([1, 2], 150),
}


@pytest.mark.parametrize("target", TARGETS)
def test_a_target_that_the_series_do_not_predict_has_no_breaks(target):
    n_false = 0
    for seed in range(12):
        y = TARGETS[target](np.random.default_rng([seed, 3]).normal(size=300))
        n_false += fit(panels.stable(seed, 300, 12), y).n_breaks_ > 0
    assert n_false <= 2


def test_a_long_table_is_reduced_to_what_least_squares_needs():
    X, y = task(0, T=70_000, N=60)
    X -= X.mean(axis=0)
    found = Regression.in_blocks(X.__getitem__, X.shape, y[:, None])
    assert found.features.shape[1] <= 30
    own, literal = (
        table @ np.linalg.lstsq(table, y - y.mean())[0] for table in (found.features, X)
    )
    assert_allclose(own, literal, atol=1e-4)


@pytest.mark.slow
def test_a_long_table_takes_less_memory_than_twice_its_own():
    X, y = task(0, T=200_000, N=100)
    tracemalloc.start()
    fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


def test_a_table_that_is_both_long_and_wide_is_refused():
    X = np.broadcast_to(np.int8(1), (5001, 5001))
    with pytest.raises(ValueError, match="at most 5,000 of one or the other"):
        fit(X, np.arange(5001.0))


@pytest.mark.slow
def test_a_nonlinear_target_of_persistent_series_is_seldom_rejected():
    pvalues = []
    for seed in range(60):
        rng = np.random.default_rng([seed, 4])
        X = lfilter([0.6], [1, -0.8], panels.stable(seed, 400, 12), axis=0)
        first, second = StandardScaler().fit_transform(X @ rng.normal(size=(12, 2))).T
        y = np.sin(2 * first) + first * second + rng.normal(size=400)
        test = panels.examine(X, y, statistic="target").main_test
        pvalues.append(test.pvalue(0.1, 0.1))
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.1
