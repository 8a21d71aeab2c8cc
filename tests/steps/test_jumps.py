"""The scan for plain steps, which must hold for any kind of series."""

import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak._arrays import column_medians
from skbreak._steps import jumps

TIME = np.arange(400)[:, None]
FORMS = {
    "stationary": lambda X: X,
    "walks": lambda X: X.cumsum(axis=0),
    "running totals": lambda X: (X + 20).cumsum(axis=0),
    "trends": lambda X: X + 0.5 * TIME,
    "cycles": lambda X: X + 10 * np.sin(2 * np.pi * TIME / 20),
    "smooth": lambda X: lfilter([1], [1, -1.6, 0.64], X, axis=0),
    "gaps": panels.with_gaps,
    "rare events": lambda X: 1.0 * (X > 4),
}


def scan(X, shortest=8):
    return jumps.find_jumps(X, np.arange(len(X)), np.arange(X.shape[1]), shortest)


def dates(X, **options):
    return [jump.position for jump in scan(X, **options)]


def test_a_score_is_the_literal_formula():
    cells = np.random.default_rng(0).normal(size=(30, 9))
    expected = []
    for row in range(6, 25):
        before, after = (
            np.sort(cells[row - 6 : row], 0),
            np.sort(cells[row : row + 6], 0),
        )
        gaps = np.maximum(after[1] - before[4], before[1] - after[4])
        ranges = (before[4] - before[1] + after[4] - after[1]) / 2
        expected.append(gaps - ranges)
    assert_allclose(jumps._series_scores(cells), expected)


def test_medians_are_those_of_numpy():
    cells = panels.with_gaps(panels.stable(0, 11, 30))
    assert_allclose(column_medians(cells), np.nanmedian(cells, axis=0))
    assert np.isnan(column_medians(np.full((3, 1), np.nan))).all()


@pytest.mark.parametrize("form", FORMS)
def test_a_jump_is_found_in_any_series_and_none_without_it(form):
    for seed in range(5):
        X = FORMS[form](panels.stable(seed, 400, 20))
        assert dates(X) == []
        size = 8 * np.nanstd(X[20:] - X[:-20], axis=0) + 8 * np.nanstd(
            np.diff(X, axis=0)
        )
        assert dates(X + size * (TIME >= 250)) == [250]


def test_wild_rows_are_no_jump():
    assert dates(panels.crashed(panels.stable(0), 100)) == []


def test_a_turbulent_stretch_of_persistent_series_seldom_has_jumps():
    n_false = 0
    for seed in range(20):
        factors, loadings, noise = panels.parts(seed, 800, 12, r=2)
        factors = lfilter([1], [1, -0.7], factors, axis=0)
        factors[500:] *= 10
        n_false += any(abs(row - 500) > 2 for row in dates(factors @ loadings + noise))
    assert n_false <= 2


def test_heavy_tails_seldom_make_a_jump_in_one_smooth_series():
    shocks = np.random.default_rng(0).standard_t(4, size=(60, 800, 1))
    assert sum(bool(dates(X)) for X in lfilter([1], [1, -0.9], shocks, axis=1)) <= 4


def test_a_quarter_of_the_series_must_jump():
    X = panels.stable(0, 400, 20)
    found = [dates(X + 30 * (TIME >= 250) * (np.arange(20) < n)) for n in (4, 6)]
    assert found == [[], [250]]


def test_a_few_of_many_series_must_jump_further():
    X = panels.stable(0, 400, 60)
    is_moved = (TIME >= 250) * (np.arange(60) < 6)
    assert dates(X + 5 * X.std(axis=0) * (TIME >= 250)) == [250]
    assert dates(X + 5 * X.std(axis=0) * is_moved) == []
    assert dates(X + 12 * X.std(axis=0) * is_moved) == [250]


def test_series_that_jump_at_their_own_dates_seldom_meet():
    n_false = 0
    for seed in range(20):
        own = np.random.default_rng(seed).integers(130, 260, size=60)
        n_false += bool(dates(panels.stable(seed, 400, 60) + 30 * (own <= TIME)))
    assert n_false <= 2


def test_both_edges_of_a_spell_need_room():
    X = panels.stable(0, 400, 20) + 30 * ((TIME >= 200) & (TIME < 215))
    assert dates(X) == [200, 215]
    assert dates(X, shortest=20) == []


def test_rows_that_are_left_out_are_not_seen_and_keep_their_numbers():
    X = (
        panels.stable(0, 400, 20)
        + 30 * ((TIME >= 100) & (TIME < 120))
        - 30 * (TIME >= 300)
    )
    rows = np.delete(np.arange(400), np.arange(100, 120))
    found = jumps.find_jumps(X, rows, np.arange(20), shortest=8)
    assert [jump.position for jump in found] == [300]


def test_a_jump_that_takes_some_rows_has_them_as_its_interval():
    (jump,) = scan(panels.stable(0, 400, 20) + 300 * np.clip((TIME - 249) / 3, 0, 1))
    assert (jump.first, jump.last) == (250, 252)
