"""How a regime model's weights reach the model inside it, with routing on or off.

They go to the model that predicts, through any pipeline, search or wrapper around it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import Parameter, signature
from typing import Any, NamedTuple

from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

WEIGHTS = "sample_weight"
# Under a name of their own, weights pass by the parts that have not asked for them.
_ALIAS = "regime_weight"


class Route(NamedTuple):
    """A model to clone, the arguments of its ``fit`` that take weights, and the way."""

    estimator: Any
    names: tuple[str, ...]
    is_routed: bool

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Set the routing, and say why a part that refuses weights was given any."""
        try:
            with config_context(enable_metadata_routing=self.is_routed):
                yield
        except (TypeError, ValueError) as error:
            if self.names and re.search(f"sample.weight|{_ALIAS}", str(error)):
                raise _no_weights(self.estimator) from error
            raise


def is_routing() -> bool:
    """Tell whether metadata routing is on."""
    return get_config()["enable_metadata_routing"]


def route_weights(estimator: Any, has_metadata: bool) -> Route:
    """Return how to weigh a model. The caller may have other metadata for it too."""
    estimator = clone(estimator)
    model, prefix, passes_on = _model_inside(estimator)
    if isinstance(model, FrozenEstimator):
        return Route(estimator, (), is_routing())
    plain = Route(estimator, (prefix + WEIGHTS,), is_routed=False)
    members = (member for _, member in getattr(model, "estimators", None) or ())
    if any(isinstance(member, Pipeline) for member in members):
        _request_in_predictors(estimator)
        return Route(estimator, (WEIGHTS,), is_routed=True)
    if not is_routing() and (passes_on or has_metadata):
        return plain
    requests = _own_requests(model)
    # An ensemble weighs its members by itself, unless they have said who wants weights.
    if requests is None or not hasattr(model, "set_fit_request"):
        return (
            Route(estimator, (WEIGHTS,), is_routed=True)
            if _asks(model, WEIGHTS)
            else plain
        )
    request = requests.fit.requests.get(WEIGHTS) if is_routing() else None
    if request is False:
        raise _no_weights(model)
    if model is estimator:
        return plain._replace(is_routed=True)
    name = request if isinstance(request, str) else _ALIAS
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight=name)
        can_route = _asks(estimator, name)
    others = [WEIGHTS] if _asks(estimator, WEIGHTS) else []
    is_needed = has_metadata or others or not passes_on
    return (
        Route(estimator, (name, *others), is_routed=True)
        if can_route and is_needed
        else plain
    )


def takes_weights(estimator: Any) -> bool:
    """Tell whether the signatures of a model, and of those around it, allow for weights."""
    try:
        _model_inside(estimator)
    except ValueError:
        return False
    return True


def wrapped(estimator: Any) -> Any:
    """Return the model in a search or a wrapper, if it is one."""
    return getattr(estimator, "estimator", getattr(estimator, "regressor", None))


def _model_inside(estimator: Any) -> tuple[Any, str, bool]:
    """Return the model that takes weights, and its prefix among the arguments.

    A flag tells whether all that is around it passes arguments on without routing.
    """
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        model, prefix, passes_on = _model_inside(last)
        return model, f"{name}__{prefix}", passes_on
    if isinstance(estimator, FrozenEstimator) or has_fit_parameter(estimator, WEIGHTS):
        return estimator, "", True
    kinds = (each.kind for each in signature(estimator.fit).parameters.values())
    if Parameter.VAR_KEYWORD not in kinds:
        raise _no_weights(estimator)
    if not hasattr(inner := wrapped(estimator), "fit"):
        return estimator, "", True
    model, prefix, passes_on = _model_inside(inner)
    return model, prefix, passes_on and hasattr(estimator, "refit")


def _request_in_predictors(estimator: Any) -> None:
    """Only routing reaches into an ensemble's pipelines. Requests that are set stay."""
    with config_context(enable_metadata_routing=True):
        for part in estimator.get_params().values():
            if hasattr(part, "set_fit_request") and has_fit_parameter(part, WEIGHTS):
                own = _own_requests(part)
                if own and own.fit.requests.get(WEIGHTS) is None:
                    part.set_fit_request(sample_weight=not hasattr(part, "transform"))


def _requests(estimator: Any) -> Any:
    """Return what it asks for, or None: a few of scikit-learn's own cannot say."""
    # From 1.10 on, scorers ask for weights unbidden, which would change a search's choice.
    only_set = {
        key: False for key in get_config() if key == "enable_metadata_auto_requests"
    }
    try:
        with config_context(**only_set):
            return get_routing_for_object(estimator)
    except (NotImplementedError, RecursionError, ValueError):
        return None


def _own_requests(model: Any) -> Any:
    """Return what a model asks for itself, or None if it has members to route to."""
    requests = _requests(model)
    if not isinstance(requests, MetadataRouter):
        return requests
    # These make a router of a plain model, but are no members to weigh.
    helpers = "callback", "splitter", "scorer"
    routes = {name: pair.router for name, pair in requests if name not in helpers}
    return routes.get("$self_request") if len(routes) == 1 else None


def _asks(estimator: Any, name: str) -> bool:
    requests = _requests(estimator) if is_routing() else None
    return requests is not None and bool(requests.consumes("fit", [name]))


def _no_weights(estimator: Any) -> ValueError:
    return ValueError(
        f"{type(estimator).__name__} takes no sample_weight. A decay strictly between 0 and "
        "1 needs it, as do half_life, episode_weight and weights of your own. Use decay=0 "
        "or 1 without those, or another estimator."
    )
