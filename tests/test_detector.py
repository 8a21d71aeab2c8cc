import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak.datasets import make_factor_panel

COLUMNS = ["position", "date", "lower", "upper", "lower_date", "upper_date"]
COLUMNS += ["kind", "pace", "duration", "size", "size_lower", "size_upper"]
COLUMNS += ["test", "statistic", "pvalue"]
COLUMNS += ["loading_pvalue", "loading_change", "variance_ratio"]


def test_a_break_is_dated_by_the_first_row_of_the_new_regime(frame):
    detector = FactorLoadingBreakDetector().fit(frame)
    assert detector.breakpoints_.tolist() == [60]
    assert detector.break_dates_.tolist() == [pd.Timestamp("2005-01-01")]
    assert detector.breaks_.columns.tolist() == COLUMNS
    assert (
        detector.breaks_["lower_date"][0] == frame.index[detector.breaks_["lower"][0]]
    )
    assert detector.tests_.index.tolist() == ["lr", "loadings", "mean"]
    loadings = break_test(frame, statistic="loadings")
    assert detector.tests_.loc["loadings", "statistic"] == loadings.statistic
    test = break_test(frame, statistic="lr")
    assert tuple(detector.tests_.loc["lr"]) == (test.statistic, test.pvalue)
    assert_allclose(
        detector.factors_, PCAFactorExtractor().fit_transform(frame), atol=1e-10
    )


def test_no_break_is_an_ordinary_result(frame):
    detector = FactorLoadingBreakDetector(alpha=0.002, output="onehot").fit(frame[:60])
    assert detector.breakpoints_.tolist() == detector.break_dates_.tolist() == []
    assert (
        detector.labels_.tolist() == detector.predict(frame[60:]).tolist() == [0] * 60
    )
    assert detector.breaks_.columns.tolist() == COLUMNS
    assert_array_equal(detector.transform(frame), np.ones((120, 1)))
    assert "Breaks found     0" in detector.summary()


def test_the_three_outputs(frame):
    detector = FactorLoadingBreakDetector(2, n_breaks=1, output="onehot")
    onehot = detector.set_output(transform="pandas").fit_transform(frame)
    assert onehot.columns.tolist() == ["regime0", "regime1"]
    assert_array_equal(onehot, pd.get_dummies(detector.labels_))
    assert_array_equal(
        detector.set_params(output="label").transform(frame)["regime"], detector.labels_
    )
    crossed = detector.set_params(output="interactions").transform(frame)
    assert crossed.shape == (120, 6)
    assert crossed.index.equals(frame.index)
    assert_array_equal(crossed.iloc[:, :2], onehot)
    assert_allclose(
        crossed["factor1_regime0"],
        detector.factors_[:, 1] * onehot["regime0"],
        atol=1e-10,
    )


@pytest.mark.parametrize(
    "pca",
    [
        PCAFactorExtractor(12),
        PCAFactorExtractor(12, center=False),
        PCA(12),
        PCA(12, whiten=True),
    ],
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_auto_passes_principal_components_through(panel, pca, dtype):
    G = pca.fit_transform((panel + 1).astype(dtype))
    assert FactorLoadingBreakDetector(n_draws=99).fit(G).n_factors_ == 12


def test_auto_passes_three_series_through_but_not_four(panel):
    assert break_test(panel[:, :3], n_draws=19, statistic="lr").n_factors == 3
    assert break_test(panel[:, :4], n_draws=19, statistic="lr").n_factors <= 2


def test_auto_is_not_fooled_by_uncorrelated_columns_in_front(panel):
    X = np.hstack([np.tile(np.eye(12), (10, 1)), panel])
    assert break_test(X, n_draws=19, statistic="lr").n_factors <= 10


def test_passthrough_keeps_the_columns(panel):
    detector = FactorLoadingBreakDetector(
        "passthrough", center=False, standardize=False
    )
    assert_array_equal(detector.fit(panel[:, :3]).factors_, panel[:, :3])


@pytest.mark.parametrize(
    "trim, expected", [(0.29, 29), (0.155, 15), (7, 7), (0.01, 4), (1, 4)]
)
def test_the_shortest_regime(trim, expected):
    X, _ = make_factor_panel(100, 30, random_state=0)
    test = FactorLoadingBreakDetector(3, trim=trim, statistic="lr").fit(X).test_
    assert (test.min_size, test.path.index[0], test.path.index[-1]) == (
        expected,
        expected,
        100 - expected,
    )


def test_the_default_output_passes_on_the_series(frame):
    detector = FactorLoadingBreakDetector(n_draws=99)
    table = frame.rename_axis("month").reset_index()
    found = detector.set_output(transform="pandas").fit_transform(table)
    assert found.columns.tolist() == [*frame, "regime0", "regime1"]
    assert_array_equal(found, np.hstack([frame, np.eye(2)[detector.labels_]]))
    assert detector.fit(frame.to_numpy()).get_feature_names_out()[0] == "x0"


@pytest.mark.parametrize("unit", [1e138, 1e-138])
@pytest.mark.parametrize("gaps", [np.copy, panels.with_gaps])
def test_values_within_the_limits_fit_unscaled(panel, unit, gaps):
    detector, X = (
        FactorLoadingBreakDetector(standardize=False, statistic="all", n_draws=199),
        gaps(panel),
    )
    tests, covariance = detector.fit(X).tests_, detector.get_covariance()
    pd.testing.assert_frame_equal(detector.fit(X * unit).tests_, tests, rtol=1e-3)
    np.testing.assert_allclose(
        detector.get_covariance() / unit / unit, covariance, rtol=1e-4
    )


@pytest.mark.parametrize("options", [{}, {"n_breaks": "ic"}, {"trim": 20}], ids=str)
def test_the_shortcuts_of_the_simulations_give_the_public_results(options):
    X = panels.crashed(panels.shifted(0, size=0.3), 40)
    detector = FactorLoadingBreakDetector(n_draws=199, **options).fit(X)
    assert panels.dates(X, **options).tolist() == detector.breakpoints_.tolist()
    for name in "lr", "loadings":
        settings = {"statistic": name, "n_draws": 99, "exclude": None}
        assert (
            panels.pvalue(X[:100], **settings) == break_test(X[:100], **settings).pvalue
        )
