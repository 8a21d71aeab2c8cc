"""decay="auto" and half_life="auto"."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from skbreak import RegimeClassifier, RegimeRegressor
from skbreak._costs import forward
from skbreak._costs.ridge import Regression
from skbreak._costs.ridge import Ridge as OwnRidge


def task(seed, change, T=440):
    rng, X = np.random.default_rng([seed, 1]), panels.stable(seed, T, 8)
    slopes = np.tile(rng.normal(size=8), (T, 1))
    if change == "step":
        slopes[300:] *= -1
    if change == "drift":
        slopes += rng.normal(size=(T, 8)).cumsum(axis=0) / 10
    return X, (X * slopes).sum(axis=1) + rng.normal(size=T)


def error(model, X, y):
    return np.mean((model.fit(X[:-40], y[:-40]).predict(X[-40:]) - y[-40:]) ** 2)


@pytest.mark.parametrize("change, most", [(None, 1.02), ("step", 0.1), ("drift", 0.7)])
def test_it_gains_where_the_relation_moves_and_loses_nothing_elsewhere(change, most):
    tasks = [task(seed, change) for seed in range(4)]
    ratios = [error(RegimeRegressor(), *t) / error(Ridge(), *t) for t in tasks]
    assert np.mean(ratios) < most


def test_the_choice_is_stored_and_can_be_given_back():
    X, y = task(0, "step")
    model = RegimeRegressor().fit(X, y)
    assert (model.detector_.statistic, model.detector_.trim) == ("target", "auto")
    assert model.decay_ < 0.3 and model.get_params()["decay"] == "auto"
    chosen = {"decay": model.decay_, "half_life": model.half_life_}
    again = RegimeRegressor(detector=model.detector_, **chosen).fit(X, y)
    assert_allclose(again.predict(X), model.predict(X))
    assert RegimeRegressor(decay=1, half_life="auto").fit(X, y).decay_ == 1
    assert RegimeRegressor(decay="auto", half_life=500).fit(X, y).half_life_ == 500
    model.set_params(detector__alpha=0.01)
    assert (model.detector.statistic, model.detector.alpha) == ("target", 0.01)


def test_the_order_of_dated_rows_does_not_matter():
    X, y = task(1, "drift")
    X, order = pd.DataFrame(X, pd.date_range("2020", periods=440)), np.arange(440)
    np.random.default_rng(0).shuffle(order)
    plain, mixed = (
        RegimeRegressor(decay=1).fit(X.iloc[r], y[r]) for r in (slice(None), order)
    )
    assert plain.half_life_ == mixed.half_life_ is not None
    assert_allclose(mixed.predict(X), plain.predict(X))


def test_the_sums_of_blocks_give_a_weighted_ridge():
    X, y = task(0, "drift", T=40)
    data = Regression.of(X, y[:, None])
    history = forward.History(
        data=data,
        counts=np.ones(40),
        cuts=np.arange(0),
        weigh=lambda rows, last: 0.9 ** (last - rows[None]),
    )
    found = forward._WeightedRidges.of(history, np.arange(41)).squared_errors(35, 40)
    penalty = OwnRidge.fit(data.features, data.targets[:, 0]).penalty
    plain = Ridge(penalty).fit(data.features[:35], y[:35], 0.9 ** np.arange(35)[::-1])
    assert_allclose(found[0], (plain.predict(data.features[35:]) - y[35:]) ** 2, 1e-6)


@pytest.mark.parametrize("n_since", [30, 60])
def test_a_large_recent_break_is_evidence_enough(n_since):
    X, y = task(2, None, T=1040)
    y[-40 - n_since :] *= -1
    assert error(RegimeRegressor(), X, y) < error(Ridge(), X, y) / 5


def test_a_rare_class_with_no_change_keeps_its_few_events():
    for seed in range(8):
        X, y = task(seed, None)
        model = RegimeClassifier().fit(X, y > np.quantile(y, 0.985))
        assert (model.decay_, model.half_life_) == (1, None)


def test_a_candidate_must_keep_ten_events_however_well_it_forecasts():
    X = panels.stable(0, 440, 8)
    is_event = np.arange(440) < 200

    def best(n_late):
        is_event[-8 * n_late :: 8] = True
        history = forward.History(
            data=Regression.of(X, 1.0 * is_event[:, None]),
            counts=np.ones(440),
            cuts=np.array([200]),
            weigh=lambda rows, last: np.array([rows >= 0, rows >= 200], dtype=float),
        )
        return forward.best_weights(history)

    assert (best(n_late=5), best(n_late=15)) == (0, 1)


class HurtByWeights(RegressorMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        self.error_ = 50 * np.ptp(sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.error_)


def test_weights_that_suit_a_ridge_must_suit_the_model_too():
    model = RegimeRegressor(HurtByWeights()).fit(*task(0, "step"))
    assert (model.decay_, model.half_life_, len(model.estimators_)) == (1, None, 2)


def test_trees_and_classes_gain_after_a_step():
    X, y = task(0, "step")
    tree = DecisionTreeRegressor(min_weight_fraction_leaf=0.02, random_state=0)
    assert error(RegimeRegressor(tree), X, y) < error(tree, X, y) / 2
    classes = np.array(["low", "middle", "high"])[np.digitize(y, [-2, 2])]
    model = RegimeClassifier().fit(X[:-40], classes[:-40])
    assert model.score(X[-40:], classes[-40:]) > 0.7


@pytest.mark.parametrize("inner", [Ridge(), LinearRegression()])
@pytest.mark.filterwarnings("ignore:1 column.s. hold 0")
def test_a_feature_may_stand_still_in_the_last_regime(inner):
    X, y = task(0, None)
    still = np.where(np.arange(440) < 300, np.random.default_rng(5).normal(size=440), 0)
    still[-40:] = 1
    y = y + still + 6 * (np.arange(440) >= 300)
    assert error(RegimeRegressor(inner), np.column_stack([X, still]), y) < 2.5


def test_a_model_that_takes_no_weights_is_refused():
    with pytest.raises(ValueError, match="takes no sample_weight"):
        RegimeRegressor(KNeighborsRegressor()).fit(*task(0, None))


def test_such_a_model_can_have_a_fit_for_each_regime():
    X, y = task(0, "step")
    model = RegimeRegressor(KNeighborsRegressor(), decay=0)
    assert error(model, X, y) < error(KNeighborsRegressor(), X, y) / 2
    assert model.half_life_ is None
