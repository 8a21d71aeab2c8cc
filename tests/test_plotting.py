import sys
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from matplotlib import dates
from matplotlib.text import Text
from sklearn.exceptions import NotFittedError

from skbreak import (
    FactorBreakMonitor,
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    break_test,
)
from skbreak.datasets import make_factor_panel
from skbreak.plotting import (
    plot_loadings,
    plot_monitor,
    plot_regimes,
    plot_scree,
    plot_series_changes,
    plot_test,
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_plot_test_draws_the_path_and_its_critical_value(frame):
    result, ax = break_test(frame, statistic="lr"), plt.subplots()[1]
    assert plot_test(result, alpha=0.01, ax=ax) is ax
    path, _, critical = ax.lines
    np.testing.assert_array_equal(path.get_xdata(), result.path.index)
    np.testing.assert_array_equal(path.get_ydata(), result.path)
    assert critical.get_ydata()[0] == result.critical_value(0.01)


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X[::-1],
        lambda X: X.to_period("M"),
        lambda X: X.tz_localize("Asia/Tokyo"),
    ],
)
def test_plot_regimes_marks_breaks_by_date_in_time_order(frame, change):
    expected = FactorLoadingBreakDetector().fit(frame).factors_[:, 0]
    ax = plot_regimes(FactorLoadingBreakDetector().fit(change(frame)))
    (line,) = ax.collections[0].get_segments()
    shown = dates.num2date(line[0, 0], ax.xaxis.units)
    assert f"{shown:%Y-%m-%d %H}" == "2005-01-01 00"
    assert [text.get_text() for text in ax.texts] == ["0", "1"]
    assert texts(ax.child_axes[0].get_xticklabels()) == ["2005-01"]
    assert "new loadings" in texts(ax.get_legend().texts)
    assert texts(ax.get_yticklabels())[1] == "factor0"
    assert np.corrcoef(ax.lines[0].get_ydata(), expected)[0, 1] > 0.99


def test_plot_test_shows_the_test_of_each_break_at_its_date():
    X = make_factor_panel(400, breakpoints=[80, 160, 240, 320], random_state=0)[0]
    detector = FactorLoadingBreakDetector().fit(X)
    ax = plot_test(detector, alpha=0.001)
    *curves, marks, critical = ax.lines
    assert len(curves) == detector.n_breaks_ == 4
    assert marks.get_xdata().tolist() == detector.breakpoints_.tolist()
    assert texts(ax.texts) == list(map(str, detector.breakpoints_))
    *curves, _, critical = plot_test(detector).lines
    assert all(curve.get_ydata().max() > critical.get_ydata()[0] for curve in curves)


@pytest.mark.parametrize("options", [{"statistic": "noise"}, {"date": 33}])
def test_plot_test_marks_the_date_of_the_result(panel, options):
    result = break_test(panel, n_draws=99, **options)
    assert (
        plot_test(result).lines[1].get_xdata().tolist() == result.breakpoints.tolist()
    )


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("is_twin", [False, True])
def test_pictures_sit_on_axes_that_pandas_drew(panel, zone, is_even, is_twin):
    hours = pd.date_range("2020", periods=121, freq="h", tz=zone)
    X = pd.DataFrame(panel, hours.delete(120 if is_even else 5))
    ax = X[0].plot(ax=plt.subplots()[1])
    row_60, ticks = ax.lines[0].get_xydata()[60, 0], ax.xaxis.get_major_formatter()
    detector = FactorLoadingBreakDetector(dates=X.index[[60]], n_draws=19).fit(X)
    drawn = plot_test(detector, ax=ax.twinx() if is_twin else ax)
    assert drawn.lines[-2].get_xydata()[0, 0] == pytest.approx(row_60, abs=1e-6)
    assert ax.xaxis.get_major_formatter() is ticks
    plot_regimes(detector, ax=drawn).figure.canvas.draw()


def test_the_names_in_plot_loadings_do_not_overlap(frame):
    ax = plot_loadings(FactorLoadingBreakDetector(n_draws=99).fit(frame), n_series=12)
    ax.figure.canvas.draw()
    boxes = [Text.get_window_extent(text) for text in ax.texts]  # without their lines
    assert len(boxes) >= 10
    assert {box.count_overlaps(boxes) for box in boxes} == {1}


def test_plot_scree_marks_the_factors_kept(panel):
    extractor = PCAFactorExtractor(3).fit(panel)
    every, kept, _ = plot_scree(extractor).lines
    assert len(every.get_ydata()) > 3
    np.testing.assert_allclose(
        kept.get_ydata(), 100 * extractor.explained_variance_ratio_
    )


@pytest.mark.slow
def test_users_labels_stay_text(frame):
    X = frame.add_prefix(r"$\oops$ ").set_axis([rf"$\no{i}$" for i in range(120)])
    detector = FactorLoadingBreakDetector().fit(X)
    changes = detector.series_changes(X)
    bars = plot_series_changes(changes, n_series=5)
    monitor = FactorBreakMonitor().fit(X[:60]).update(X[60:])
    others = plot_test(detector), plot_regimes(detector), plot_loadings(detector)
    for ax in (bars, *others, plot_monitor(monitor)):
        ax.figure.canvas.draw()  # raises if a label is read as mathematics
    names = [label.get_text().replace(r"\$", "$") for label in bars.get_yticklabels()]
    assert names == changes["size"].nlargest(5).index.tolist()
    assert f"{(changes['adjusted_pvalue'] <= 0.05).sum()} of 40" in bars.get_xlabel()


def test_wrong_input_is_explained(panel, monkeypatch):
    with pytest.raises(TypeError, match=r"pipeline\[-1\]"):
        plot_regimes(panel)
    with pytest.raises(TypeError, match="series_changes"):
        plot_series_changes(FactorLoadingBreakDetector())
    with pytest.raises(NotFittedError):
        plot_scree(PCAFactorExtractor())
    with pytest.raises(ValueError, match="joint test"):
        plot_test(break_test(panel, n_breaks=2, n_draws=19))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="extra 'plot'"):
        plot_test(break_test(panel, statistic="lr"))


@pytest.mark.slow
def test_forty_dates_do_not_overlap():
    rng = np.random.default_rng(0)
    G = rng.standard_normal((1230, 6)) * np.resize([1, 5], 41).repeat(30)[:, None]
    X = pd.DataFrame(G, pd.period_range("1920-01", periods=1230, freq="M"))
    detector = FactorLoadingBreakDetector(
        n_breaks=40, trim=20, n_draws=1, statistic="lr"
    )
    ax = plot_regimes(detector.fit(X), n_factors=6)
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.child_axes[0].get_xticklabels()]
    assert len(boxes) >= 20
    assert not any(a.overlaps(b) for a, b in pairwise(boxes))
    assert min(box.y0 for box in boxes) >= ax.get_window_extent().y1


def test_plot_loadings_names_the_series_that_moved(frame):
    values = make_factor_panel(400, 40, 1, kind="none", random_state=0)[0]
    values[200:] *= 2
    moved = np.argsort(-values.std(axis=0))[:3]
    values[200:, moved] *= -1
    detector = FactorLoadingBreakDetector(n_breaks=1, n_draws=19)
    ax = plot_loadings(
        detector.fit(pd.DataFrame(values, columns=frame.columns)), n_series=3
    )
    assert set(texts(ax.texts)) == set(frame.columns[moved])


def test_plot_monitor_draws_the_history_and_the_alarm(frame):
    monitor = FactorBreakMonitor().fit(frame[:60]).update(frame[60:])
    *causes, limit, alarm = plot_monitor(monitor).lines
    np.testing.assert_array_equal([c.get_ydata() for c in causes], monitor.history_.T)
    assert (limit.get_ydata()[0], alarm.get_xdata()[0]) == (1, monitor.alarm_)


DAYS = pd.date_range("2020", periods=120)


@pytest.mark.parametrize(
    "index",
    [
        pd.timedelta_range("1h", periods=120, freq="3min"),
        pd.to_timedelta(np.arange(120) ** 2, "s"),
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%Y-%m-%d")[::-1],
        pd.Index([f"row {i}" for i in range(120)]),
    ],
)
@pytest.mark.parametrize("first", [20, *panels.slow(0)])
def test_pictures_sit_on_the_rows_that_pandas_drew_for_any_index(panel, index, first):
    X = pd.DataFrame(panel, index)
    ax = X[0].iloc[first:].plot(ax=plt.subplots()[1])
    theirs, ticks = ax.lines[0].get_xydata()[:, 0], ax.xaxis.get_major_formatter()
    plot_regimes(
        FactorLoadingBreakDetector(n_draws=99).fit(X), ax=ax
    ).figure.canvas.draw()
    ours = ax.lines[1].get_xydata()[:, 0]
    np.testing.assert_allclose(np.sort(ours)[first:], theirs, atol=1e-6)
    assert ax.xaxis.get_major_formatter() is ticks


def test_long_names_do_not_overlap_or_leave_the_figure(frame):
    X = frame.add_prefix("Real personal consumption expenditures, chained dollars: ")
    X.index = [f"The reading that was taken in round number {i}" for i in range(120)]
    detector = FactorLoadingBreakDetector(n_draws=99).fit(X)
    bars = plot_series_changes(detector.series_changes(X), n_series=40)
    points, lanes = plot_loadings(detector, n_series=40), plot_regimes(detector)
    for ax, texts in [
        (bars, bars.get_yticklabels()),
        (points, points.texts),
        (lanes, lanes.get_xticklabels()),
    ]:
        ax.figure.canvas.draw()
        boxes = [Text.get_window_extent(text) for text in texts]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
        assert all(box.x0 >= 0 and box.x1 <= ax.figure.bbox.x1 for box in boxes)


def test_a_known_date_gets_a_line_that_can_be_seen(frame):
    detector = FactorLoadingBreakDetector(dates=["2005-01"], n_draws=99).fit(frame)
    lines = [line for line in plot_test(detector).lines if line.get_marker() == "None"]
    assert len(lines) >= 2
    assert min(len(line.get_xdata()) for line in lines) >= 2
