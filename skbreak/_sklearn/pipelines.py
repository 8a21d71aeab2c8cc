"""A detector that may be frozen, or stand at the end of a pipeline.

Most transformers drop the dates, which the detector needs to place rows. So a pipeline is
taken apart here, and the labels are put back on what its last step sees.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._arrays import Array
from .._input.containers import read_table, row_labels
from .._input.dates.labels import holds_dates
from .weights import Places


def reach_detector(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the last step of a fitted pipeline or search, and what it sees of ``X``."""
    labels = row_labels(X)
    while (inner := _inner(estimator)) is not None:
        if isinstance(estimator, Pipeline) and len(estimator) > 1:
            X = _labelled(estimator[:-1].transform(X), labels)
        estimator = inner
    return estimator, X


def fit_detector(detector: Any, X: Any, y: Any, target: Any) -> tuple[Any, Places, Any]:
    """Return a fitted clone, where it puts the rows, and what its last step sees of them.

    That step gets ``y`` in the form ``target``. No step can lose the labels.
    """
    detector = clone(detector)
    if isinstance(detector, Pipeline):
        head = detector[:-1]
        name, last = detector.steps[-1]
        seen = _labelled(head.fit_transform(X, y), row_labels(X)) if len(head) else X
        last, places, seen = fit_detector(last, X=seen, y=y, target=target)
        detector.steps = [*head.steps, (name, last)]
        return detector, places, seen
    if not isinstance(detector, FrozenEstimator):
        # Other segmenters need not take y. A search may set the statistic.
        is_ours = any(key.endswith("statistic") for key in detector.get_params())
        given = [target] if is_ours else []
        if hasattr(detector, "fit_predict"):
            return detector, _places(detector, detector.fit_predict(X, *given)), X
        detector.fit(X, *given)
    last, seen = reach_detector(detector, X)
    return detector, _places(last, last.predict(seen), seen), seen


def predict_regimes(detector: Any, X: Any) -> Array:
    """Return the regime of each row of ``X``."""
    last, seen = reach_detector(detector, X)
    return np.asarray(last.predict(seen))


def _places(detector: Any, regimes: Any, X: Any = None) -> Places:
    regimes = np.asarray(regimes)
    if hasattr(detector, "_assigner"):
        return detector._places(regimes, X)
    distances = np.abs(regimes[:, None] - np.arange(regimes.max() + 1))
    return Places(distances, np.zeros(len(regimes), dtype=bool))


def _inner(estimator: Any) -> Any:
    if isinstance(estimator, FrozenEstimator):
        return estimator.estimator
    if isinstance(estimator, Pipeline):
        return estimator[-1]
    return getattr(estimator, "best_estimator_", None)


def _labelled(table: Any, labels: pd.Index | None) -> Any:
    """Put back the labels that a transformer has dropped."""
    if labels is None or issparse(table) or len(table) != len(labels):
        return table
    if (own := row_labels(table)) is not None and holds_dates(own):
        return table
    if isinstance(table, np.ndarray):
        return pd.DataFrame(table, labels)
    is_frame = isinstance(table, pd.DataFrame)
    frame = table if is_frame else read_table(table).as_input()
    return frame.set_axis(labels)
