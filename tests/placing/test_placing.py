import warnings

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
    model = FactorLoadingBreakDetector(n_draws=99)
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


@pytest.mark.filterwarnings("ignore:1 rows were fitted in several")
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


def test_integer_years_place_rows_and_a_default_index_does_not(frame):
    years = frame.set_axis(np.arange(1900, 2020))
    detector = FactorLoadingBreakDetector().fit(years)
    new = (0 * years[:4]).set_axis([1850, 1959, 1960, 2100])
    assert detector.predict(new).tolist() == [0, 0, 1, 1]
    plain = FactorLoadingBreakDetector().fit(frame.reset_index(drop=True))
    assert plain.predict(frame[70:80].reset_index(drop=True)).tolist() == [1] * 10


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("revise", [lambda X: X.round(2), lambda X: 1.001 * X + 0.001])
def test_rounded_and_revised_rows_keep_their_regime(panel, revise):
    detector = FactorLoadingBreakDetector().fit(panel)
    assert_array_equal(detector.predict(revise(panel)[::-1]), LABELS[::-1])


def test_rows_that_nearly_match_are_never_silently_wrong(panel):
    detector = FactorLoadingBreakDetector().fit(panel)
    for decimals in (1, 0):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            is_right = np.array_equal(detector.predict(panel.round(decimals)), LABELS)
        assert is_right or "close to fitted rows" in str(caught[0].message)


def test_new_float32_rows_match_no_old_ones():
    X, _ = make_factor_panel(
        12_000, 30, 1, breakpoints=[5000], kind="scale", magnitude=2, random_state=0
    )
    old, new = np.split(X.astype("f4"), [10_000])
    detector = FactorLoadingBreakDetector(1, n_breaks=1, n_draws=9).fit(old)
    assert detector.predict(new).min() == 1


@pytest.mark.parametrize("fitted, asked", [("ns", "s"), ("s", "us")])
def test_datetime_units_may_differ(frame, fitted, asked):
    detector = FactorLoadingBreakDetector().fit(
        frame.set_axis(frame.index.as_unit(fitted))
    )
    dates = np.array(["1600", "2004-12-31", "2005", "2300"], dtype=f"M8[{asked}]")
    assert detector.predict(frame[:4].set_axis(dates)).tolist() == [0, 0, 1, 1]
