"""Estimators that fit a model to each regime."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    MetaEstimatorMixin,
    RegressorMixin,
    clone,
)
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, has_fit_parameter

from ._base import TableEstimator
from ._detector import FactorLoadingBreakDetector
from ._factors import Array
from ._input import Table, check_decay, distinct_rows, read_target, read_weights

# The decision value of a class that a regime never saw: below any, and yet finite.
_NEVER = -1e6


class _RegimeModel(MetaEstimatorMixin, TableEstimator):
    """What the regressor and the classifier share."""

    _default: Callable[[], BaseEstimator]

    def __init__(
        self, estimator: Any = None, *, detector: Any = None, decay: float = 0.5
    ) -> None:
        self.estimator = estimator
        self.detector = detector
        self.decay = decay

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self._estimator()).input_tags.allow_nan
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Find the regimes in ``X``, and fit a clone of ``estimator`` for each.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The panel, as for `FactorLoadingBreakDetector`.
        y : array-like of shape (n_samples,)
            The target, in the row order of ``X``.
        sample_weight : array-like of shape (n_samples,), default=None
            Multiplies each row's weight in the models. The detector does not use it.

        Returns
        -------
        self
            The fitted model.
        """
        with self._fitting():
            decay, table = check_decay(self.decay), self._table_to_fit(X)
            y = self._target(read_target(y, len(table.values), type(self).__name__))
            weights = read_weights(sample_weight, len(y))
            name = (
                _weight_name(self._estimator())
                if weights is not None or 0 < decay < 1
                else None
            )
            detector = (
                FactorLoadingBreakDetector() if self.detector is None else self.detector
            )
            self.detector_ = clone(detector)
            regimes = self._find_regimes(table)
            self.estimators_: list[Any] = []
            for regime in range(regimes.max() + 1):
                if decay == 1 and regime:
                    self.estimators_.append(deepcopy(self.estimators_[0]))
                    continue
                shares = decay ** np.abs(regimes - regime)
                weighted = shares * (1.0 if weights is None else weights)
                if not weighted.any():
                    raise ValueError(
                        f"sample_weight is zero in all of regime {regime}, which leaves its "
                        "model nothing to learn from. Raise decay, or drop those rows."
                    )
                rows = np.flatnonzero(shares)
                self.estimators_.append(self._fit_one(table, y, rows, weighted, name))
        return self

    def _find_regimes(self, table: Table) -> Array:
        is_new = distinct_rows(table)
        rows = None if is_new.all() else np.flatnonzero(is_new)
        return np.asarray(self.detector_.fit_predict(table.as_input(rows)))[
            is_new.cumsum() - 1
        ]

    def _estimator(self) -> Any:
        return type(self)._default() if self.estimator is None else self.estimator

    def _target(self, y: Array) -> Array:
        return y

    def _fit_one(
        self, table: Table, y: Array, rows: Array, weights: Array, name: str | None
    ) -> Any:
        options = {name: weights[rows]} if name else {}
        return clone(self._estimator()).fit(table.as_input(rows), y[rows], **options)

    def _by_regime(self, X: Any, call: Callable[[Any, Any], Array]) -> Array:
        """Gather ``call(estimator, rows)`` over the regimes, in the row order of ``X``."""
        table = self._table_to_apply(X)
        regimes = np.asarray(self.detector_.predict(table.as_input()))
        parts = [
            np.asarray(
                call(self.estimators_[regime], table.as_input(regimes == regime))
            )
            for regime in np.unique(regimes)
        ]
        return np.concatenate(parts)[np.argsort(np.argsort(regimes, kind="stable"))]

    def predict(self, X: Any) -> Array:
        """Predict each row by its regime's model, and new rows by the latest."""
        return self._by_regime(X, lambda estimator, rows: estimator.predict(rows))


class RegimeRegressor(RegressorMixin, _RegimeModel):
    """Fit a regressor for each regime, with less weight on the other regimes' rows.

    Parameters
    ----------
    estimator : regressor or Pipeline, default=None
        The model to clone. By default ``Ridge()``. In a pipeline, the last step gets the
        weights.
    detector : FactorLoadingBreakDetector or Pipeline, default=None
        What finds the regimes. By default ``FactorLoadingBreakDetector()``.
    decay : float, default=0.5
        A row's weight is ``decay ** (regimes away)``: 1 gives the plain model, and 0 a
        separate fit on each regime. Values between need ``sample_weight`` in
        ``estimator``.

    Attributes
    ----------
    detector_ : FactorLoadingBreakDetector or Pipeline
        The fitted detector.
    estimators_ : list
        The model of each regime, oldest first.

    Examples
    --------
    >>> from skbreak import RegimeRegressor
    >>> from skbreak.datasets import make_factor_panel
    >>> panel, _ = make_factor_panel(random_state=0)
    >>> model = RegimeRegressor(decay=0.2).fit(panel[:, 1:], panel[:, 0])
    >>> len(model.estimators_)
    2
    """

    _default = Ridge

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), get_tags(self._estimator())
        tags.target_tags.multi_output = inner.target_tags.multi_output
        return tags


def _has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(self._estimator(), method)


class RegimeClassifier(ClassifierMixin, _RegimeModel):
    """Fit a classifier for each regime, with less weight on the other regimes' rows.

    A regime whose rows all have one class gets a model that always predicts it.

    Parameters
    ----------
    estimator : classifier or Pipeline, default=None
        The model to clone. By default ``LogisticRegression()``.
    detector : FactorLoadingBreakDetector or Pipeline, default=None
        As in `RegimeRegressor`.
    decay : float, default=0.5
        As in `RegimeRegressor`.

    Attributes
    ----------
    classes_ : ndarray
        The classes of all regimes together.
    detector_ : FactorLoadingBreakDetector or Pipeline
        The fitted detector.
    estimators_ : list
        The model of each regime, oldest first.

    Examples
    --------
    >>> from skbreak import RegimeClassifier
    >>> from skbreak.datasets import make_factor_panel
    >>> panel, _ = make_factor_panel(random_state=0)
    >>> model = RegimeClassifier().fit(panel[:, 1:], panel[:, 0] > 0)
    >>> model.predict_proba(panel[:3, 1:]).shape
    (3, 2)
    """

    _default = LogisticRegression

    @available_if(_has("predict_proba"))
    def predict_proba(self, X: Any) -> Array:
        """Return each class's probability: 0 for one that the regime's model never saw."""
        return self._by_regime(
            X, lambda e, rows: self._spread(e, e.predict_proba(rows), 0.0)
        )

    @available_if(_has("decision_function"))
    def decision_function(self, X: Any) -> Array:
        """Return the decision values of each row's model, for all of ``classes_``."""

        def decide(estimator: Any, rows: Any) -> Array:
            if len(estimator.classes_) == 1:
                values = np.full((len(rows), 1), -_NEVER)
            elif (values := estimator.decision_function(rows)).ndim == 1:
                values = np.column_stack([-values, values])
            values = self._spread(estimator, values, _NEVER)
            return values[:, 1] if len(self.classes_) == 2 else values

        return self._by_regime(X, decide)

    def _spread(self, estimator: Any, values: Array, absent: float) -> Array:
        spread = np.full((len(values), len(self.classes_)), absent)
        spread[:, np.searchsorted(self.classes_, estimator.classes_)] = values
        return spread

    def _target(self, y: Array) -> Array:
        y = column_or_1d(y, warn=True)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        return y

    def _fit_one(
        self, table: Table, y: Array, rows: Array, weights: Array, name: str | None
    ) -> Any:
        counted = np.flatnonzero(weights)
        if len(np.unique(y[counted])) == 1:
            return DummyClassifier().fit(table.as_input(counted), y[counted])
        return super()._fit_one(table, y, rows, weights, name)


def _weight_name(estimator: Any) -> str:
    """Return the argument of ``fit`` that carries the weights to the last step."""
    if get_config()["enable_metadata_routing"] and isinstance(
        estimator, MetaEstimatorMixin | Pipeline
    ):
        return "sample_weight"
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_name(last)}"
    # A search or a wrapper hands on whatever it is given.
    if has_fit_parameter(estimator, "sample_weight"):
        return "sample_weight"
    if isinstance(estimator, MetaEstimatorMixin) and hasattr(estimator, "estimator"):
        return _weight_name(estimator.estimator)
    raise ValueError(
        f"{type(estimator).__name__} takes no sample_weight, which a decay strictly "
        "between 0 and 1 needs, as do weights of your own. Use decay=0 or 1, or another "
        "estimator."
    )
