"""The obvious programs, on defaults, with the tables that users have."""

import numpy as np
import pandas as pd
import panels
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LassoCV, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    PredefinedSplit,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeClassifier,
    RegimeRegressor,
    SeriesPreparer,
)

DATES = pd.date_range("2000", periods=240, freq="MS", name="date")
X = pd.DataFrame(panels.stable(0, 240, 12), DATES).add_prefix("s")
IS_LATE = np.arange(240) >= 120
Y = X["s0"].to_numpy() + 8 * IS_LATE + np.random.default_rng(1).normal(size=240)
SEPARATE = {
    "detector": FactorLoadingBreakDetector(dates=[DATES[120]], n_draws=39),
    "decay": 0,
    "half_life": None,
}


def test_the_obvious_pipeline_forecasts_and_its_grid_search_tells_candidates_apart():
    y = PCA(2).fit_transform(X)[:, 1]
    pipeline = make_pipeline(
        PCAFactorExtractor(), FactorLoadingBreakDetector(n_draws=99), Ridge()
    )
    search = GridSearchCV(
        pipeline, {"pcafactorextractor__n_factors": [1, 4]}, cv=TimeSeriesSplit(2)
    )
    few, enough = search.fit(X, y).cv_results_["mean_test_score"]
    assert enough > max(few, 0.5)


def test_text_and_categories_go_to_the_model_alone():
    table = X.assign(shift=pd.Categorical(np.tile(list("abc"), 80)))
    y = Y + 5 * (table["shift"] == "b")
    trees = HistGradientBoostingRegressor(max_iter=30)
    model = RegimeRegressor(trees).fit(table, y)
    assert model.detector_.breakpoints_.tolist() == [120]
    assert list(model.detector_.feature_names_in_) == list(X)
    assert model.score(table, y) > 0.8


@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.DataFrame])
def test_text_alone_still_shows_a_step_in_the_target(container):
    words = np.random.default_rng(0).choice(["up", "down", "flat"], size=(240, 12))
    texts = container([" ".join(row) for row in words])
    steps = FunctionTransformer(np.ravel), CountVectorizer(), Ridge()
    model = RegimeRegressor(make_pipeline(*steps)).fit(texts, Y)
    assert panels.is_near(model.detector_.breakpoints_, [120], 2)
    assert model.score(texts, Y) > 0.6


def test_the_hour_that_comes_twice_in_autumn_is_two_rows():
    hours = pd.date_range("2020-10-20", periods=240, freq="h", tz="Europe/Rome")
    table = X.set_axis(hours.tz_localize(None))
    assert table.index.has_duplicates
    found = RegimeRegressor().fit(table, Y).predict(table)
    assert_allclose(found, RegimeRegressor().fit(X, Y).predict(X))


@pytest.mark.parametrize("table", [X, X.rename_axis(None), X.to_period("M")])
def test_the_stored_index_of_an_arrow_table_is_no_feature(table):
    table = pa.Table.from_pandas(table)
    found = RegimeRegressor().fit(table, pa.array(Y)).predict(table)
    assert_allclose(found, RegimeRegressor().fit(X, Y).predict(X))


def test_rows_numbered_from_zero_are_those_of_a_new_file():
    numbered = X.reset_index(drop=True)
    model = RegimeRegressor().fit(numbered[20:200], Y[20:200])
    for rows in numbered[200:], numbered[200:215], numbered[200:201]:
        assert_allclose(model.predict(rows.reset_index(drop=True)), model.predict(rows))
        assert model.predict(rows).mean() > 4


@pytest.mark.filterwarnings("ignore:.*fitted in several regimes")
def test_a_new_row_that_equals_the_old_row_of_its_number_is_new():
    flags = pd.DataFrame(X.to_numpy()[:, :2] > 0)
    model = RegimeRegressor().fit(flags[:200], Y[:200])
    assert model.predict(flags[200:].reset_index(drop=True)).min() > 4


def test_given_splits_are_cut_to_the_rows_of_each_fit():
    folds = PredefinedSplit(np.where(np.arange(240) % 4, -1, 0))
    for cv in folds, list(folds.split()):
        search = GridSearchCV(Ridge(), {"alpha": [1, 1e6]}, cv=cv)
        for options in {}, SEPARATE:
            model = RegimeRegressor(search, **options).fit(X, Y)
            assert model.estimators_[-1].n_splits_ == 1
            assert model.score(X, Y) > 0.8


def test_routed_groups_reach_a_model_that_validates_itself():
    lasso = LassoCV(cv=GroupKFold(3))
    with config_context(enable_metadata_routing=True):
        model = RegimeRegressor(lasso).fit(X, Y, groups=np.arange(240) // 6)
    assert model.estimators_[-1].mse_path_.shape[1] == 3
    assert model.score(X, Y) > 0.8


def test_a_regime_that_lacks_a_class_leaves_the_others_their_scores():
    rises = IS_LATE & (Y > 8)
    model = FrozenEstimator(RegimeClassifier(**SEPARATE).fit(X, rises))
    chances = CalibratedClassifierCV(model).fit(X, rises).predict_proba(X)[:, 1]
    assert np.ptp(chances[IS_LATE]) > 0.5 > 10 * chances[~IS_LATE].max()


def test_pairs_of_classes_are_refused_where_a_class_is_missing():
    grades = np.digitize(X["s0"], [-1, 0, 1]).clip(0, np.where(IS_LATE, 2, 3))
    pairs = SVC(decision_function_shape="ovo")
    model = RegimeClassifier(pairs, **SEPARATE).fit(X, grades)
    assert model.decision_function(X[~IS_LATE]).shape == (120, 6)
    with pytest.raises(ValueError, match="decision_function_shape='ovr'"):
        model.decision_function(X[IS_LATE])


def test_a_constant_target_gets_the_plain_model():
    with pytest.warns(UserWarning, match="y is constant"):
        model = RegimeRegressor().fit(X, np.full(240, 3.0))
    assert_allclose(model.predict(X), 3)
    assert (model.decay_, model.half_life_) == (1, None)


@pytest.mark.parametrize(
    "estimator",
    [
        FactorLoadingBreakDetector(n_draws=39),
        PCAFactorExtractor(2),
        SeriesPreparer(),
        RegimeRegressor(),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas])
def test_a_column_of_dates_is_among_the_features_seen_in_fit(estimator, container):
    table = X.reset_index(drop=True)
    table.insert(3, "date", DATES)
    estimator.fit(container(table), Y)
    assert list(estimator.feature_names_in_) == list(table)
    assert estimator.n_features_in_ == 13


@pytest.mark.parametrize("step", [PCAFactorExtractor(4), SeriesPreparer()])
def test_a_column_of_dates_survives_a_step_with_pandas_output(step):
    pipeline = make_pipeline(step, FactorLoadingBreakDetector(n_draws=39))
    pipeline.set_output(transform="pandas").fit(X.reset_index())
    assert_array_equal(pipeline[-1].index_, DATES)
