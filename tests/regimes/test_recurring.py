"""Regimes that return, the filter, and each regime's covariance."""

import pickle
import re
from copy import deepcopy
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeClassifier,
    RegimeRegressor,
)
from skbreak._regimes.recurring import forward_filter
from skbreak.metrics import regime_log_likelihood
from skbreak.plotting import plot_loadings, plot_regimes

STATES, N_PAST = np.repeat([0, 1, 0, 2, 1, 2, 0, 1], 60), 300
DETECTOR = FactorLoadingBreakDetector(
    trim=30, n_regimes=3, n_draws=199, assign="filter"
)


def recurring(seed, states=STATES):
    factors, loadings, noise = panels.parts(seed, len(states), 30)
    own = loadings + np.random.default_rng([seed, 1]).normal(0, 0.8, (3, 2, 30))
    values = np.einsum("tr,trn->tn", factors, own[states]) + noise
    days = pd.date_range("2020-01-01", periods=len(states))
    return pd.DataFrame(values * np.geomspace(0.01, 100, 30), days).add_prefix("s")


X = recurring(0)
PAST, NEW = X[:N_PAST], X[N_PAST:]


@pytest.fixture(scope="module")
def fitted():
    return clone(DETECTOR).fit(PAST)


def test_spells_of_one_regime_share_its_number(fitted):
    assert fitted.regimes_["regime"].tolist() == [0, 1, 0, 2, 1]
    assert fitted.regimes_.columns[-1] == "regime"
    assert np.mean(fitted.labels_ == STATES[:N_PAST]) > 0.97
    assert (fitted.predict(PAST) == fitted.labels_).all()
    assert fitted.get_feature_names_out().tolist() == [
        *PAST,
        "regime0",
        "regime1",
        "regime2",
    ]
    assert (fitted.transform(PAST)[:, -3:].argmax(axis=1) == fitted.labels_).all()
    assert len(fitted.regime_loadings_) == 3
    assert fitted.series_changes(PAST, -1)["pvalue"].notna().all()
    words = " ".join(fitted.summary().split())
    assert re.findall(r"Regime (\d) follows again", words) == ["0", "1"]


def test_a_merged_regime_is_the_model_of_its_rows(fitted):
    rows = PAST[fitted.labels_ == 0]
    own = PCAFactorExtractor(2).fit(rows).get_covariance()
    scale = np.outer(rows.std(), rows.std())
    assert np.abs((fitted.get_covariance(0) - own) / scale).max(axis=None) < 0.1


@pytest.mark.parametrize("n_regimes, expected", [(None, 5), (9, 5), (1, 1)])
def test_no_more_regimes_remain_than_asked_for_or_found(n_regimes, expected):
    detector = clone(DETECTOR).set_params(n_regimes=n_regimes).fit(PAST)
    assert detector.n_breaks_ == 4
    assert pd.unique(detector.labels_).tolist() == list(range(expected))
    assert detector.predict_proba(NEW).shape == (len(NEW), expected)
    assert np.isfinite(detector.score(NEW))


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X[::-1],
        lambda X: pd.DataFrame(panels.with_gaps(X.to_numpy()), X.index),
        lambda X: pd.DataFrame(PCAFactorExtractor(6).fit_transform(X), X.index),
    ],
    ids=["newest first", "gaps", "factors"],
)
def test_other_forms_of_a_panel_are_merged_alike(form):
    Z = form(PAST)
    labels = pd.Series(clone(DETECTOR).fit_predict(Z), Z.index).sort_index()
    assert adjusted_rand_score(STATES[:N_PAST], labels) > 0.85


def test_a_planted_return_is_found_in_real_rows(macro):
    Z = panels.shuffled(macro, 0, 400)
    Z, traded = (panels.traded(Z, at, 0)[0] for at in (400, 0))
    is_traded = np.arange(400) // 100 % 2 == 1
    Z[is_traded] = traded[is_traded]
    labels = FactorLoadingBreakDetector(n_regimes=2).fit_predict(Z)
    assert np.mean(labels == is_traded) > 0.9


@pytest.mark.parametrize("n_regimes", [0, 2.0, "3", True])
def test_a_bad_number_of_regimes_is_refused(panel, n_regimes):
    with pytest.raises(ValueError, match="n_regimes"):
        FactorLoadingBreakDetector(n_regimes=n_regimes).fit(panel)


def test_the_filter_sums_over_every_path():
    densities = np.random.default_rng(0).normal(-500, 2, (5, 3))
    chances, scores = forward_filter(densities, start=1, mean_stay=10)
    for t in range(5):
        totals = np.zeros(3)
        for path in product(range(3), repeat=t + 1):
            moves = np.where(np.diff([1, *path]) == 0, 0.9, 0.05)
            totals[path[-1]] += moves.prod() * np.exp(
                (densities[range(t + 1), path] + 500).sum()
            )
        np.testing.assert_allclose(chances[t], totals / totals.sum())
        assert scores[: t + 1].sum() == pytest.approx(
            np.log(totals.sum()) - 500 * (t + 1)
        )


FORMS = {
    "dates": lambda X: X,
    "periods": lambda X: X.to_period("D"),
    "row numbers": lambda X: X.reset_index(drop=True),
    "array": lambda X: X.to_numpy(),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_the_filter_follows_new_rows_and_never_looks_ahead(form):
    Z = FORMS[form](X)
    detector = clone(DETECTOR).fit(Z[:N_PAST])
    chances = detector.predict_proba(Z)
    assert (chances[:N_PAST] == np.eye(3)[detector.labels_]).all()
    assert np.mean(chances[N_PAST:].argmax(axis=1) == STATES[N_PAST:]) > 0.93
    np.testing.assert_allclose(detector.predict_proba(Z[N_PAST:]), chances[N_PAST:])
    for row in (301, 365, 425):
        other = FORMS[form](pd.concat([X[:row], recurring(1)[row:]]))
        np.testing.assert_allclose(detector.predict_proba(other)[:row], chances[:row])
        np.testing.assert_allclose(detector.predict_proba(Z[:row]), chances[:row])


def test_the_filter_goes_by_dates_and_not_by_the_order_given(fitted):
    order = np.random.default_rng(0).permutation(len(X))
    np.testing.assert_allclose(
        fitted.predict_proba(X.iloc[order]), fitted.predict_proba(X)[order]
    )


def test_with_nothing_to_go_by_the_filter_stays_in_the_last_regime(fitted):
    chances = fitted.predict_proba(NEW[:1] * np.nan)[0]
    np.testing.assert_allclose(chances, [1 / 120, 59 / 60, 1 / 120])


def test_the_scorer_follows_the_filter(fitted):
    by_time = deepcopy(fitted).set_params(assign="time")
    assert not hasattr(by_time, "predict_proba")
    assert regime_log_likelihood(fitted, NEW) > regime_log_likelihood(by_time, NEW) + 1
    assert regime_log_likelihood(fitted, PAST) == regime_log_likelihood(by_time, PAST)


@pytest.mark.slow
def test_a_grid_search_of_a_pipeline_picks_the_number_of_regimes():
    pipeline = make_pipeline(StandardScaler(), clone(DETECTOR)).set_output(
        transform="pandas"
    )
    name = "factorloadingbreakdetector__n_regimes"
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(
        pipeline, {name: [2, 3, 5]}, scoring=regime_log_likelihood, cv=folds
    )
    assert search.fit(X).best_params_ == {name: 3}


@pytest.mark.parametrize("is_frozen", [False, True])
def test_a_row_counts_by_its_distance_from_a_regimes_nearest_spell(fitted, is_frozen):
    detector = FrozenEstimator(fitted) if is_frozen else DETECTOR
    y = np.arange(N_PAST)
    model = RegimeRegressor(
        DummyRegressor(), detector=detector, decay=0.5, half_life=None
    )
    model.fit(PAST, y)
    lengths = fitted.regimes_["stop"] - fitted.regimes_["start"]
    away = [[0, 1, 0, 1, 2], [1, 0, 1, 1, 0], [3, 2, 1, 0, 1]]
    expected = [np.average(y, weights=0.5 ** np.repeat(own, lengths)) for own in away]
    np.testing.assert_allclose(
        [own.constant_.item() for own in model.estimators_], expected
    )


def test_the_regime_models_follow_a_regime_that_returns():
    y = np.array([1, -1, -1])[STATES] * X["s15"]
    detector = make_pipeline(StandardScaler(), clone(DETECTOR))
    for model, target in [(RegimeRegressor, y), (RegimeClassifier, y > 0)]:
        inner = make_pipeline(StandardScaler(), model._default())
        model = model(inner, detector=detector, decay=0).fit(PAST, target[:N_PAST])
        followed = model.score(NEW, target[N_PAST:])
        model.detector_[-1].set_params(assign="time")
        assert followed > max(0.75, model.score(NEW, target[N_PAST:]) + 0.15)


def test_the_pictures_show_the_regimes_numbers(fitted):
    assert [text.get_text() for text in plot_regimes(fitted).texts] == list("01021")
    assert plot_loadings(fitted, regimes=(2, 0)).lines
    with pytest.raises(ValueError, match="regimes"):
        plot_loadings(fitted, regimes=(0, 3))
    plt.close("all")


def test_merged_regimes_survive_a_pickle(fitted):
    copy = pickle.loads(pickle.dumps(fitted))
    assert (copy.predict_proba(X) == fitted.predict_proba(X)).all()


@pytest.mark.parametrize("share", [0.0, 0.3])
def test_a_covariance_is_positive_definite_with_the_variances_of_all_rows(share):
    Z = PAST.mask(np.random.default_rng(0).random(PAST.shape) < share)
    detector = clone(DETECTOR).fit(Z)
    pairs = [(detector.get_covariance(j), Z[detector.labels_ == j]) for j in range(3)]
    for covariance, rows in [*pairs, (PCAFactorExtractor().fit(Z).get_covariance(), Z)]:
        assert covariance.index.equals(Z.columns) and covariance.columns.equals(
            Z.columns
        )
        np.testing.assert_allclose(covariance, covariance.T)
        np.linalg.cholesky(covariance)
        full = PAST.loc[rows.index].var(ddof=0)
        ours, plain = (
            np.abs(v / full - 1).mean() for v in (np.diag(covariance), rows.var(ddof=0))
        )
        assert ours < 1.5 * plain + 1e-6


def test_a_covariance_is_near_the_true_one():
    factors, loadings, noise = panels.parts(0, 4000, 30)
    factors[2000:] *= 3
    detector = FactorLoadingBreakDetector(n_breaks=1, n_draws=19).fit(
        factors @ loadings + noise
    )
    for regime, variance in [(0, 1), (-1, 9)]:
        truth = variance * loadings.T @ loadings + 2 * np.eye(30)
        errors = (detector.get_covariance(regime) - truth) / np.sqrt(
            np.outer(*[np.diag(truth)] * 2)
        )
        assert np.abs(errors.to_numpy()).max() < 0.12


def test_the_default_covariance_is_that_of_the_latest_rows(fitted):
    pd.testing.assert_frame_equal(fitted.get_covariance(), fitted.get_covariance(1))
    with pytest.raises(ValueError, match="regime"):
        fitted.get_covariance(3)
    with pytest.raises(NotFittedError):
        clone(fitted).get_covariance()


def test_a_narrow_panel_gets_its_sample_covariance():
    Z = panels.scaled(0, factors=4, N=4)
    detector = FactorLoadingBreakDetector(n_breaks=1, n_draws=19).fit(Z)
    rows = Z[detector.labels_ == 1]
    np.testing.assert_allclose(
        detector.get_covariance(), np.cov(rows.T, ddof=0), rtol=1e-4
    )


def test_series_that_are_flat_or_absent_leave_a_covariance_usable(frame):
    frame.iloc[:, 0], frame.iloc[60:, 1], frame.iloc[60:, 2] = 1.0, np.nan, 0.0
    with pytest.warns(UserWarning):
        detector = FactorLoadingBreakDetector(n_breaks=1, prepare=None).fit(frame)
    with (
        pytest.warns(UserWarning, match="left out: 's1'"),
        pytest.warns(UserWarning, match="no risk: 's2'"),
    ):
        covariance = detector.get_covariance()
    assert covariance.index.equals(frame.columns[2:])
    np.linalg.cholesky(covariance)


def test_a_covariance_too_wide_to_hold_is_refused():
    extractor = PCAFactorExtractor(1).fit(np.random.default_rng(0).random((5, 10_001)))
    with pytest.raises(ValueError, match=r"10,001 series.*Fit on fewer"):
        extractor.get_covariance()
