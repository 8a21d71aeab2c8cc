"""A fitted preparer takes any rows, in any container."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import panels
import polars as pl
import pytest
import raw
from numpy.testing import assert_allclose, assert_array_equal

from skbreak import SeriesPreparer, _arrays

# An average is undone from all the rows before it.
BY_ONE_ROW = [form for form in raw.FORMS if form is not raw.averaged]


def stable(seed=0, T=400, N=12):
    return panels.stable(seed, T, N)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", BY_ONE_ROW)
def test_each_row_after_its_predecessor_matches_the_batch(form, seed):
    X = form(stable(seed))
    preparer = SeriesPreparer().fit(X[:300])
    batch = preparer.transform(X)
    for row in np.random.default_rng(seed).integers(1, 400, size=15):
        assert_allclose(preparer.transform(X[row - 1 : row + 1])[1], batch[row])


@pytest.mark.parametrize("as_given", [pd.DataFrame, np.asarray])
@pytest.mark.parametrize("form", raw.FORMS)
def test_later_rows_continue_the_fitted_ones(form, as_given):
    X = as_given(form(stable()))
    preparer = pickle.loads(pickle.dumps(SeriesPreparer().fit(X[:340])))
    batch = preparer.transform(X)
    assert raw.steps_taken(preparer) == raw.FORMS[form]
    assert_allclose(preparer.transform(X[:340]), batch[:340])
    assert_allclose(preparer.transform(X[340:]), batch[340:])
    assert_allclose(preparer.transform(X[340:341]), batch[340:341])


@pytest.mark.parametrize("form", raw.FORMS)
def test_rows_keep_their_order_and_labels_and_are_not_modified(form):
    X = form(stable())
    shuffled = X.sample(frac=1, random_state=0)
    before = shuffled.copy()
    preparer = SeriesPreparer().set_output(transform="pandas")
    expected = preparer.fit_transform(X).loc[shuffled.index]
    pd.testing.assert_frame_equal(preparer.fit_transform(shuffled), expected)
    pd.testing.assert_frame_equal(shuffled, before)


def test_a_move_over_several_periods_is_like_a_move_over_one():
    X = raw.prices(stable(0, 1000))
    is_held_out = np.random.default_rng(0).random(1000) < 0.2
    preparer = SeriesPreparer().fit(X[~is_held_out])
    deviations = np.nanstd(preparer.transform(X[is_held_out]), axis=0)
    assert_allclose(deviations, np.log(X).diff().std(), rtol=0.25)


def test_a_weekend_and_a_holiday_count_as_one_period():
    days = pd.bdate_range("2020", periods=410).delete(range(20, 410, 40))
    X = raw.levels(stable()).set_axis(days)
    assert_allclose(SeriesPreparer().fit_transform(X), X.diff())


def test_a_trend_goes_by_uneven_dates():
    X, kept = stable(0, 800), np.r_[:200, 600:800:2]
    prepared = SeriesPreparer().fit_transform(raw.trend(X).iloc[kept])
    assert (prepared - X[kept]).std(axis=0).max() < 0.4


def test_a_ragged_panel_keeps_its_gaps_and_loses_one_row_of_each_series():
    X = raw.prices(stable())
    X.iloc[:250, 0] = X.iloc[100:, 1] = X.iloc[200:205, 2] = np.nan
    assert_allclose(SeriesPreparer().fit_transform(X), np.log(X).diff())


def test_one_series_is_prepared():
    X = raw.levels(stable())[["s0"]]
    assert_allclose(SeriesPreparer().fit_transform(X), X.diff())


def test_polars_gives_what_pandas_gives():
    X = raw.weekly(stable())
    table = pl.DataFrame({"day": X.index.to_numpy()} | {c: X[c].to_numpy() for c in X})
    preparer = SeriesPreparer().fit(table)
    assert_array_equal(preparer.transform(table), SeriesPreparer().fit_transform(X))
    assert preparer.get_feature_names_out().tolist() == X.columns.tolist()


@pytest.mark.slow
def test_a_memmap_is_prepared_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(_arrays, "_BLOCK_VALUES", 2**16)
    X = np.memmap(tmp_path / "panel", float, "w+", shape=(2000, 600))
    X[:] = raw.prices(stable(0, 2000, 600))
    tracemalloc.start()
    prepared = SeriesPreparer().fit_transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert_allclose(prepared[1:], np.diff(np.log(X), axis=0))


def test_a_later_value_with_no_logarithm_is_a_gap_that_is_named():
    X = raw.prices(stable())
    X.iloc[350, 4] = 0
    preparer = SeriesPreparer().fit(X[:300])
    with pytest.warns(UserWarning, match="0 or less are taken for gaps: 's4'"):
        later = preparer.transform(X[300:])
    assert np.argwhere(np.isnan(later)).tolist() == [[50, 4], [51, 4]]


def test_a_known_code_in_a_logged_series_needs_no_warning():
    X = raw.prices(stable())
    X.iloc[50:90, 0] = X.iloc[350, 0] = -999
    assert np.isnan(SeriesPreparer().fit(X[:300]).transform(X[300:])[50, 0])
