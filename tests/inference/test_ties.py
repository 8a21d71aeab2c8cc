"""sup-LR on series that mostly repeat one value, and on persistent ones."""

import literal
import numpy as np
import panels
import pytest
from scipy.signal import lfilter

from skbreak import break_test
from skbreak._factors.loss import loss_at


def rare_events(seed, T=200, N=6):
    rng = np.random.default_rng(seed)
    return 1.0 * (rng.normal(size=(T, 1)) + rng.normal(size=(T, N)) > 1.8)


def test_the_rows_without_an_event_are_no_change_in_the_loadings():
    def seems_plain(seed):
        whole = panels.examine(rare_events(seed, T=120, N=9)).whole
        return loss_at(whole, position=60, start=0, stop=120).is_plain

    assert sum(map(seems_plain, range(30))) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("n_series", [9, 14])
def test_by_default_rare_events_seldom_get_a_break(n_series):
    assert panels.n_broken(rare_events(seed, N=n_series) for seed in range(60)) <= 6


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"statistic": "lr_mean"}], ids=str)
def test_rare_events_are_no_break(options):
    drawn = map(rare_events, range(100))
    assert (
        sum(
            panels.pvalue(X, n_factors="passthrough", trim=8, n_draws=19, **options)
            <= 0.05
            for X in drawn
        )
        <= 10
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:One value holds")
def test_nor_are_they_two():
    options = {"trim": 6, "n_breaks": 2, "n_draws": 19}
    tests = (break_test(rare_events(seed, 80, 3), **options) for seed in range(60))
    assert sum(test.pvalue <= 0.05 for test in tests) <= 6


def test_events_that_stop_being_rare_are_a_break():
    X = rare_events(0, 300)
    X[180:] = np.random.default_rng(1).random((120, 6)) < 0.5
    test = break_test(X, "passthrough", trim=8, n_draws=99, statistic="lr")
    assert test.pvalue == 0.01
    assert panels.is_near(test.breakpoints, [180], 5)


def test_tied_factors_get_a_ridge_of_a_tenth():
    X = rare_events(0, 60, 3)
    G = literal.factors(X, 3)

    def cost(rows):
        return (
            len(rows) * np.linalg.slogdet(rows.T @ rows / len(rows) + np.eye(3) / 10)[1]
        )

    expected = [cost(G) - cost(G[:k]) - cost(G[k:]) for k in range(8, 53)]
    assert break_test(
        X, trim=8, n_draws=1, statistic="lr"
    ).path.tolist() == pytest.approx(expected)


def test_a_few_tied_series_in_a_panel_leave_the_papers_statistic():
    X = panels.stable(0, 80, 30)
    X[:, :5] = X[:, :5] > 2
    expected = max(literal.lr(literal.factors(X, 2), [k]) for k in range(12, 69))
    assert break_test(X, 2, n_draws=1, statistic="lr").statistic == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_shuffled_tied_rows_are_no_break(shared):
    X = np.load(shared / "data/labelled/cancer_0.npz")["X"][:458]
    tests = (
        break_test(panels.shuffled(X, s), trim=10, n_draws=19, statistic="lr")
        for s in range(60)
    )
    assert sum(test.pvalue <= 0.05 for test in tests) <= 6


@pytest.mark.slow
def test_smooth_panels_seldom_get_a_break_in_a_short_window():
    n_found = 0
    for seed in range(15):
        X = lfilter([1], [1, -1.6, 0.64], panels.stable(seed, 250, 12), axis=0)[50:]
        n_found += len(panels.dates(X, trim=12, n_draws=99, max_breaks=1))
    assert n_found <= 2
