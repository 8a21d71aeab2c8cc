"""What the row labels mean is settled at fit, and each row is placed by itself."""

import warnings

import numpy as np
import pandas as pd
import panels
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skbreak import FactorBreakMonitor, FactorLoadingBreakDetector

LABELS, STEPS = np.repeat([0, 1], 60), np.arange(120)
INTEGERS = [
    "int16",
    "int64",
    "uint8",
    "uint64",
    "Int32",
    "UInt64",
    "int64[pyarrow]",
    object,
]
TIMES = {
    "seconds": pd.to_timedelta(STEPS, unit="s"),
    "days, in seconds": pd.to_timedelta(STEPS, unit="D").as_unit("s"),
    "objects": pd.Index(
        pd.to_timedelta(STEPS, unit="h").to_pytimedelta(), dtype=object
    ),
    "arrow": pd.Index(pd.to_timedelta(STEPS, unit="ms"), dtype="duration[ms][pyarrow]"),
}
INDEXES = {
    "from 0": STEPS,
    "from 1": STEPS + 1,
    "in tens": 10 * STEPS,
    "years": STEPS + 1900,
    "fractions": STEPS / 12,
    "elapsed": TIMES["seconds"],
    "dates": pd.date_range("2000", periods=120),
    "names": [f"row {i}" for i in STEPS],
}


def fit(X):
    return FactorLoadingBreakDetector(n_breaks=1, statistic="lr", n_draws=1).fit(X)


def heard(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), " ".join(str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("labels", [None, *INDEXES])
@pytest.mark.parametrize("seed", [2, *panels.slow(0, 1)])
def test_any_subset_gets_that_subset_of_the_predictions(panel, labels, seed):
    rng = np.random.default_rng(seed)
    noise = rng.choice([0, 1e-4, 0.03, 0.3, 3], (120, 1))
    old, new = (pd.DataFrame(X, INDEXES.get(labels)) for X in (panel, panel.copy()))
    new += noise * rng.standard_normal(panel.shape)
    if seed == 2:
        new = new.reset_index(drop=True)
    detector = fit(old.iloc[rng.random(120) < 0.8] if labels else panel)
    given = new.iloc if labels else new.to_numpy()
    whole = detector.predict(given[STEPS])
    for rows in (STEPS[:9], STEPS[::-1], rng.choice(120, 30), *rng.choice(120, (5, 1))):
        assert_array_equal(detector.predict(given[rows]), whole[rows])


@pytest.mark.parametrize("dtype", INTEGERS, ids=str)
@pytest.mark.parametrize("first", [0, 1])
def test_row_numbers_place_a_shuffled_fold_but_not_a_first_one(panel, dtype, first):
    X = pd.DataFrame(panel, pd.Index(STEPS + first, dtype=dtype))
    is_held = STEPS % 4 == 2
    found = fit(X[~is_held]).predict(X[is_held])
    assert_array_equal(found, LABELS[is_held])
    assert fit(X.iloc[30:]).predict(X.iloc[:30]).tolist() == [1] * 30


@pytest.mark.parametrize("dtype", INTEGERS, ids=str)
def test_falling_row_numbers_place_no_row(panel, dtype):
    X = pd.DataFrame(panel, pd.Index(STEPS[::-1], dtype=dtype))
    assert_array_equal(fit(X).predict(X[:70]), LABELS[:70])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("fitted", ["from 0", "from 1", "years"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_new_file_comes_after_the_sample(fitted, first):
    X = panels.shifted(0, 60, 3, T=160)
    detector = fit(pd.DataFrame(X[:120], INDEXES[fitted]))
    new = pd.DataFrame(X[120:], first + np.arange(40))
    assert detector.predict(new).tolist() == [1] * 40


def test_fitted_rows_under_other_numbers_keep_their_regime(panel):
    detector = fit(pd.DataFrame(panel))
    assert_array_equal(detector.predict(pd.DataFrame(panel, STEPS + 70)), LABELS)


@pytest.mark.parametrize("dtype", ["int64", "UInt64", float], ids=str)
@pytest.mark.parametrize("first", [0, 5000])
def test_shuffled_numbers_are_pointed_out(panel, dtype, first):
    X = pd.DataFrame(panel, pd.Index(STEPS + first, dtype=dtype))
    with pytest.warns(UserWarning, match="after a shuffle.*sort_index"):
        fit(X.sample(frac=1, random_state=0))


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("step", [1, -1])
def test_elapsed_time_orders_and_places_rows(panel, form, step):
    X = pd.DataFrame(panel, TIMES[form])
    detector = fit(X[::step])
    assert_array_equal(detector.labels_, LABELS[::step])
    assert_array_equal(detector.predict(0 * X[55:65]), LABELS[55:65])
    assert str(pd.Timedelta(X.index[60])) in detector.summary()
    assert detector.series_changes(X)["pvalue"].notna().all()


def test_elapsed_time_may_be_a_column(frame):
    columns = {"since": TIMES["seconds"].to_numpy()} | frame.to_dict("list")
    for holder in (pd.DataFrame, pl.DataFrame):
        assert_array_equal(fit(holder(columns)[::-1]).labels_, LABELS[::-1])


def test_a_monitor_follows_elapsed_time():
    X = pd.DataFrame(panels.stable(0, 120), TIMES["seconds"])
    monitor = FactorBreakMonitor(n_draws=99).fit(X[:100]).update(X[:99:-1])
    assert monitor.history_.index.equals(X.index[100:])
    with pytest.raises(ValueError, match="have been seen"):
        monitor.update(X[-1:])


@pytest.mark.parametrize("first", [0, 1])
def test_a_monitor_numbers_on_from_any_row_numbers(first):
    X = pd.DataFrame(panels.stable(0, 120), STEPS + first)
    monitor = FactorBreakMonitor(n_draws=99).fit(X[:100])
    monitor.update(X[100:105]).update(X[105:110].to_numpy())
    assert not heard(lambda: monitor.update(X[110:].set_axis(X.index[:10])))[1]
    assert monitor.history_.index.equals(X.index[100:])
    with pytest.raises(ValueError, match="seen already"):
        monitor.update(X[3:6])


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y"])
def test_later_dates_are_spelled_as_the_fitted_ones(panel, pattern):
    days = pd.date_range("2001-01-03", periods=120)
    X = pd.DataFrame(panel, days.strftime(pattern))
    detector = fit(X)
    assert [detector.predict(0 * X[i : i + 1])[0] for i in range(55, 65)] == [
        *LABELS[55:65]
    ]
    monitor = FactorBreakMonitor(n_draws=99).fit(X[:29]).update(X[29:30])
    assert monitor.history_.index[0] == pd.Timestamp("2001-02-01")


def test_a_date_in_the_other_order_is_refused(panel):
    X = pd.DataFrame(panel, pd.date_range("2001", periods=120).strftime("%m/%d/%Y"))
    with pytest.raises(ValueError, match="'25/03/2001'"):
        fit(X).predict(X[:1].set_axis(["25/03/2001"]))


def test_rows_fitted_in_several_regimes_are_told_apart_by_their_numbers(panel):
    panel[100] = panel[10]
    X = pd.DataFrame(panel)
    assert fit(X).predict(X.iloc[[10, 100]]).tolist() == [0, 1]
    with pytest.warns(UserWarning, match="several regimes"):
        fit(panel).predict(panel[[10]])
