"""What was stored with release 0.2, or written against it, keeps working."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from releases import store
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge

import skbreak
from skbreak import datasets, metrics, plotting

STORED = store.load(2)
FORMS = ["dated", "years", "plain"]


@pytest.mark.parametrize("name", STORED)
def test_a_pickle_gives_the_answers_that_it_gave(name):
    store.assert_same_answers(2, *STORED[name])


@pytest.mark.parametrize("name", ["end test", *(f"detector, {f}" for f in FORMS)])
def test_a_stored_detector_can_be_read_drawn_and_refitted(name):
    detector, X, _ = STORED[name]
    assert str(detector.break_dates_[-1]) in detector.summary()
    assert ("end test" in detector.summary()) == (name == "end test")
    assert "<table" in detector.summary()._repr_html_()
    assert detector.series_changes(X, -1)["pvalue"].notna().all()
    for name in ("regimes", "test", "scree", "loadings"):
        assert getattr(plotting, f"plot_{name}")(detector).lines
    plt.close("all")
    assert clone(detector).fit(X).statistic_ == pytest.approx(detector.statistic_)


@pytest.mark.parametrize("version", [1, 2])
def test_what_was_stored_gains_a_covariance_and_the_filter(version):
    stored = [
        each
        for each in store.load(version).values()
        if hasattr(each[0], "get_covariance")
    ]
    assert len(stored) > 3
    for estimator, X, _ in stored:
        np.linalg.cholesky(estimator.get_covariance())
        if hasattr(estimator, "assign"):
            assert (
                estimator.set_params(assign="filter").predict(X) == estimator.labels_
            ).all()


@pytest.mark.parametrize("form", FORMS)
def test_a_stored_monitor_can_be_read_and_drawn(form):
    quiet, alarmed = (STORED[f"{s} monitor, {form}"][0] for s in ("quiet", "alarmed"))
    assert quiet.alarm_ is None
    assert len(quiet.history_) == 15
    assert str(alarmed.alarm_) in alarmed.summary()
    assert plotting.plot_monitor(alarmed).lines
    plt.close("all")


@pytest.mark.parametrize("name", ["regressor, dated", "classifier, plain"])
def test_a_stored_regime_model_can_be_refitted(name):
    model, X, _ = STORED[name]
    refitted = clone(model).fit(X, model.predict(X))
    assert len(refitted.estimators_) == len(model.estimators_) == 3


def test_a_program_that_uses_what_0_2_added():
    """The rest of its API is that of 0.1, whose program runs beside this one."""
    values, _ = datasets.make_factor_panel(200, 40, 2, magnitude=3, random_state=0)
    X = pd.DataFrame(values, pd.period_range("2000-01", periods=200, freq="M"))
    X = X.add_prefix("s")

    test = skbreak.break_test(X, 2, statistic="loadings", n_draws=99)
    assert (test.statistic_name, test.n_factors, test.pvalue) == ("loadings", 2, 0.01)
    assert test.breakpoints.tolist() == [100]
    assert test.path.max() == pytest.approx(test.statistic)

    detector = skbreak.FactorLoadingBreakDetector(statistic="auto", n_draws=199).fit(X)
    assert detector.breakpoints_.tolist() == [100]
    assert detector.tests_.index.tolist() == ["lr", "loadings", "mean"]
    assert detector.tests_.columns[:2].tolist() == ["statistic", "pvalue"]
    added = ["loading_pvalue", "loading_change", "variance_ratio"]
    assert detector.breaks_.columns[7:12].tolist() == [
        *added,
        "lower_date",
        "upper_date",
    ]
    assert detector.breaks_["kind"].tolist() == ["new_loadings"]
    assert [own.shape for own in detector.regime_loadings_] == [(40, 2), (40, 2)]
    assert isinstance(detector.extreme_rows_, pd.Index)
    assert np.isfinite(metrics.regime_log_likelihood(estimator=detector, X=X, y=None))
    columns = detector.series_changes(X, which=-1).columns
    assert columns[:3].tolist() == ["statistic", "pvalue", "adjusted_pvalue"]
    for n_breaks in ("auto", "sequential", 1):
        alone = clone(detector).set_params(statistic="loadings", n_breaks=n_breaks)
        assert 100 in alone.fit(X).breakpoints_

    monitor = skbreak.FactorBreakMonitor(
        n_factors="ic_p2",
        alpha=0.01,
        horizon=120,
        max_factors=8,
        n_draws=999,
        random_state=1,
    ).fit(X[:90], None)
    assert monitor.update(X=X.iloc[90]).alarm_ is None
    assert monitor.update(X[91:]) is monitor
    assert X.index[95] <= monitor.break_date_ <= monitor.alarm_ <= X.index[105]
    assert monitor.cause_ in ("loadings", "noise")
    assert monitor.history_.columns[:3].tolist() == ["loadings", "factors", "noise"]
    assert monitor.history_.index.equals(X.index[90:])
    assert monitor.contributions().sum() == pytest.approx(1)
    assert monitor.score(X) == pytest.approx(monitor.score_samples(X).mean())
    assert (monitor.n_factors_, monitor.loadings_.shape) == (2, (40, 2))
    for name in ("mean_", "scale_", "noise_variance_", "support_"):
        assert len(getattr(monitor, name)) == monitor.n_features_in_
    assert monitor.spectrum_.sum() < 1
    assert all(note[:20] in monitor.summary() for note in monitor.notes_)

    y, weights = X["s0"] * np.repeat([1, -1], 100), np.ones(200)
    options = {"detector": detector, "decay": 0.1}
    regressor = skbreak.RegimeRegressor(estimator=Ridge(), **options)
    assert regressor.fit(X, y, sample_weight=weights).score(X, y) > 0.8
    classifier = skbreak.RegimeClassifier(estimator=LogisticRegression(), **options)
    assert classifier.fit(X, y > 0, weights).score(X, y > 0) > 0.8
    assert classifier.classes_.tolist() == [False, True]
    is_true = classifier.predict(X)
    assert (is_true == (classifier.predict_proba(X)[:, 1] > 0.5)).all()
    assert (is_true == (classifier.decision_function(X) > 0)).all()
    for model in (regressor, classifier):
        assert len(model.estimators_) == model.detector_.n_breaks_ + 1 == 2

    axes = plt.subplots(2)[1]
    shown = {"regimes": (0, 1), "factor": 1, "n_series": 3}
    assert [
        plotting.plot_loadings(detector=detector, **shown, ax=axes[0]),
        plotting.plot_monitor(monitor=monitor, ax=axes[1]),
    ] == list(axes)
    plt.close("all")
