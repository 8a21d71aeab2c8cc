import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import dates
from sklearn.exceptions import NotFittedError

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak.plotting import plot_regimes, plot_scree, plot_series_changes, plot_test


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_plot_test_draws_the_path_and_its_critical_value(frame):
    result, ax = break_test(frame), plt.subplots()[1]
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
def test_plot_regimes_shades_by_date_in_time_order(frame, change):
    expected = FactorLoadingBreakDetector().fit(frame).factors_[:, 0]
    ax = plot_regimes(FactorLoadingBreakDetector().fit(change(frame)))
    (shade,) = ax.patches
    left = ax.transData.inverted().transform(shade.get_window_extent().p0)[0]
    assert left == pytest.approx(dates.date2num(frame.index[60]))
    assert [text.get_text() for text in ax.texts] == ["2005-01"]
    assert np.corrcoef(ax.lines[0].get_ydata(), expected)[0, 1] > 0.99


def test_plot_scree_marks_the_factors_kept(panel):
    extractor = PCAFactorExtractor(3).fit(panel)
    every, kept, _ = plot_scree(extractor).lines
    assert len(every.get_ydata()) > 3
    np.testing.assert_allclose(
        kept.get_ydata(), 100 * extractor.explained_variance_ratio_
    )


def test_users_labels_stay_text(frame):
    X = frame.add_prefix(r"$\oops$ ").set_axis([rf"$\no{i}$" for i in range(120)])
    detector = FactorLoadingBreakDetector().fit(X)
    changes = detector.series_changes(X)
    bars = plot_series_changes(changes, n_series=5)
    for ax in (bars, plot_test(detector), plot_regimes(detector)):
        ax.figure.canvas.draw()  # raises if a label is read as mathematics
    names = [label.get_text().replace(r"\$", "$") for label in bars.get_yticklabels()]
    assert names == changes["statistic"].nlargest(5).index.tolist()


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
        plot_test(break_test(panel))
