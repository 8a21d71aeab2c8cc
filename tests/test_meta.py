import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import FactorLoadingBreakDetector, RegimeClassifier, RegimeRegressor

QUICK = FactorLoadingBreakDetector(n_draws=99, max_breaks=2)
NOISE = np.random.default_rng(0).standard_normal(120)
PAIRS = [
    (RegimeRegressor, Ridge, NOISE, "predict"),
    (RegimeClassifier, LogisticRegression, NOISE > 0, "predict_proba"),
]


@pytest.mark.parametrize("meta, plain, y, method", PAIRS)
def test_the_ends_of_decay_are_the_plain_and_the_separate_fits(
    panel, meta, plain, y, method
):
    def answer(model, rows=slice(None)):
        return getattr(model.fit(panel[rows], y[rows]), method)(panel[rows])

    options = {"detector": QUICK, "half_life": None}
    assert_allclose(answer(meta(decay=1, **options)), answer(plain()))
    halves = [answer(plain(), rows) for rows in (slice(60), slice(60, None))]
    assert_allclose(answer(meta(decay=0, **options)), np.concatenate(halves))


def test_weights_decay_with_the_regimes_between_and_take_the_callers():
    X = np.vstack([panels.stable(seed, 60, 30) for seed in range(3)])
    y, own = np.random.default_rng(0).random((2, 180))
    piped = make_pipeline(StandardScaler(), Ridge())
    model = RegimeRegressor(piped, detector=QUICK, decay=0.3).fit(
        X, y, sample_weight=own
    )
    weights = own * np.array([0.09, 0.3, 1])[model.detector_.labels_]
    expected = piped.fit(X, y, ridge__sample_weight=weights)
    assert_allclose(model.predict(X[:5] + 9), expected.predict(X[:5] + 9))


def test_dates_reach_the_detector_and_rows_keep_their_order(frame):
    y, rows = pd.Series(NOISE, frame.index), np.random.default_rng(0).permutation(120)
    model = RegimeRegressor(detector=QUICK).fit(frame.iloc[rows], y.iloc[rows])
    assert model.detector_.break_dates_.tolist() == [pd.Timestamp("2005-01-01")]
    assert model.estimators_[0].feature_names_in_.tolist() == frame.columns.tolist()
    expected = RegimeRegressor(detector=QUICK).fit(frame, y).predict(frame)
    assert_allclose(model.predict(frame.iloc[rows]), expected[rows])


def test_a_regime_may_have_one_class(panel):
    y = np.where(np.arange(120) < 60, "calm", np.where(NOISE > 0, "up", "down"))
    model = RegimeClassifier(detector=QUICK, decay=0).fit(panel, y)
    assert_array_equal(model.predict_proba(panel)[:60], [[1, 0, 0]] * 60)
    assert set(model.predict(panel)[60:]) == {"up", "down"}
    decided = model.classes_[model.decision_function(panel).argmax(axis=1)]
    assert_array_equal(decided, model.predict(panel))


def test_only_a_decay_in_between_needs_weights(panel):
    model = RegimeRegressor(KNeighborsRegressor(1), detector=QUICK)
    for decay in (0, 1):
        assert_allclose(
            model.set_params(decay=decay).fit(panel, NOISE).predict(panel), NOISE
        )
    with pytest.raises(ValueError, match="KNeighborsRegressor takes no sample_weight"):
        model.set_params(decay=0.5).fit(panel, NOISE)


def test_tuning_decay_helps_where_the_relation_flips():
    X = panels.shifted(0, 150, 0.3, T=400)
    y = X[:, :5].sum(axis=1) * np.repeat([1, -1], [150, 250])
    search = GridSearchCV(
        RegimeRegressor(detector=QUICK),
        {"decay": [0, 1]},
        cv=TimeSeriesSplit(2, test_size=30),
    ).fit(X[:340], y[:340])
    plain = Ridge().fit(X[:340], y[:340])
    assert search.score(X[340:], y[340:]) > plain.score(X[340:], y[340:]) + 0.4


@pytest.mark.parametrize("is_frozen", [False, True])
@pytest.mark.parametrize("is_dated", [False, True])
def test_weights_fade_from_the_regimes_last_row_and_in_episodes(
    panel, is_frozen, is_dated
):
    values, rows = panels.crashed(panel, 80), np.arange(120)
    X, order = values, rows
    if is_dated:
        order = np.random.default_rng(0).permutation(120)
        X = pd.DataFrame(values, pd.date_range("2020", periods=120)).iloc[order]
    detector = FrozenEstimator(clone(QUICK).fit(X)) if is_frozen else QUICK
    options = {"decay": 0.3, "half_life": 20, "episode_weight": 0.1}
    model = RegimeRegressor(detector=detector, **options).fit(X, NOISE[order])
    for found, last in zip(model.estimators_, (59, 119), strict=True):
        weights = 0.5 ** (np.abs(rows - last) / 20) * np.where(
            rows // 60 == last // 60, 1, 0.3
        )
        weights[80:83] *= 0.1
        assert_allclose(found.coef_, Ridge().fit(values, NOISE, weights).coef_)


def test_any_model_can_leave_episodes_out(panel):
    X, model = panels.crashed(panel, 80), KNeighborsRegressor()
    found = RegimeRegressor(model, detector=QUICK, decay=1, episode_weight=0).fit(
        X, NOISE
    )
    assert [each.n_samples_fit_ for each in found.estimators_] == [117, 117]


@pytest.mark.parametrize(
    "options", [{"half_life": "best"}, {"half_life": 0}, {"episode_weight": -1}]
)
def test_bad_weights_are_refused(panel, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        RegimeRegressor(**options).fit(panel, NOISE)
