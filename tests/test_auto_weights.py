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

AUTO = {"decay": "auto", "half_life": "auto"}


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
    ratios = [error(RegimeRegressor(**AUTO), *t) / error(Ridge(), *t) for t in tasks]
    assert np.mean(ratios) < most


def test_the_choice_is_stored_and_can_be_given_back():
    X, y = task(0, "step")
    model = RegimeRegressor(**AUTO).fit(X, y)
    assert (model.detector_.statistic, model.detector_.trim) == ("target", 0.05)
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
        RegimeRegressor(**AUTO).fit(X.iloc[r], y[r]) for r in (slice(None), order)
    )
    assert plain.half_life_ == mixed.half_life_ is not None
    assert_allclose(mixed.predict(X), plain.predict(X))


def test_the_sums_of_blocks_give_a_weighted_ridge(monkeypatch):
    X, y = task(0, "drift", T=40)
    data, seen = Regression.of(X, y[:, None]), []
    solve = np.linalg.solve
    monkeypatch.setattr(
        np.linalg, "solve", lambda *a: seen.append(solve(*a)) or seen[-1]
    )
    forward.best_weights(
        data, np.ones(40), np.arange(0), lambda t, last: 0.9 ** (last - t[None])
    )
    penalty = OwnRidge.fit(data.features, data.targets[:, 0]).penalty
    plain = Ridge(penalty).fit(data.features[:39], y[:39], 0.9 ** np.arange(39)[::-1])
    assert_allclose(seen[19][0, 1:, 0], plain.coef_, atol=1e-8)


class HurtByWeights(RegressorMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        self.error_ = 50 * np.ptp(sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.error_)


def test_weights_that_suit_a_ridge_must_suit_the_model_too():
    model = RegimeRegressor(HurtByWeights(), **AUTO).fit(*task(0, "step"))
    assert (model.decay_, model.half_life_, len(model.estimators_)) == (1, None, 2)


def test_trees_and_classes_gain_after_a_step():
    X, y = task(0, "step")
    tree = DecisionTreeRegressor(min_weight_fraction_leaf=0.02, random_state=0)
    assert error(RegimeRegressor(tree, **AUTO), X, y) < error(tree, X, y) / 2
    classes = np.array(["low", "middle", "high"])[np.digitize(y, [-2, 2])]
    model = RegimeClassifier(**AUTO).fit(X[:-40], classes[:-40])
    assert model.score(X[-40:], classes[-40:]) > 0.7


@pytest.mark.parametrize("inner", [Ridge(), LinearRegression()])
@pytest.mark.filterwarnings("ignore:1 column.s. hold 0")
def test_a_feature_may_stand_still_in_the_last_regime(inner):
    X, y = task(0, None)
    still = np.where(np.arange(440) < 300, np.random.default_rng(5).normal(size=440), 0)
    still[-40:] = 1
    y = y + still + 6 * (np.arange(440) >= 300)
    assert error(RegimeRegressor(inner, **AUTO), np.column_stack([X, still]), y) < 2.5


def test_a_model_that_takes_no_weights_is_refused():
    with pytest.raises(ValueError, match="takes no sample_weight"):
        RegimeRegressor(KNeighborsRegressor(), decay="auto").fit(*task(0, None))
