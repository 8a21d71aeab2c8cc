"""Getting a regime model's weights to the model inside it, with routing on or off."""

from inspect import Parameter, signature
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import get_scorer
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

WEIGHTS = "sample_weight"


def weight_name(estimator: Any) -> str:
    """Return the argument of ``fit`` that takes weights to the last step, if unrouted."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{weight_name(last)}"
    if has_fit_parameter(estimator, WEIGHTS):
        return WEIGHTS
    # A search or a wrapper hands on whatever it is given.
    kinds = (each.kind for each in signature(estimator.fit).parameters.values())
    if Parameter.VAR_KEYWORD in kinds:
        inner = estimator.get_params(deep=False)
        inner = inner.get("estimator", inner.get("regressor"))
        return WEIGHTS if inner is None else weight_name(inner)
    raise no_weights(estimator)


def asking_for_weights(estimator: Any) -> tuple[Any, set[str]]:
    """Return a clone with no open request for weights, and the names that its models ask for.

    The weights of the regimes are not the user's to route. So they go where they would with
    routing off, to models and their scorers, unless the user has said otherwise.
    """
    estimator, names = clone(estimator), set()
    if isinstance(estimator, FrozenEstimator):
        return estimator, {WEIGHTS}
    for part in (estimator, *estimator.get_params(deep=True).values()):
        if isinstance(part, type | FrozenEstimator) or not hasattr(part, "get_params"):
            continue
        is_model = hasattr(part, "predict")
        if isinstance(scoring := getattr(part, "scoring", None), str):
            part.scoring = get_scorer(scoring).set_score_request(sample_weight=True)
        # scikit-learn 1.6 wants a request from the pipeline itself too.
        if is_model and isinstance(part, Pipeline):
            part.set_score_request(sample_weight=True)
        for method in ("fit", "score"):
            requests = _own_requests(part, method)
            if WEIGHTS in requests and requests[WEIGHTS] is None:
                getattr(part, f"set_{method}_request")(sample_weight=is_model)
        if is_model and (asked := _own_requests(part, "fit").get(WEIGHTS)):
            names.add(asked if isinstance(asked, str) else WEIGHTS)
    return estimator, names


def no_weights(estimator: Any) -> ValueError:
    """Return the error for a model that cannot be weighted."""
    return ValueError(
        f"{type(estimator).__name__} takes no sample_weight, which a decay strictly "
        "between 0 and 1 needs, as do weights of your own. Use decay=0 or 1, or another "
        "estimator."
    )


def _own_requests(estimator: Any, method: str) -> dict[str, Any]:
    routing = get_routing_for_object(estimator)
    if not hasattr(routing, method):  # a router, which may take some metadata itself
        routing = dict(routing).get("$self_request")
        routing = routing and routing.router
    return getattr(routing, method).requests if routing else {}
