"""Any spelling of dates gives the clean result, or a message with the cause."""

import io

import numpy as np
import pandas as pd
import panels
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

from skbreak import FactorLoadingBreakDetector


def fit(X, **options):
    quick = {"statistic": "lr", "n_breaks": 1, "n_draws": 19}
    return FactorLoadingBreakDetector(**quick | options).fit(X)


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
        "%Y M%m",
        "%Y%m",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%b %Y",
        "%d %B %Y",
    )
}


@pytest.fixture(scope="module")
def clean():
    return fit(panels.broken())


@pytest.mark.parametrize("order", ["shuffled", *panels.slow("oldest", "newest")])
@pytest.mark.parametrize("form", INDEXES)
def test_the_index_decides_the_order(frame, clean, form, order):
    rows = {
        "oldest": np.arange(120),
        "newest": np.arange(120)[::-1],
        "shuffled": np.random.default_rng(0).permutation(120),
    }[order]
    X = frame.set_axis(INDEXES[form](frame.index)).iloc[rows]
    messy = fit(X)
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


@pytest.mark.slow
def test_treasury_yields_as_pandas_reads_them(shared):
    levels = pd.read_csv(shared / "data/treasury_yields.csv", index_col=0)
    clean = levels.set_axis(
        pd.to_datetime(levels.index, format="%m/%d/%Y")
    ).sort_index()
    with pytest.warns(UserWarning, match="empty: '4 Mo'"):
        detector = fit(levels, n_breaks=1)
    expected = fit(clean.drop(columns="4 Mo"), n_breaks=1)
    assert detector.statistic_ == pytest.approx(expected.statistic_)
    assert detector.break_dates_.tolist() == expected.break_dates_.tolist()
    assert (detector.labels_[0], detector.labels_[-1], len(detector.labels_)) == (
        1,
        0,
        8008,
    )
    assert "differences of 12 series" in detector.summary()


QUARTERS = pd.period_range("1969Q3", periods=120, freq="Q")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "pattern", ["{y}:{q}", "{y}.{q}", "{y}-{q}", "{q}Q{y}", "{y}Q{q}"]
)
def test_quarters_as_text(frame, pattern, step):
    X = frame.set_axis([pattern.format(y=p.year, q=p.quarter) for p in QUARTERS])
    detector = fit(X[::step])
    assert detector.break_dates_.tolist() == [pd.Timestamp("1984-07-01")]
    # Two labels alone could be months, but the fitted ones have settled that.
    assert detector.predict(0 * X.iloc[[59, 60]]).tolist() == [0, 1]


def test_years_as_text_newest_first(frame):
    X = frame.set_axis([str(year) for year in range(1900, 2020)])[::-1]
    assert fit(X).break_dates_.tolist() == [pd.Timestamp("1960-01-01")]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "Australia/Sydney"])
def test_offsets_east_of_greenwich_keep_their_day(frame, zone):
    found = fit(frame.set_axis(frame.index.tz_localize(zone).astype(str))).break_dates_
    assert found.strftime("%Y-%m-%d").tolist() == ["2005-01-01"]


@pytest.mark.parametrize("form", [str, pd.Timestamp])
def test_dates_with_and_without_a_zone_are_refused(frame, form):
    labels = [*frame.index[:60], *frame.index[60:].tz_localize("UTC")]
    with pytest.raises(ValueError, match="has no time zone, but others"):
        fit(frame.set_axis(pd.Index([form(x) for x in labels], dtype=object)))


def through_parquet(frame):
    file = io.BytesIO()
    frame.to_parquet(file)
    return parquet.read_table(file)


def with_column(X):
    return X.rename_axis("when").reset_index()


HOLDERS = {
    "index": lambda X: X,
    "pandas column": with_column,
    "last column": lambda X: X.assign(when=X.index).reset_index(drop=True),
    "polars column": lambda X: pl.from_pandas(with_column(X)),
    "arrow column": lambda X: pa.Table.from_pandas(
        with_column(X), preserve_index=False
    ),
    "parquet": through_parquet,
    "parquet in polars": lambda X: pl.from_arrow(through_parquet(X)),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_dates_may_be_a_column(frame, holder):
    X = HOLDERS[holder](frame[::-1])
    detector = fit(X)
    assert detector.break_dates_.tolist() == [pd.Timestamp("2005-01-01")]
    assert detector.get_feature_names_out()[:-2].tolist() == frame.columns.tolist()
    assert_array_equal(detector.predict(X), np.repeat([1, 0], 60))


@pytest.mark.parametrize("seed", [*range(20), *panels.slow(*range(20, 60))])
def test_any_container_spelling_and_order_gives_the_clean_break(frame, seed):
    rng = np.random.default_rng(seed)
    forms = [name for name in INDEXES if "period" not in name]  # polars has no periods
    X = frame.set_axis(INDEXES[rng.choice(forms)](frame.index))
    X = HOLDERS[rng.choice(list(HOLDERS))](X.iloc[rng.permutation(120)])
    assert fit(X).break_dates_.strftime("%Y-%m").tolist() == ["2005-01"]


@pytest.mark.parametrize(
    "labels", [pd.date_range("2000", periods=120), range(1900, 2020)]
)
@pytest.mark.parametrize("has_names", [False, True])
def test_a_long_table_is_told_to_pivot(frame, labels, has_names):
    long = frame.set_axis(labels).stack().to_frame("value").reset_index(level=1)
    with pytest.raises(ValueError, match=r"X\.pivot"):
        fit(long if has_names else long[["value"]])


def set_aside(index, *span):
    X = pd.DataFrame(panels.stable(0, len(index), 12), index)
    found = FactorLoadingBreakDetector(1, n_breaks=0, n_draws=1, exclude=[span]).fit(X)
    return index[found._state_.aside]


@pytest.mark.parametrize(
    "first, last, n_days",
    [
        *(
            (first, last, 181)
            for first, last in [("200501", "200506"), ("2005M1", "2005M6")]
        ),
        *(
            (first, last, 181)
            for first, last in [("Q1 2005", "2Q2005"), ("1/2005", "June 2005")]
        ),
        ("2005", "2005", 365),
        ("2005-W02", "2005W3", 14),
        ("13/01/2005", "14/01/2005", 2),
        (pd.Period("2005Q1", "Q-MAR"), pd.Period("2005Q1", "Q-MAR"), 91),
    ],
)
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_an_end_holds_all_of_its_period(first, last, n_days, zone):
    noons = pd.date_range("2004-01-01 12:00", "2006-06-30", tz=zone)
    assert len(set_aside(noons, first, last)) == n_days


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.period_range("1990", periods=80, freq=f)
            for f in ["Q-MAR", pd.offsets.YearEnd(month=6), "W", "W-WED", "2M", "h"]
        ),
        pd.date_range("2021-10-30", periods=80, freq="h", tz="Europe/Berlin"),
        pd.date_range("2021", periods=80, freq="250ms"),
        pd.timedelta_range("1s", periods=80, freq="90min"),
        pd.Index(np.arange(80) / 4 + 1990),
        pd.RangeIndex(1900, 1980),
    ],
)
def test_any_label_as_text_names_its_own_row(index):
    X = pd.DataFrame(panels.stable(0, 80, 12), index)
    for row in 27, 28:
        text = str(index[row])
        assert set_aside(index, text, text).equals(index[[row]])
        found = FactorLoadingBreakDetector(1, dates=[text], n_draws=19).fit(X)
        assert found.breakpoints_.tolist() == [row]


def test_a_quarter_in_any_spelling_is_fiscal_beside_fiscal_ones():
    index = pd.period_range("1990Q1", periods=80, freq="Q-MAR")
    assert set_aside(index, "Q3 2005", "2030Q1")[0] == pd.Period("2005Q3", "Q-MAR")
