"""What any release stored opens whole, and gives the answers that it gave."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from releases import store
from sklearn.base import clone

from skbreak import (
    BreakTestResult,
    FactorBreakMonitor,
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeClassifier,
    RegimeRegressor,
    break_test,
    plotting,
)
from skbreak._migrations import FORMAT

STORED = {
    (number, name): case
    for number in store.FORMATS
    for name, case in store.load(number).items()
}


def each(*kinds):
    keys = [key for key, case in STORED.items() if isinstance(case[0], kinds or object)]
    return pytest.mark.parametrize("key", keys, ids=lambda key: f"{key[0]}, {key[1]}")


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fitted_today():
    X = STORED[5, "test"][1]
    quick = FactorLoadingBreakDetector(n_draws=199)
    things = [
        quick.fit(X),
        PCAFactorExtractor(2).fit(X),
        FactorBreakMonitor(n_draws=199).fit(X[50:150]),
        RegimeRegressor(detector=quick).fit(X, X["s0"]),
        RegimeClassifier(detector=quick).fit(X, X["s0"] > 0),
        break_test(X, n_draws=99, statistic="lr"),
    ]
    return {type(thing): thing for thing in things}


@each()
def test_it_gives_the_answers_that_it_gave(key):
    # After 85 new rows these learn again, and set their limits as today's release does.
    n_rows = 85 if key[1].startswith("relearning") else None
    store.assert_same_answers(key[0], *STORED[key], n_watched=n_rows)


@each()
def test_it_has_the_attributes_and_columns_of_a_new_fit(key, fitted_today):
    stored = STORED[key][0]
    new = fitted_today[type(stored)]
    assert set(vars(stored)) ^ set(vars(new)) <= {"feature_names_in_"}
    for name in ("breaks_", "regimes_", "episodes_", "tests_", "alarms_", "history_"):
        if hasattr(new, name):
            assert list(getattr(stored, name)) == list(getattr(new, name))


@each(FactorLoadingBreakDetector)
def test_a_detector_can_be_summarised_and_drawn(key):
    detector = STORED[key][0]
    assert ("Break 0." in detector.summary()) == (detector.n_breaks_ > 0)
    assert "<table" in detector.summary()._repr_html_()
    for plot in (plotting.plot_regimes, plotting.plot_test, plotting.plot_scree):
        assert plot(detector).lines
    if detector.n_breaks_:
        assert plotting.plot_loadings(detector).lines


@pytest.mark.parametrize(
    "key",
    [
        (1, "detector, dated"),
        (2, "detector, years"),
        (3, "recurring, plain"),
        (4, "detector"),
        (5, "detector"),
    ],
)
def test_a_detector_can_do_what_came_later(key):
    detector, X, _ = STORED[key]
    assert detector.series_changes(X)["size"].notna().any()
    assert plotting.plot_loading_path(detector, X).lines
    assert plotting.plot_similarity(detector, X).collections
    assert np.linalg.eigvalsh(detector.get_covariance()).min() > 0
    filtering = pickle.loads(pickle.dumps(detector)).set_params(assign="filter")
    assert filtering.predict(X).tolist() == detector.labels_.tolist()
    assert clone(detector).fit(X).breakpoints_ == pytest.approx(
        detector.breakpoints_, abs=1
    )


def test_columns_that_came_later_are_worked_out_or_else_missing():
    breaks = STORED[1, "detector, dated"][0].breaks_
    months = pd.date_range("2000-01", periods=120, freq="MS")
    assert breaks["lower_date"].tolist() == months[breaks["lower"]].tolist()
    assert breaks["upper_date"].tolist() == months[breaks["upper"]].tolist()
    assert breaks["test"].tolist() == ["lr"]
    assert breaks[["pace", "duration", "size", "loading_change"]].isna().all(axis=None)
    assert STORED[2, "end test"][0].breaks_["test"].tolist() == ["loadings"]
    assert STORED[4, "monitor, in mid-alarm"][0].alarms_["direction"].isna().all()


@each(FactorBreakMonitor)
def test_a_monitor_can_be_summarised_and_drawn(key):
    monitor, X, _ = STORED[key]
    monitor = pickle.loads(pickle.dumps(monitor))
    monitor.update(X[100 + len(monitor.history_) :][:1])
    assert f"Seen {len(monitor.history_)} rows" in " ".join(monitor.summary().split())
    assert plotting.plot_monitor(monitor).lines


@each(PCAFactorExtractor, BreakTestResult)
def test_an_extractor_or_a_result_can_be_drawn(key):
    stored = STORED[key][0]
    is_result = isinstance(stored, BreakTestResult)
    assert (plotting.plot_test if is_result else plotting.plot_scree)(stored).lines


@pytest.mark.parametrize("key", [(2, "regressor, dated"), (4, "regressor")])
def test_a_regime_model_can_be_refitted(key):
    model, X, _ = STORED[key]
    assert (model.decay_, model.half_life_) == (model.decay, model.half_life)
    assert clone(model).fit(X, X["s1"]).score(X, X["s1"]) > 0.99


def test_the_defaults_of_a_stored_estimator_keep_their_meaning():
    detector, X, _ = STORED[5, "detector"]
    assert clone(detector).fit_transform(X).shape[1] == len(detector.regimes_)
    model, X, _ = STORED[4, "regressor"]
    assert clone(model).fit(X, X["s1"]).detector_.statistic == "auto"


def test_an_old_regime_model_still_takes_its_dates_as_a_column():
    model, X, _ = STORED[2, "regressor, dated"]
    assert model.predict(X.reset_index()).tolist() == model.predict(X).tolist()


def test_an_unfitted_estimator_gains_the_parameters_that_came_later():
    detector = FactorLoadingBreakDetector.__new__(FactorLoadingBreakDetector)
    old = FactorLoadingBreakDetector(trim=0.2).get_params()
    del old["pace"], old["min_change"]
    detector.__setstate__(old)
    assert detector.get_params() == FactorLoadingBreakDetector(trim=0.2).get_params()


def test_a_pickle_of_a_later_release_is_refused(fitted_today):
    state = fitted_today[PCAFactorExtractor].__getstate__()
    assert state["_format"] == FORMAT
    with pytest.raises(ValueError, match="later release"):
        PCAFactorExtractor().__setstate__(state | {"_format": FORMAT + 1})
