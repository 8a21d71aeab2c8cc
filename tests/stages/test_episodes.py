"""Episodes are named, and rows that are set aside count as if they were dropped."""

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._stages.episodes import find_episodes
from skbreak.datasets import load_us_macro
from skbreak.plotting import plot_regimes, plot_test


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


def spans(X, trim=0.15):
    X = np.asarray(X, dtype=float)
    return [
        each[:2] for each in find_episodes(X, np.arange(len(X)), int(trim * len(X)))
    ]


def monthly(X, freq="MS"):
    return pd.DataFrame(X, pd.date_range("2000", periods=len(X), freq=freq))


def test_a_crash_is_an_episode_and_no_break():
    X = monthly(panels.stable(0)).add_prefix("s")
    X.iloc[70:73, :20] += 15
    X.iloc[71, 7] += 60
    detector = fit(X)
    (episode,) = detector.episodes_.to_dict("records")
    assert [*episode] == [
        "start",
        "stop",
        "first_date",
        "last_date",
        "size",
        "series",
        "excluded",
    ]
    assert [episode[end] for end in ("start", "stop")] == [70, 73]
    assert [episode["first_date"], episode["last_date"]] == [*X.index[[70, 72]]]
    assert episode["series"][0] == "s7" and episode["excluded"]
    rest = X.drop(X.index[70:73])
    squares = (((X - rest.mean()) / rest.std()) ** 2).mean(axis=1)
    assert episode["size"] == pytest.approx(squares.max() / squares.median(), rel=0.25)
    assert detector.n_breaks_ == 0 < fit(X, exclude=None, statistic="lr").n_breaks_
    assert detector.extreme_rows_.equals(X.index[70:73])
    assert "2005-11  Episode of 3 rows, to 2006-01, set aside" in detector.summary()
    for plot in plot_regimes, plot_test:
        assert "episode" in plot(detector).get_legend_handles_labels()[1]


@pytest.mark.parametrize("shape", [{}, {"r": 1, "T": 600, "N": 30}, {"T": 60, "N": 12}])
def test_plain_panels_seldom_have_one(shape):
    assert sum(bool(spans(panels.stable(seed, **shape))) for seed in range(200)) <= 10


@pytest.mark.parametrize("change", [{"factors": 2}, {"factors": 5, "noise": 5}])
def test_a_volatile_regime_is_no_episode(change):
    found = [spans(panels.scaled(seed, at=165, **change)) for seed in range(60)]
    assert sum(map(bool, found)) <= 6


def test_one_bad_cell_and_rare_events_are_no_episodes():
    X = panels.stable(0)
    X[50, 3] = 1e9
    X[:, 4:10] = np.random.default_rng(0).random((200, 6)) < 0.02
    assert spans(X) == []


@pytest.mark.parametrize("rate", [0.03, 0.06, 0.1, 0.3])
@pytest.mark.parametrize("signs", [[1], [-1, 1]])
def test_columns_that_are_mostly_zero_keep_their_events(rate, signs):
    rng = np.random.default_rng(0)
    X = (rng.random((400, 2)) < rate) * rng.choice(signs, (400, 2))
    assert fit(X).episodes_.empty


@pytest.mark.parametrize("exclude", ["auto", [("2004-03", "2004-05")]])
@pytest.mark.parametrize("gaps", [np.copy, *panels.slow(panels.with_gaps)])
def test_rows_set_aside_count_as_dropped_or_blank(exclude, gaps):
    X = monthly(gaps(panels.crashed(panels.shifted(0, at=120), 50)))
    blank, dropped = X.copy(), X.drop(X.index[50:53])
    blank.iloc[50:53] = np.nan
    found, columns = (
        fit(X, exclude=exclude),
        ["date", "statistic", "kind", "variance_ratio"],
    )
    for other in blank, dropped:
        expected = fit(other, exclude=exclude if exclude == "auto" else None)
        pd.testing.assert_frame_equal(found.tests_, expected.tests_)
        pd.testing.assert_frame_equal(found.breaks_[columns], expected.breaks_[columns])
        pd.testing.assert_frame_equal(
            found.series_changes(X),
            expected.series_changes(other),
            rtol=1e-4,
        )
    assert np.isfinite(found.factors_).all()
    assert found.labels_.tolist() == [0] * 120 + [1] * 80


def test_the_covariance_includes_crashes():
    X = panels.crashed(panels.shifted(0, at=120), 150)
    covariance = fit(X).get_covariance()
    np.testing.assert_allclose(np.diag(covariance), X[120:].var(axis=0), rtol=1e-6)
    kept = fit(X, dates=[120], exclude=None).get_covariance()
    np.testing.assert_allclose(covariance, kept, rtol=0.01)


def test_a_regime_that_begins_with_an_episode_is_dated_at_its_first_row():
    X = panels.crashed(panels.shifted(0, size=2), 100, n_rows=5)
    found = fit(X).breaks_.iloc[0]
    assert found["lower"] <= found["position"] == 100 <= found["upper"]
    assert fit(X, dates=[102]).breakpoints_.tolist() == [102]


def test_a_known_regime_that_is_an_episode_keeps_its_rows():
    found = fit(
        panels.crashed(panels.stable(0), 100, n_rows=12), dates=[100, 112], n_factors=2
    )
    assert found.episodes_["excluded"].tolist() == [False]
    assert found.regimes_["start"].tolist() == [0, 100, 112]


@pytest.mark.parametrize(
    "options", [{"statistic": "lr"}, {"n_breaks": "sequential"}, {"n_breaks": "ic"}]
)
def test_the_papers_methods_keep_every_row_and_say_how_not_to(options):
    X = monthly(panels.crashed(panels.stable(0), 70))
    found = fit(X, **options)
    assert found.statistic_ == break_test(X, statistic="lr").statistic
    assert found.episodes_["excluded"].tolist() == [False]
    advice = [("2005-11", "2006-01")]
    assert any(f"exclude={advice}" in note for note in found.notes_)
    expected = break_test(X.drop(X.index[70:73]), statistic="lr").statistic
    assert fit(X, exclude=advice, **options).statistic_ == pytest.approx(expected)
    assert break_test(X, exclude=advice, statistic="lr").statistic == pytest.approx(
        expected
    )


def test_an_episode_at_the_end_may_be_a_regime():
    def is_noted(at):
        notes = fit(panels.crashed(panels.stable(0), at, n_rows=4)).notes_
        return any("may be the start of a new regime" in note for note in notes)

    assert is_noted(196) and not is_noted(190)


@pytest.mark.parametrize(
    "index, span",
    [
        (pd.date_range("2020", periods=120), ("2020-02", "2020-02")),
        (
            pd.date_range("2020", periods=120, tz="Asia/Tokyo"),
            ("2020-02-03", "2020-02"),
        ),
        (pd.date_range("2020", periods=120, freq="6h"), ("2020-01-05", "2020-01-06")),
        (
            pd.date_range("2015", periods=120, freq=pd.offsets.MonthEnd()),
            ("2020-04", "2020"),
        ),
        (pd.period_range("2000", periods=120, freq="Q"), ("2008-08", "2009-02")),
        (
            pd.timedelta_range(0, periods=120, freq="s"),
            (pd.Timedelta("9s"), pd.Timedelta("12s")),
        ),
        (pd.Index(range(1900, 2020)), (1929, 1933)),
        (pd.Index([f"row {i}" for i in range(120)]), ("row 7", "row 11")),
    ],
)
def test_a_span_holds_the_rows_that_pandas_slices(panel, index, span):
    X = pd.DataFrame(panel, index)
    expected = break_test(
        X.drop(X.loc[slice(*span)].index), n_draws=19, statistic="lr"
    ).statistic
    assert break_test(
        X[::-1] if index.dtype.kind == "M" else X,
        exclude=[span],
        n_draws=19,
        statistic="lr",
    ).statistic == pytest.approx(expected)


def test_positions_include_both_ends(panel):
    expected = break_test(
        np.delete(panel, [5, 6, 7, 119], axis=0), n_draws=19, statistic="lr"
    ).statistic
    found = break_test(
        panel, exclude=[(5, 6), (6, 7), (119, 119)], n_draws=19, statistic="lr"
    )
    assert found.statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    "exclude, message",
    [
        ("episodes", "list of .first, last. pairs"),
        (("2003", "2004"), "list of .first, last. pairs"),
        (True, "list of .first, last. pairs"),
        ([("2004", "2002")], "ends before it begins"),
        ([(3, 9)], "cannot be read as a time"),
        ([("1990", "2030")], "fewer than 2 rows"),
    ],
)
def test_a_bad_exclude_is_refused(frame, exclude, message):
    with pytest.raises(ValueError, match=message):
        fit(frame, exclude=exclude)


def test_a_span_beyond_the_rows_only_warns(frame):
    with pytest.warns(UserWarning, match="hold no row of X"):
        assert fit(frame, exclude=[("2020-03", "2020-12")]).n_breaks_ == 1


def holds(X, date):
    row = X.index.searchsorted(date)
    return any(start <= row < stop for start, stop in spans(X))


def check_real(X, dates, year):
    for rows in X, X[1:], X[:-year]:
        assert all(holds(rows, date) for date in dates)
        assert sum(stop - start for start, stop in spans(rows)) < 0.05 * len(rows)


def test_the_us_data_have_2008_and_2020():
    check_real(load_us_macro(), ["2008-10", "2020-04"], 12)


def test_returns_have_their_crashes(shared):
    def read(name):
        return pd.read_csv(shared / "data" / name, index_col=0, parse_dates=True)

    ftse = np.log(read("ftse_64_prices.csv.gz")).diff()[1:]
    check_real(ftse, ["2016-06-24", "2020-03-12"], 250)
    check_real(read("french_49_industries.csv")["1969-07":], ["1987-10"], 12)


@pytest.mark.parametrize("lull, expected", [(2, [(50, 58)]), (3, [(50, 53), (56, 59)])])
def test_an_episode_runs_across_a_lull_of_two_rows(lull, expected):
    X = panels.crashed(panels.crashed(panels.stable(0), 50), 53 + lull, seed=1)
    assert spans(X) == expected


@pytest.mark.parametrize("share", [0.3, 0.5, 0.7])
def test_two_kinds_of_row_make_no_episodes(share):
    def timings(seed):
        rng = np.random.default_rng(seed)
        is_slow = rng.random((40, 1)) < share
        return 12 * is_slow * rng.uniform(0.8, 1.2, 20) + rng.normal(size=(40, 20))

    assert sum(bool(spans(timings(seed))) for seed in range(40)) <= 4
