"""What was stored with release 0.1, or written against it, keeps working."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from releases import store
from sklearn.base import clone

import skbreak
from skbreak import datasets, plotting

STORED = store.load(1)


@pytest.mark.parametrize("name", STORED)
def test_a_pickle_gives_the_answers_that_it_gave(name):
    store.assert_same_answers(1, *STORED[name])


@pytest.mark.parametrize("form", ["dated", "plain"])
def test_a_stored_detector_can_be_read_drawn_and_refitted(form):
    detector, X, _ = STORED[f"detector, {form}"]
    assert str(detector.break_dates_[0])[:7] in detector.summary()
    assert "<table" in detector.summary()._repr_html_()
    assert detector.series_changes(X)["pvalue"].notna().all()
    for plot in (plotting.plot_regimes, plotting.plot_test, plotting.plot_scree):
        assert plot(detector).lines
    plt.close("all")
    refitted = clone(detector).fit(X)
    assert refitted.breakpoints_.tolist() == detector.breakpoints_.tolist()
    assert refitted.statistic_ == pytest.approx(detector.statistic_)
    assert refitted.pvalue_ == detector.pvalue_


def test_a_program_that_uses_the_whole_api(tmp_path):
    values, truth = datasets.make_factor_panel(
        n_samples=150,
        n_features=40,
        n_factors=2,
        breakpoints=[75],
        kind="shift",
        magnitude=3.0,
        rho=0.1,
        df=9.0,
        random_state=0,
    )
    X = pd.DataFrame(values, pd.period_range("2000-01", periods=150, freq="M"))
    scaling = {"max_factors": 8, "center": True, "standardize": True}
    shared = scaling | {"trim": 0.2, "statistic": "lr", "calibration": "bootstrap"}
    shared |= {"n_draws": 99, "random_state": 1, "n_jobs": 1, "verbose": 0}

    assert skbreak.select_n_factors(X, criterion="ic_p2", **scaling) == 4
    extractor = skbreak.PCAFactorExtractor(n_factors=4, **scaling)
    factors = extractor.fit_transform(X, None)
    assert extractor.inverse_transform(factors).shape == X.shape
    assert extractor.score(X) == pytest.approx(extractor.score_samples(X).mean())
    assert extractor.eigenvalues_.shape == extractor.explained_variance_ratio_.shape

    test = skbreak.break_test(X, n_factors=4, n_breaks="udmax", max_breaks=2, **shared)
    assert isinstance(test, skbreak.BreakTestResult)
    assert (test.n_factors, test.n_breaks, test.max_breaks) == (4, "udmax", 2)
    assert (test.min_size, test.n_draws, test.pvalue) == (30, 99, 0.01)
    assert (test.statistic_name, test.calibration) == ("lr", "bootstrap")
    assert test.statistic > test.critical_value(alpha=0.05)
    assert test.path.idxmax() == test.break_dates[0] == X.index[test.breakpoints[0]]
    assert all(note[:20] in test.summary() for note in test.notes)

    detector = skbreak.FactorLoadingBreakDetector(
        n_factors="auto",
        n_breaks="auto",
        max_breaks=3,
        alpha=0.05,
        assign="likelihood",
        output="label",
        **shared,
    )
    assert detector.fit_predict(X).tolist() == detector.labels_.tolist()
    assert detector.breakpoints_.tolist() == truth.tolist()
    assert (detector.n_breaks_, detector.break_dates_[0]) == (1, X.index[75])
    assert (detector.statistic_, detector.pvalue_) == (detector.test_.statistic, 0.01)
    old_columns = ["position", "date", "statistic", "pvalue", "lower", "upper", "kind"]
    assert detector.breaks_.columns[:7].tolist() == old_columns
    old_columns = ["start", "stop", "n_factors", "explained_variance"]
    assert detector.regimes_.columns[:4].tolist() == old_columns
    assert detector.index_.equals(X.index)
    assert isinstance(detector.notes_, tuple)
    assert detector.factors_.shape == (150, detector.n_factors_)
    for model in (extractor, detector):
        for name in ("loadings_", "mean_", "scale_", "noise_variance_", "support_"):
            assert len(getattr(model, name)) == model.n_features_in_
        assert model.spectrum_.sum() < 1
    assert (detector.predict_proba(X).argmax(axis=1) == detector.predict(X)).all()
    assert detector.transform(X).shape[1] == len(detector.get_feature_names_out())
    assert detector.score(X) > 0

    changes = detector.series_changes(X, which=0)
    axes = plt.subplots(4)[1]
    assert [
        plotting.plot_test(result=detector.test_, alpha=0.1, ax=axes[0]),
        plotting.plot_regimes(detector=detector, n_factors=2, ax=axes[1]),
        plotting.plot_scree(estimator=extractor, ax=axes[2]),
        plotting.plot_series_changes(changes, n_series=5, alpha=0.1, ax=axes[3]),
    ] == list(axes)
    plt.close("all")

    path, options = tmp_path / "fred.csv", {"transform": True, "remove_outliers": True}
    path.write_text("sasdate,A\nTransform:,2\n1/1/1959,6\n2/1/1959,5.5")
    assert datasets.read_fred(path=path, **options)["A"].tolist() == [-0.5]
    assert datasets.load_us_macro(**options).shape == (809, 117)
