"""Estimators that fit a model to each regime."""

from collections.abc import Callable
from copy import copy, deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, MetaEstimatorMixin, RegressorMixin
from sklearn.dummy import DummyClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils import Tags, assert_all_finite, column_or_1d, get_tags, indexable
from sklearn.utils import metadata_routing as routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import Array
from ._detector import FactorLoadingBreakDetector
from ._input.containers import numeric_columns, select_columns, take_rows
from ._input.targets import read_weights
from ._sklearn.base import TableEstimator
from ._sklearn.columns import WithoutColumn, column_names, column_to_hide
from ._sklearn.pipelines import fit_detector, predict_regimes
from ._sklearn.routing import WEIGHTS, Route, is_routing, route_weights, takes_weights
from ._sklearn.splits import with_splits_cut
from ._sklearn.weights import Places, Weighting

# The log-odds of a class that a regime never saw. More would dwarf the other regimes' scores.
_NEVER = float(np.log(1e-6))
_METHODS = ("fit", "predict", "predict_proba", "predict_log_proba", "decision_function")


def _has(method: str) -> Callable[[Any], bool]:
    def check(model: Any) -> bool:
        # Some models only know what they offer once they are fitted.
        fitted = (e for e in getattr(model, "estimators_", []) if not _is_constant(e))
        return hasattr(next(fitted, model._estimator()), method)

    return check


def _default_detector() -> FactorLoadingBreakDetector:
    return FactorLoadingBreakDetector(statistic="target")


def _is_constant(estimator: Any) -> bool:
    return isinstance(estimator, DummyClassifier) and len(estimator.classes_) == 1


class _Task(NamedTuple):
    """What the model of every regime is fitted to."""

    route: Route
    X: Any
    y: Any
    weights: Array | None
    params: dict[str, Any]


class _RegimeModel(MetaEstimatorMixin, TableEstimator):
    """What the regressor and the classifier share."""

    _kind = "regime model"
    _default: Callable[[], Any]
    _has_classes = False
    __metadata_request__fit = {WEIGHTS: True}  # noqa: RUF012

    def __init__(
        self,
        estimator: Any = None,
        *,
        detector: Any = None,
        decay: float | str = "auto",
        half_life: float | str | None = "auto",
        episode_weight: float = 1.0,
    ) -> None:
        self.estimator = estimator
        self.detector = detector
        self.decay = decay
        self.half_life = half_life
        self.episode_weight = episode_weight

    def set_params(self, **params: Any) -> Any:
        """Set parameters. One of a part that is None is set on that part's default."""
        own = self.get_params(deep=False) | params
        defaults = {"estimator": type(self)._default(), "detector": _default_detector()}
        for name, default in defaults.items():
            if own[name] is None and any(key.startswith(f"{name}__") for key in params):
                params[name] = default
        return super().set_params(**params)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        """Find the regimes in ``X``, and fit a clone of ``estimator`` for each.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A table. ``detector`` gets its numeric columns, and ``estimator`` all of them. A
            column of dates becomes the index, unless the first steps of ``estimator`` need
            it, to read it or to drop it.
        y : array-like of shape (n_samples,)
            The target, in the row order of ``X``.
        sample_weight : array-like of shape (n_samples,), default=None
            Multiplies each row's weight in the models. The detector does not use it.
        **params : dict
            Passed to ``estimator.fit``, or routed if metadata routing is on. What has an
            entry for each row is cut to each model's rows.

        Returns
        -------
        self
            The fitted model.
        """
        with self._fitting():
            weighting = Weighting.of(self.decay, self.half_life, self.episode_weight)
            if y is None:
                cause = "fit requires y to be passed, but the target y is None."
                raise ValueError(f"{cause} Call fit(X, y).")
            y = self._target(_sliceable(y))
            weights = read_weights(sample_weight, len(y))
            estimator = self._estimator()
            if not takes_weights(estimator):
                weighting = weighting.without_ageing()
            route = Route(estimator, (), is_routing())
            if weights is not None or not weighting.only_selects:
                route = route_weights(estimator, has_metadata=bool(params))
            # Whatever their names, classes are not to be read as numbers.
            target = pd.Categorical(np.asarray(y)) if self._has_classes else y
            self.detector_, places, panel = self._fit_detector(X, y, target)
            if len(y) != (n_rows := len(places.distances)):
                cause = f"X has {n_rows} rows, but y has {len(y)}."
                raise ValueError(f"{cause} Align them.")
            self._view_ = WithoutColumn(column_to_hide(estimator, X, y))
            features = self._features(X, reset=True)
            params = self._route("fit", params)
            task = _Task(route=route, X=features, y=y, weights=weights, params=params)
            errors = partial(self._errors, task)
            weighting = weighting.chosen(
                places, panel, y=target, weights=weights, errors=errors
            )
            self.decay_ = weighting.decay
            self.half_life_ = weighting.half_life
            self._fit_all(task, weighting.shares(places, self._panel(X)))
        return self

    def predict(self, X: Any, **params: Any) -> Any:
        """Predict each row by its regime's model. ``params`` go to that model."""
        return self._by_regime(X, "predict", params)

    def get_metadata_routing(self) -> routing.MetadataRouter:
        """Return the routing of metadata to ``estimator``."""
        mapping = routing.MethodMapping()
        estimator = self._estimator()
        for method in _METHODS:
            mapping.add(caller=method, callee=method)
        router = routing.MetadataRouter(type(self).__name__).add_self_request(self)
        return router.add(estimator=estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = get_tags(self._estimator())
        for name in ("allow_nan", "positive_only"):
            setattr(tags.input_tags, name, getattr(inner.input_tags, name))
        tags.target_tags.positive_only = inner.target_tags.positive_only
        tags.non_deterministic = inner.non_deterministic
        return tags

    def _estimator(self) -> Any:
        return type(self)._default() if self.estimator is None else self.estimator

    def _target(self, y: Any) -> Any:
        return y

    def _fit_detector(self, X: Any, y: Any, target: Any) -> tuple[Any, Places, Any]:
        detector = _default_detector() if self.detector is None else self.detector
        # A pipeline picks its own columns.
        is_bare = isinstance(detector, FactorLoadingBreakDetector)
        self._numeric_ = numeric_columns(X) if is_bare else None
        return fit_detector(detector, X=self._panel(X), y=y, target=target)

    def _panel(self, X: Any) -> Any:
        """Return what the detector gets of a table."""
        return X if self._numeric_ is None else select_columns(X, self._numeric_)

    def _features(self, X: Any, reset: bool) -> Any:
        """Return what the models get of a table."""
        if reset:
            self._time_columns_ = self._view_.place_in(X)
        X = _sliceable(self._view_.features(X))
        names = pd.Index(column_names(X))
        seen = self._header(names) if self._time_columns_ and len(names) else X
        validate_data(self, seen, skip_check_array=True, reset=reset)
        if reset:
            self._names_ = names
        elif isinstance(X, pd.DataFrame):
            self._refuse_other_order(names)
        return X

    def _errors(self, task: _Task, shares: Array, rows: Array) -> Array:
        """Return the squared errors at some ``rows``, of a model fitted with ``shares``."""
        trial = copy(self)
        trial._fit_all(task, shares[None])
        X = take_rows(task.X, rows)
        y = np.asarray(task.y)[rows]
        if hasattr(trial, "predict_proba"):
            chances = trial._answer(0, method="predict_proba", X=X, params={})
            errors = chances - (y[:, None] == self.classes_)
        else:
            found = np.reshape(
                trial._answer(0, method="predict", X=X, params={}), y.shape
            )
            errors = found != y if self._has_classes else found - y
        counts = 1.0 if task.weights is None else task.weights[rows]
        return counts * np.sum(errors.reshape(len(rows), -1) ** 2, axis=1)

    def _fit_all(self, task: _Task, shares: Array) -> None:
        route, X, y, weights, params = task
        self.estimators_: list[Any] = []
        self._recoded_: dict[int, Array] = {}
        for regime, own in enumerate(shares):
            if regime and np.array_equal(own, shares[0]) and own.all():
                self.estimators_.append(deepcopy(self.estimators_[0]))
                continue
            weighted = own * (1.0 if weights is None else weights)
            if not weighted.any():
                raise ValueError(
                    f"sample_weight is zero in all of regime {regime}, which leaves its "
                    "model nothing to learn from. Raise decay, or drop those rows."
                )
            routed = {name: weighted * params.get(name, 1) for name in route.names}
            given = params | routed
            rows = np.flatnonzero(own)
            own_X = _take(X, rows, n_rows=len(y))
            own_y = _take(y, rows, n_rows=len(y))
            model = with_splits_cut(route.estimator, rows, len(y))
            with route.fitting():
                counts = weighted[rows] > 0
                given = _cut(given, rows, len(y))
                model = self._fit_one(regime, model, counts, own_X, own_y, **given)
            self.estimators_.append(model)

    def _fit_one(
        self, regime: int, model: Any, counts: Array, X: Any, y: Any, /, **params: Any
    ) -> Any:
        return model.fit(X, y, **params)

    def _route(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        if not (params and is_routing()):
            return params
        return dict(routing.process_routing(self, method, **params).estimator[method])

    def _by_regime(self, X: Any, method: str, params: dict[str, Any]) -> Any:
        """Gather each regime's answers, in the row order of ``X``."""
        check_is_fitted(self)
        # Named columns are checked first, since the detector may get only some of them.
        named = self._features(X, reset=False) if column_names(X) else None
        regimes = predict_regimes(self.detector_, self._panel(X))
        X = self._features(X, reset=False) if named is None else named
        params = self._route(method, params)
        parts = []
        for regime in np.unique(regimes):
            rows = np.flatnonzero(regimes == regime)
            parts.append(
                self._answer(
                    regime,
                    method,
                    X=_take(X, rows, len(regimes)),
                    params=_cut(params, rows, len(regimes)),
                )
            )
        order = np.argsort(np.argsort(regimes, kind="stable"))
        if isinstance(parts[0], tuple):  # such as the mean and its deviation
            columns = zip(*parts, strict=True)
            return tuple(np.concatenate(each)[order] for each in columns)
        return np.concatenate(parts)[order]

    def _answer(self, regime: int, method: str, X: Any, params: dict[str, Any]) -> Any:
        if params.get("return_cov"):
            raise ValueError(
                "The models of different regimes have no joint covariance. Use return_std, "
                "or one model of estimators_."
            )
        return getattr(self.estimators_[regime], method)(X, **params)


class RegimeRegressor(RegressorMixin, _RegimeModel):
    """Fit a regressor for each regime, with less weight on the other regimes' rows.

    Parameters
    ----------
    estimator : regressor or Pipeline, default=None
        The model to clone. By default ``Ridge()``. The weights go to the model that
        predicts, through any pipeline, search or wrapper around it.
    detector : FactorLoadingBreakDetector or Pipeline, default=None
        What finds the regimes. By default ``FactorLoadingBreakDetector(statistic="target")``,
        whose parameters can be set as ``detector__...`` all the same. A detector gets the
        numeric columns, and a pipeline all of them. A frozen one is used as it is.
    decay : float or "auto", default="auto"
        A row's weight is ``decay ** (segments away)``, counted to the regime's nearest
        one: 1 gives the plain model, and 0 a separate fit on each regime. Values between need
        ``sample_weight`` in ``estimator``. ``"auto"`` picks one from 1 to 0.001, by how well
        a ridge regression on the detector's panel forecasts later rows from earlier ones.
        It keeps 1 unless another is clearly better, also for ``estimator`` itself.
    half_life : float, "auto" or None, default="auto"
        A row's weight is also halved for each ``half_life`` rows between it and the regime's
        last row. ``"auto"`` picks None, or a half to a 64th of the rows, in the same way.
    episode_weight : float, default=1.0
        It is also multiplied by this in one of the detector's ``episodes_``.

    Attributes
    ----------
    detector_ : FactorLoadingBreakDetector or Pipeline
        The fitted detector.
    estimators_ : list
        The model of each regime, by its number.
    decay_, half_life_ : float
        Those in use. The half-life may be None.

    Examples
    --------
    >>> from skbreak import RegimeRegressor
    >>> from skbreak.datasets import make_factor_panel
    >>> panel, _ = make_factor_panel(200, 20, kind="none", random_state=0)
    >>> X, y = panel[:, 1:], panel[:, 0]
    >>> y[120:] += 10
    >>> model = RegimeRegressor().fit(X, y)
    >>> model.detector_.breakpoints_.tolist(), len(model.estimators_)
    ([120], 2)
    """

    _default = Ridge

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = get_tags(self._estimator())
        tags.target_tags.multi_output = inner.target_tags.multi_output
        tags.target_tags.single_output = inner.target_tags.single_output
        tags.regressor_tags = deepcopy(inner.regressor_tags) or tags.regressor_tags
        return tags


class RegimeClassifier(ClassifierMixin, _RegimeModel):
    """Fit a classifier for each regime, with less weight on the other regimes' rows.

    A regime whose rows all have one class gets a model that always predicts it. If the
    classes are 0, 1, ... and a regime lacks one, its model gets the others numbered anew.

    Parameters
    ----------
    estimator : classifier or Pipeline, default=None
        The model to clone. By default ``LogisticRegression()``.
    detector : FactorLoadingBreakDetector or Pipeline, default=None
        As in `RegimeRegressor`.
    decay : float or "auto", default="auto"
        As in `RegimeRegressor`.
    half_life : float, "auto" or None, default="auto"
        As in `RegimeRegressor`.
    episode_weight : float, default=1.0
        As in `RegimeRegressor`.

    Attributes
    ----------
    classes_ : ndarray
        The classes of all regimes together.
    detector_ : FactorLoadingBreakDetector or Pipeline
        The fitted detector.
    estimators_ : list
        The model of each regime, by its number.
    decay_, half_life_ : float
        Those in use. The half-life may be None.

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
    _has_classes = True

    @available_if(_has("predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> Array:
        """Return each class's probability: 0 for one that the regime's model never saw."""
        return self._by_regime(X, "predict_proba", params)

    @available_if(_has("predict_log_proba"))
    def predict_log_proba(self, X: Any, **params: Any) -> Array:
        """Return the logarithm of `predict_proba`."""
        return self._by_regime(X, "predict_log_proba", params)

    @available_if(_has("decision_function"))
    def decision_function(self, X: Any, **params: Any) -> Array:
        """Return the decision values of each row's model, for all of ``classes_``."""
        return self._by_regime(X, "decision_function", params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = get_tags(self._estimator())
        tags.classifier_tags = deepcopy(inner.classifier_tags) or tags.classifier_tags
        tags.classifier_tags.multi_label = False
        return tags

    def _target(self, y: Any) -> Any:
        flat = column_or_1d(y, warn=True)
        assert_all_finite(flat, input_name="y")
        check_classification_targets(flat)
        is_frozen = isinstance(self.estimator, FrozenEstimator)
        self.classes_ = self.estimator.classes_ if is_frozen else np.unique(flat)
        return y if np.ndim(y) == 1 else flat

    def _fit_one(
        self, regime: int, model: Any, counts: Array, X: Any, y: Any, /, **params: Any
    ) -> Any:
        if isinstance(model, FrozenEstimator):
            return model
        if len(counted := np.unique(np.asarray(y)[counts])) == 1:
            return DummyClassifier().fit([[0]], counted)
        seen, codes = np.unique(y, return_inverse=True)
        # Some models take only the classes 0, 1, ... Weights by class go by their names.
        params_of_model = model.get_params().items()
        weights = (v for k, v in params_of_model if k.endswith("class_weight"))
        is_named = any(isinstance(each, dict) for each in weights)
        if _are_codes(self.classes_) and not _are_codes(seen) and not is_named:
            self._recoded_[regime] = seen
            y = codes
        return model.fit(X, y, **params)

    def _answer(self, regime: int, method: str, X: Any, params: dict[str, Any]) -> Any:
        model = self.estimators_[regime]
        seen = self._recoded_.get(regime)
        if method == "predict":
            found = model.predict(X, **({} if _is_constant(model) else params))
            return found if seen is None else seen[found]
        bounds = {"predict_proba": (0, 1), "predict_log_proba": (-np.inf, 0)}
        absent, sure = bounds.get(method, (_NEVER, -_NEVER))
        if _is_constant(model):
            values = np.full((len(X), 1), sure)
        else:
            values = np.asarray(getattr(model, method)(X, **params))
            if len(model.classes_) == len(self.classes_):
                return values
        if values.ndim == 1:
            values = np.column_stack([-values, values])
        spread = np.full((len(values), len(self.classes_)), absent, dtype=float)
        if method == "decision_function":
            self._refuse_pairs(regime)
            spread = np.minimum(spread, values.min(axis=1, keepdims=True) - 1)
        seen = model.classes_ if seen is None else seen
        spread[:, np.searchsorted(self.classes_, seen)] = values
        is_binary = method == "decision_function" and len(self.classes_) == 2
        return spread[:, 1] if is_binary else spread

    def _refuse_pairs(self, regime: int) -> None:
        params = self._estimator().get_params().items()
        shapes = [v for k, v in params if k.endswith("decision_function_shape")]
        if "ovo" in shapes and len(self.classes_) > 2:
            raise ValueError(
                f"Regime {regime} lacks a class, so it has no decision value for some pairs "
                "of classes. Use decision_function_shape='ovr' in the place of 'ovo'."
            )


def _are_codes(classes: Array) -> bool:
    are_numbers = classes.dtype.kind in "iuf"
    return are_numbers and np.array_equal(classes, np.arange(len(classes)))


def _sliceable(table: Any) -> Any:
    return indexable(table)[0] if hasattr(table, "__len__") else np.asarray(table)


def _take(table: Any, rows: Array, n_rows: int) -> Any:
    return table if len(rows) == n_rows else take_rows(table, rows)


def _cut(params: dict[str, Any], rows: Array, n_rows: int) -> dict[str, Any]:
    """Cut to these rows whatever has an entry for each."""

    def is_by_row(value: Any) -> bool:
        is_list = isinstance(value, list) or len(getattr(value, "shape", ())) > 0
        return is_list and len(value) == n_rows

    return {k: _take(v, rows, n_rows) if is_by_row(v) else v for k, v in params.items()}
