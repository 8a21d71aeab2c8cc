"""The regime models behave as scikit-learn's own meta-estimators do."""

import numpy as np
import pandas as pd
import panels
import polars as pl
import pytest
import sweep
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor as Transformed
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import (
    HistGradientBoostingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import permutation_importance
from sklearn.linear_model import BayesianRidge, Lasso, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeClassifier,
    RegimeRegressor,
)
from skbreak.metrics import regime_log_likelihood

QUICK = FactorLoadingBreakDetector(n_breaks=1, statistic="lr", n_draws=1)
VALUES = panels.shifted(0, 60, 3, T=120, N=14)
DATES = pd.date_range("2000", periods=120, name="date")
X = pd.DataFrame(VALUES, DATES).add_prefix("s")
Y = np.repeat([1, -1], 60) * VALUES[:, 0]
FOLDS = KFold(2, shuffle=True, random_state=0)


def wrap(inner=None, **options):
    meta = (
        RegimeClassifier
        if inner is not None and is_classifier(inner)
        else RegimeRegressor
    )
    return meta(inner, **{"detector": QUICK, "half_life": None} | options)


def random_task(seed):
    """Return a table in some container, a pipeline that suits it, and its detector."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    table = X.astype(pick("f4", "f8", "Float64")).assign(day=np.arange(120) % 7)
    form = ["array", "list", "index", "column", "text", "polars"][seed % 6]
    steps, detector = [(pick("passthrough", StandardScaler()), [1, 3, 4])], QUICK
    if form in ("array", "list"):
        table = (
            table.to_numpy(float)
            if form == "array"
            else table.astype(float).values.tolist()
        )
        steps = [("passthrough", [1, 3])] if form == "array" else []
    elif form == "polars":
        table = pl.from_pandas(table.astype(float).reset_index())
    else:
        table = table.iloc[rng.permutation(120)]
        table = table.reset_index() if form == "column" else table
        steps.append((OneHotEncoder(), make_column_selector(dtype_include="int")))
    if form == "text":
        table["shift"] = pd.Series(
            ["day", "night"] * 60, table.index, pick("category", object)
        )
        steps.append((OneHotEncoder(), ["shift"]))
        drop = make_column_transformer(("drop", ["shift"]), remainder="passthrough")
        detector = make_pipeline(drop, QUICK)
    last = pick(Ridge(), DecisionTreeRegressor(random_state=0), LogisticRegression())
    y = pick(Y > 0, np.where(Y > 0, "up", "down")) if is_classifier(last) else Y
    head = [make_column_transformer(*steps)] if steps else []
    return table, pick(y, pd.Series(y), list(y)), make_pipeline(*head, last), detector


@pytest.mark.parametrize("seed", [*range(9), *panels.slow(*range(9, 36))])
def test_with_a_decay_of_1_it_is_the_inner_model(seed):
    table, y, inner, detector = random_task(seed)
    model = wrap(inner, detector=detector, decay=1).fit(table, y)
    plain = clone(inner).fit(table, y)
    assert len(model.estimators_) == 2
    for name in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        assert hasattr(model, name) == hasattr(plain, name)
        if hasattr(plain, name):
            ours, expected = (getattr(each, name)(table) for each in (model, plain))
            same = assert_allclose if ours.dtype.kind == "f" else assert_array_equal
            same(ours, expected, **({"atol": 1e-5} if ours.dtype.kind == "f" else {}))


@pytest.mark.parametrize("seed", range(12))
def test_any_subset_gets_that_subset_of_the_predictions(seed):
    table, y, inner, detector = random_task(seed)
    model = wrap(inner, detector=detector, decay=0.3 * (seed >= 6)).fit(table, y)
    answer = getattr(model, "predict_proba", model.predict)
    rows = np.random.default_rng(seed).choice(120, 25)
    if isinstance(table, list):
        subset = [table[row] for row in rows]
    else:
        subset = getattr(table, "iloc", table)[rows]
    assert_allclose(answer(subset), answer(table)[rows], atol=1e-5)


CONTAINERS = {
    "voting": (Ridge(), lambda e: VotingRegressor([("a", e)])),
    "soft voting": (
        LogisticRegression(),
        lambda e: VotingClassifier([("a", e)], voting="soft"),
    ),
    "stacking": (Ridge(), lambda e: StackingRegressor([("a", e)], Ridge(), cv=FOLDS)),
    "stacked classes": (
        LogisticRegression(),
        lambda e: StackingClassifier([("a", e)], LogisticRegression(), cv=FOLDS),
    ),
    "calibration": (
        LogisticRegression(),
        lambda e: CalibratedClassifierCV(e, cv=FOLDS),
    ),
    "target": (Ridge(), lambda e: Transformed(e, transformer=StandardScaler())),
    "search": (Ridge(), lambda e: GridSearchCV(e, {}, cv=FOLDS, scoring="r2")),
    "pipeline": (Ridge(), lambda e: make_pipeline(StandardScaler(), e)),
    "search of a pipeline": (
        Ridge(),
        lambda e: GridSearchCV(make_pipeline(StandardScaler(), e), {}, cv=FOLDS),
    ),
}


@pytest.mark.filterwarnings("ignore:.*sample_weight")
@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("is_around", [True, *panels.slow(False)])
@pytest.mark.filterwarnings("ignore:X has feature names, but (Ridge|Logistic)")
def test_it_works_around_and_inside_other_meta_estimators(name, is_around):
    inner, contain = CONTAINERS[name]
    y, scores = Y > 0 if is_classifier(inner) else Y, []
    for is_routed in (False, True):
        with config_context(
            enable_metadata_routing=is_routed, transform_output="pandas"
        ):
            model = (
                wrap(contain(inner), decay=0.01)
                if is_around
                else contain(wrap(inner, decay=0.01))
            )
            scores.append(model.fit(X, y).score(X, y))
    # Only the regimes' weights can undo the flip in the target.
    assert min(scores) > clone(inner).fit(X, y).score(X, y) + 0.03
    assert scores[0] == pytest.approx(scores[1], abs=0.02)


@pytest.mark.parametrize("is_routed", [False, True])
@pytest.mark.parametrize("decay", [0, 0.5, 1])
def test_groups_reach_an_inner_search(is_routed, decay):
    inner = GridSearchCV(Ridge(), {"alpha": [1]}, cv=GroupKFold(3))
    with config_context(enable_metadata_routing=is_routed):
        model = wrap(inner, decay=decay).fit(X, Y, groups=np.arange(120) // 10)
        assert model.estimators_[0].n_splits_ == 3
        with pytest.raises((TypeError, ValueError), match="unknown"):
            model.fit(X, Y, groups=np.arange(120) // 10, unknown=1)


@pytest.mark.parametrize("alias", [True, "own"])
def test_weights_are_routed_through_the_wrapper(alias):
    own = np.random.default_rng(0).random(120)
    expected = wrap().fit(X, Y, sample_weight=own).predict(X)
    with config_context(enable_metadata_routing=True):
        inner = Ridge().set_fit_request(sample_weight=alias)
        given = {"sample_weight" if alias is True else alias: own}
        assert_allclose(
            make_pipeline(wrap(inner)).fit(X, Y, **given).predict(X), expected
        )


@pytest.mark.parametrize("is_routed", [False, True])
def test_a_deviation_comes_from_each_rows_own_model(is_routed):
    with config_context(enable_metadata_routing=is_routed):
        inner = BayesianRidge()
        inner = inner.set_predict_request(return_std=True) if is_routed else inner
        found = (
            wrap(inner, decay=0)
            .fit(X, Y + VALUES[::-1, 1])
            .predict(X[::-1], return_std=True)
        )
    plain = BayesianRidge().fit(X[:60], (Y + VALUES[::-1, 1])[:60])
    assert_allclose(np.array(found)[:, :59:-1], plain.predict(X[:60], return_std=True))


def test_a_grid_reaches_the_default_parts():
    grid = {"detector__trim": [0.2], "detector__n_draws": [99], "estimator__alpha": [3]}
    best = GridSearchCV(RegimeRegressor(), grid, cv=FOLDS).fit(X, Y).best_estimator_
    assert (best.detector_.test_.min_size, best.estimators_[0].alpha) == (24, 3)


def test_numbering_rows_from_0_or_1_changes_no_score():
    scores = [
        cross_val_score(
            wrap(decay=0), X.set_axis(first + np.arange(120)), Y, cv=KFold(3)
        )
        for first in (0, 1)
    ]
    assert_allclose(*scores)
    assert scores[0][-1] > 0.8


def test_a_pipeline_cannot_lose_the_dates():
    detector = make_pipeline(StandardScaler(), make_pipeline(QUICK))
    model = wrap(detector=detector, decay=0).fit(X[::-2], Y[::-2])
    assert abs(model.detector_[-1][-1].break_dates_[0] - DATES[60]).days <= 3
    assert model.score(X[:56:2], Y[:56:2]) > 0.8


@pytest.mark.parametrize("holder", [pd.DataFrame, *panels.slow(pl.from_pandas)])
@pytest.mark.parametrize(
    "inner",
    [
        None,
        Ridge(),
        make_pipeline(StandardScaler(), Ridge()),
        VotingRegressor([("a", Ridge())]),
        make_pipeline(
            make_column_transformer(("drop", ["s3"]), remainder="passthrough"), Ridge()
        ),
        make_pipeline(
            FunctionTransformer(lambda X: np.clip(np.array(X), -4, 4)), Ridge()
        ),
        make_pipeline(make_union(PCAFactorExtractor(2), "passthrough"), Ridge()),
        make_pipeline(make_union(PCA(3), StandardScaler()), Ridge()),
        VotingRegressor(
            [("a", Ridge()), ("b", make_pipeline(StandardScaler(), Ridge()))]
        ),
    ],
)
def test_a_column_of_dates_is_no_feature(holder, inner):
    table = holder(X.reset_index())
    assert_allclose(
        wrap(inner).fit(table, Y).predict(table), wrap(inner).fit(X, Y).predict(X)
    )


def weekday(table):
    return table["date"].dt.day_of_week.to_frame()


@pytest.mark.parametrize(
    "first",
    [
        FunctionTransformer(weekday),
        make_column_transformer(
            (FunctionTransformer(weekday), ["date"]), remainder="passthrough"
        ),
    ],
)
def test_a_step_that_builds_its_own_columns_gets_the_dates(first):
    table, y = X.reset_index(), DATES.day_of_week
    assert wrap(make_pipeline(first, Ridge())).fit(table, y).score(table, y) > 0.99


PASS = {"remainder": "passthrough"}


@pytest.mark.parametrize("holder", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    "steps",
    [
        [make_column_transformer(("drop", [0]), **PASS)],
        [make_column_transformer(("drop", "date"), **PASS)],
        [make_column_transformer(("passthrough", slice(1, None)))],
        [FunctionTransformer(lambda X: np.array(X)[:, 1:].astype(float))],
        [
            FunctionTransformer(lambda X: X),
            make_column_transformer(("drop", [0]), **PASS),
        ],
    ],
)
def test_steps_that_drop_the_dates_lose_no_series(holder, steps):
    table = holder(X.reset_index())
    found = wrap(make_pipeline(*steps, Ridge())).fit(table, Y).predict(table)
    assert_allclose(found, wrap().fit(X, Y).predict(X))


def test_a_function_that_reads_any_dates_gets_them():
    def calendar(table):
        days = [d.dt.day_of_week for _, d in table.select_dtypes("datetime").items()]
        return np.column_stack([table.select_dtypes("number"), *days])

    table, y = X.reset_index(), DATES.day_of_week
    model = wrap(make_pipeline(FunctionTransformer(calendar), Ridge()))
    assert model.fit(table, y).score(table, y) > 0.99


def test_routing_changes_no_forecast_of_a_search_or_a_vote():
    steps = Pipeline([("scale", StandardScaler()), ("model", Ridge())])
    for inner in (
        GridSearchCV(steps, {"model": [Ridge(1), Ridge(30), Lasso(0.1)]}, cv=2),
        VotingRegressor([("a", Ridge(100)), ("b", steps)]),
    ):
        plain = wrap(inner, decay=0.01).fit(X, Y)
        with config_context(enable_metadata_routing=True):
            assert_allclose(
                wrap(inner, decay=0.01).fit(X, Y).predict(X), plain.predict(X)
            )
        assert plain.score(X, Y) > 0.7


def test_a_model_is_never_fitted_again_after_an_error():
    calls = []

    class Failing(Ridge):
        def fit(self, X, y, sample_weight=None):
            calls.append(X)
            raise ValueError("its own")

    with pytest.raises(ValueError, match="its own"):
        wrap(Failing()).fit(X.reset_index(), Y)
    assert len(calls) == 1


def test_a_detector_pipeline_gets_the_target():
    model = wrap(detector=make_pipeline(SelectKBest(f_regression, k=12), QUICK)).fit(
        X, Y
    )
    assert_allclose(model.detector_[0].scores_, f_regression(X, Y)[0])


@pytest.mark.filterwarnings("ignore:.*sample_weight")
@pytest.mark.parametrize(
    "inner",
    [
        make_pipeline(SelectFromModel(Ridge()), Ridge()),
        GridSearchCV(Ridge(), {"alpha": [1, 300]}, cv=FOLDS, scoring="neg_max_error"),
        GridSearchCV(
            Ridge(), {"alpha": [1, 300]}, cv=FOLDS, scoring=["r2"], refit="r2"
        ),
    ],
)
def test_routing_changes_no_forecast(inner):
    expected = wrap(inner, decay=0.1).fit(X, Y).predict(X)
    with config_context(enable_metadata_routing=True):
        assert_allclose(wrap(inner, decay=0.1).fit(X, Y).predict(X), expected)


def test_requests_that_the_caller_has_set_are_kept():
    with config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        model = wrap(make_pipeline(scaler, Ridge()), decay=0.1).fit(X, Y)
        weights = np.repeat([1, 0.1], 60)
        assert_allclose(
            model.estimators_[0][0].mean_, np.average(X, axis=0, weights=weights)
        )
        with pytest.raises(ValueError, match="decay"):
            wrap(Ridge().set_fit_request(sample_weight=False)).fit(X, Y)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind, usual",
    [
        (Ridge, "weighted"),
        (LogisticRegression, "weighted"),
        (KNeighborsClassifier, "refused"),
        (HistGradientBoostingRegressor, "weighted"),
    ],
)
def test_a_sample_of_the_sweep(kind, usual):
    verdicts = list(dict(sweep.try_all_ways(kind, ["polars"])).values())
    assert set(verdicts) <= {usual, "weighted"}
    assert verdicts.count(usual) >= 10


def test_frozen_parts_are_used_as_they_are():
    detector, inner = clone(QUICK).fit(X), LogisticRegression().fit(X, Y > 0)
    model = wrap(detector=FrozenEstimator(detector), decay=0).fit(X[:50], Y[:50])
    assert_allclose(model.estimators_[1].coef_, model.estimators_[0].coef_)
    assert model.predict(X).shape == (120,)
    model = wrap(FrozenEstimator(inner)).fit(X, Y > 0)
    assert_allclose(model.predict_proba(X), inner.predict_proba(X))
    frozen = FrozenEstimator(make_pipeline(detector))
    assert regime_log_likelihood(frozen, X) == regime_log_likelihood(detector, X)


def test_a_flat_segment_keeps_its_rows():
    flat = np.where(np.arange(120)[:, None] < 70, VALUES, 0.0)
    model = wrap().set_params(detector__prepare=None).fit(flat, Y)
    assert model.detector_.labels_.tolist() == [0] * 70 + [1] * 50


class NeedsCodes(LogisticRegression):
    def fit(self, X, y, sample_weight=None):
        if not np.array_equal(np.unique(y), np.arange(np.max(y) + 1)):
            raise ValueError("The classes must be 0, 1, ...")
        return super().fit(X, y, sample_weight)


def test_a_regime_that_lacks_a_class_gets_the_others_numbered_anew():
    y = np.digitize(Y, [-1, 1])
    y[60:] = 2 * (y[60:] > 0)
    model = wrap(NeedsCodes(), decay=0).fit(X, y)
    plain = LogisticRegression().fit(X[60:], y[60:])
    assert_array_equal(model.predict(X)[60:], plain.predict(X[60:]))
    assert_allclose(model.predict_proba(X)[60:, [0, 2]], plain.predict_proba(X[60:]))
    assert_array_equal(model.decision_function(X).argmax(axis=1), model.predict(X))


@pytest.mark.parametrize("width", [4, 14])
@pytest.mark.parametrize(
    "bare", [pd.DataFrame.to_numpy, lambda X: X.reset_index(drop=True)]
)
def test_explaining_past_rows_needs_dates_and_says_so(width, bare, recwarn):
    def importances(table):
        model = wrap(decay=0).fit(table, Y)
        return permutation_importance(model, table, Y, n_repeats=1, random_state=0)

    dated = X.iloc[:, :width]
    found = importances(dated).importances_mean
    assert found[0] > 1 > 0.1 > found[1:].max()
    assert not recwarn
    with pytest.warns(UserWarning, match="give X dates.*estimators_"):
        importances(bare(dated))
