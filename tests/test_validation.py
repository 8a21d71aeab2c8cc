"""Messy input gives the result of its clean form, or a message that names the cause."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=99, **options).fit(X)


def spelled(pattern):
    return lambda index: index.strftime(pattern)


INDEXES = {
    "datetime": lambda index: index,
    "seconds": lambda index: index.as_unit("s"),
    "zone": lambda index: index.tz_localize("America/New_York"),
    "offsets as text": lambda index: index.tz_localize("America/New_York").astype(str),
    "period": lambda index: index.to_period("M"),
    "period objects": lambda index: index.to_period("M").astype(object),
    "date objects": lambda index: pd.Index(index.date),
    "arrow dates": lambda index: pd.Index(index.date, dtype="date32[pyarrow]"),
    "categories": lambda index: pd.CategoricalIndex(index.strftime("%Y-%m-%d")),
} | {
    pattern: spelled(pattern)
    for pattern in (
        "%Y-%m-%d",
        "%Y-%m",
        "%Y%m%d",
        "%YM%m",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%b %Y",
        "%d %B %Y",
    )
}


@pytest.mark.parametrize("order", ["oldest", "newest", "shuffled"])
@pytest.mark.parametrize("form", INDEXES)
def test_the_index_decides_the_order(frame, form, order):
    rows = {
        "oldest": np.arange(120),
        "newest": np.arange(120)[::-1],
        "shuffled": np.random.default_rng(0).permutation(120),
    }[order]
    X = frame.set_axis(INDEXES[form](frame.index)).iloc[rows]
    clean, messy = fit(frame), fit(X)
    assert (messy.statistic_, messy.pvalue_) == pytest.approx(
        (clean.statistic_, clean.pvalue_)
    )
    assert messy.breakpoints_.tolist() == [60]
    assert messy.break_dates_.strftime("%Y-%m").tolist() == ["2005-01"]
    assert_array_equal(messy.labels_, clean.labels_[rows])
    assert_array_equal(messy.predict(X), messy.labels_)
    assert_allclose(messy.factors_, clean.factors_[rows], atol=1e-9)


def test_periods_and_dates_can_be_mixed_between_fit_and_predict(frame):
    periods, expected = frame.to_period("M"), np.repeat([0, 1], 60)
    ends = periods.to_timestamp(how="end")
    for fitted, new in (
        (periods, frame),
        (periods, ends),
        (frame, periods),
        (ends, periods),
    ):
        assert_array_equal(fit(fitted).predict(0 * new), expected)


def test_time_zones_compare_as_instants_and_never_with_naive_dates(frame):
    tokyo = frame.tz_localize("Asia/Tokyo")
    detector = fit(tokyo)
    assert_array_equal(
        detector.predict(tokyo.tz_convert("America/Lima")), detector.labels_
    )
    with pytest.raises(ValueError, match=r"time zone None.*Asia/Tokyo"):
        detector.predict(frame)


def test_labels_that_are_not_dates_keep_their_order(frame):
    assert (
        fit(frame.set_axis([f"row {999 - i}" for i in range(120)])).break_dates_[0]
        == "row 939"
    )


def changed(frame, row, label):
    labels = frame.index.strftime("%Y-%m-%d").tolist()
    labels[row] = label
    return frame.set_axis(labels)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda X: changed(X, 1, "2000-01-01"), "repeats 2000-01-01"),
        (lambda X: changed(X, 7, None), "missing date in row 7"),
        (
            lambda X: X.set_axis(X.index.where(np.arange(120) != 9)),
            "missing date in row 9",
        ),
        (lambda X: changed(X, 119, "Total"), "'Total' stands among dates"),
        (lambda X: changed(X, 3, "2000-02-30"), "'2000-02-30' stands among dates"),
        (lambda X: X.set_axis(X.index.strftime("%m/%d/%y")), "century"),
        (
            lambda X: X[:12].set_axis([f"1/{d}/2020" for d in range(1, 13)]),
            "month first or day",
        ),
        (
            lambda X: X.assign(land="US").set_index("land", append=True),
            "MultiIndex.*'land'",
        ),
    ],
)
def test_a_faulty_index_is_explained(frame, spoil, message):
    with pytest.raises(ValueError, match=message):
        fit(spoil(frame))


@pytest.mark.parametrize("call", [fit, break_test, PCAFactorExtractor().fit])
@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda X: X.assign(when=X.index), "Column 'when'"),
        (lambda X: X.assign(note="text"), "Column 'note' holds 'text'"),
        (
            lambda X: X.assign(code=pd.Categorical([1, 2] * 60)),
            "Column 'code' holds categories",
        ),
        (lambda X: X.assign(lag=X.index - X.index[0]), "Column 'lag'"),
        (lambda X: X.reset_index().to_numpy(), "Column 0 holds Timestamp"),
        (
            lambda X: pl.from_pandas(X.assign(when=X.index, then=X.index)),
            "several columns of dates: 'when', 'then'",
        ),
        (
            lambda X: X.replace(X.iloc[2, 5], -np.inf),
            "infinity.*column 's5', row 2000-03-01",
        ),
        (
            lambda X: X.replace(X.iloc[2, 5], np.inf).to_numpy("f4").copy(),
            "column 5, row 2",
        ),
        (lambda X: X * 1e200, "beyond 1e"),
        (lambda X: X["s0"].to_numpy(), "Reshape your data"),
        (lambda X: X * np.nan, "nothing to extract"),
        (lambda X: X.to_dict("list"), r"pandas.DataFrame\(X\)"),
    ],
)
def test_faulty_values_are_explained(frame, call, spoil, message):
    with pytest.raises(ValueError, match=message):
        call(spoil(frame))


def test_a_row_counter_left_among_the_series_is_pointed_out(frame):
    with pytest.warns(UserWarning, match="'year' looks like a date or a row number"):
        fit(frame.assign(year=frame.index.year))


@pytest.mark.parametrize(
    "spell", [lambda d: d, pd.DatetimeIndex.to_period, lambda d: d.astype(str)]
)
@pytest.mark.parametrize("call", [fit, break_test, PCAFactorExtractor().fit])
def test_a_transposed_frame_is_pointed_out(frame, call, spell):
    with pytest.warns(UserWarning, match="pass X.T"):
        call(frame.set_axis(spell(frame.index)).T)


@pytest.mark.parametrize(
    "spell", [lambda d: 1900 + np.arange(len(d)), lambda d: 100 * d.year + d.month]
)
def test_numbered_periods_that_fall_are_pointed_out(frame, spell):
    with pytest.warns(UserWarning, match="sort_index"):
        fit(frame.set_axis(spell(frame.index))[::-1])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "relabel",
    [
        lambda X: X.set_axis(1900 + np.arange(len(X))),
        lambda X: X.set_axis(np.arange(len(X))[::-1]),
        lambda X: X.set_axis(X.index[: X.shape[1]], axis=1),  # maturities, say
    ],
)
def test_sound_labels_raise_no_warning(frame, relabel):
    assert fit(relabel(frame)).labels_.tolist() == fit(frame).labels_.tolist()


def test_sparse_input_is_refused_with_the_cure(panel):
    with pytest.raises(TypeError, match="toarray"):
        fit(sparse.csr_array(panel))


def read_only(X):
    values = X.to_numpy(copy=True)
    values.flags.writeable = False
    return values


CONTAINERS = {
    "Int64": lambda X: X.astype("Int64"),
    "Float32": lambda X: X.astype("Float32"),
    "float32": lambda X: X.astype("float32"),
    "object": lambda X: X.astype(object).where(X.notna(), pd.NA),
    "arrow": lambda X: X.astype("float64[pyarrow]"),
    "mixed": lambda X: X.astype(
        {"s0": "Int32", "s1": "float32", "s2": "int64[pyarrow]"}
    ),
    "polars": lambda X: pl.from_pandas(X.astype({"s0": "Int64"})),
    "pyarrow": lambda X: pa.Table.from_pandas(X, preserve_index=False),
    "lists": lambda X: X.astype(object).where(X.notna(), None).to_numpy().tolist(),
    "masked": lambda X: np.ma.array(
        X.fillna(-999).to_numpy(), mask=X.isna().to_numpy()
    ),
    "read-only": read_only,
}


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("form", CONTAINERS)
def test_every_container_gives_the_same_result(frame, form, has_gaps):
    whole = (100 * frame).round()
    if has_gaps:
        whole.iloc[5:9, :3] = np.nan
    X = CONTAINERS[form](whole)
    clean, detector = fit(whole), fit(X)
    assert detector.statistic_ == pytest.approx(clean.statistic_)
    assert_array_equal(detector.predict(X), clean.labels_)


@pytest.mark.parametrize("dtype", ["int16", "uint16", "int64"])
def test_integers_give_the_same_result(panel, dtype):
    X = (1000 * panel + 16000).clip(0, 32000).round()
    assert fit(X.astype(dtype)).statistic_ == pytest.approx(fit(X).statistic_)


@pytest.mark.parametrize("options", [{}, {"center": False, "standardize": False}])
def test_the_callers_data_is_never_changed(frame, options):
    frame.iloc[3, 4] = np.nan
    for X in (frame[::-1].copy(), frame.to_numpy(copy=True)):
        before = X.copy()
        detector = fit(X, output="interactions", **options)
        detector.transform(X), detector.score(X), detector.series_changes(X)
        assert_array_equal(X, before)


def test_treasury_yields_as_pandas_reads_them(shared):
    levels = pd.read_csv(shared / "data/treasury_yields.csv", index_col=0)
    clean = levels.set_axis(
        pd.to_datetime(levels.index, format="%m/%d/%Y")
    ).sort_index()
    with pytest.warns(UserWarning, match="empty: '4 Mo'"):
        detector = fit(levels, n_breaks=1)
    expected = fit(clean.drop(columns="4 Mo").dropna(how="all"), n_breaks=1)
    assert detector.statistic_ == pytest.approx(expected.statistic_)
    assert detector.break_dates_.tolist() == expected.break_dates_.tolist()
    assert (detector.labels_[0], detector.labels_[-1], len(detector.labels_)) == (
        1,
        0,
        8008,
    )
    assert "look like levels" in detector.summary()
