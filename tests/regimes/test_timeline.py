import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.datasets import make_factor_panel

LABELS = np.repeat([0, 1], 60)


@pytest.mark.parametrize("form", ["array", "float32", "frame"])
@pytest.mark.parametrize("steps", ["alone", "default", "pandas"])
def test_any_subset_or_shuffle_keeps_its_labels(frame, form, steps):
    X = (
        frame
        if form == "frame"
        else frame.to_numpy("f4" if form == "float32" else "f8")
    )
    model = FactorLoadingBreakDetector()
    if steps != "alone":
        model = make_pipeline(StandardScaler(), PCAFactorExtractor(), model)
        model.set_output(transform=steps)
    assert_array_equal(model.fit_predict(X), LABELS)
    rng = np.random.default_rng(0)
    for rows in (np.arange(120), rng.permutation(120), rng.choice(120, 30), [3]):
        subset = X.iloc[rows] if form == "frame" else X[rows]
        assert_array_equal(model.predict(subset), LABELS[rows])


def test_rows_are_recognised_up_to_rounding(panel):
    detector = FactorLoadingBreakDetector().fit(panel)
    assert_array_equal(detector.predict(panel[::-1].round(6)), LABELS[::-1])
    assert_array_equal(detector.predict(panel[:9].astype("f4")), LABELS[:9])


@pytest.mark.parametrize("n_factors", [1, 3])
def test_rows_never_seen_come_after_the_sample(n_factors):
    X, _ = make_factor_panel(
        4000, 15, kind="scale", magnitude=3, breakpoints=[1000], random_state=0
    )
    detector = FactorLoadingBreakDetector(n_factors, n_breaks=1, n_draws=19).fit(
        X[:2000]
    )
    assert np.mean(detector.predict(X[2000:]) == 1) > 0.999


def test_a_repeated_row_gets_its_latest_regime_except_in_the_fitted_matrix(panel):
    panel[100] = panel[10]
    detector = FactorLoadingBreakDetector(n_breaks=1).fit(panel)
    assert_array_equal(detector.predict(panel), LABELS)
    assert detector.predict(panel[[10]]).tolist() == [1]


def test_dates_decide_whatever_the_values(frame):
    detector = FactorLoadingBreakDetector().fit(frame)
    dates = pd.to_datetime(
        ["1990-01-01", "2004-12-31", "2005-01-01", "2005-01-01", "2030-01-01"]
    )
    assert detector.predict(frame.iloc[:5].set_axis(dates)).tolist() == [0, 0, 1, 1, 1]


def test_likelihood_places_a_row_by_its_values_alone(frame):
    detector = FactorLoadingBreakDetector(assign="likelihood").fit(frame)
    assert (
        np.mean(detector.predict(frame[::-1].set_axis(frame.index)) == LABELS[::-1])
        > 0.9
    )
    assert not hasattr(FactorLoadingBreakDetector(), "predict_proba")
