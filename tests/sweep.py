"""Put every regressor and classifier of scikit-learn in a regime model, bare and wrapped.

With decay=1 it must predict as the model itself does. With decay=0.5 it must use the
weights, or refuse in words that name decay. Each runs with metadata routing off and on, on
pandas, on polars with a column of dates, and on an array.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from inspect import signature
from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd
import polars as pl
from joblib import Parallel, delayed
from sklearn import compose, config_context, ensemble, multiclass
from sklearn.base import ClassifierMixin, clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import all_estimators, get_tags

from skbreak import FactorLoadingBreakDetector, RegimeClassifier, RegimeRegressor
from skbreak.datasets import make_factor_panel

PANEL = make_factor_panel(90, 5, 2, kind="scale", magnitude=3, random_state=0)[0]
FRAME = pd.DataFrame(
    1 + np.tanh(PANEL / 9), pd.date_range("2020", periods=90, name="day")
)
FRAME = FRAME.add_prefix("s")
# The target's slope flips in the middle, so that weights change every fit.
NOISE = np.random.default_rng(0).standard_normal(90)
TARGET = np.exp(np.repeat([9, -3], 45) * (FRAME["s0"].to_numpy() - 1) / 3 + NOISE / 3)
DETECTOR = FactorLoadingBreakDetector(statistic="lr", n_breaks=1, n_draws=1)
QUICK = {"n_estimators": 5, "max_iter": 20, "random_state": 0, "max_subpopulation": 50}
QUICK |= {"min_samples_leaf": 3, "n_components": 1}


def build(kind: type) -> Any:
    """Return one with few steps and a fixed seed. A wrapper gets a linear model."""
    names, is_for_classes = (
        signature(kind).parameters,
        issubclass(kind, ClassifierMixin),
    )
    linear = LogisticRegression() if is_for_classes else Ridge()
    parts = {"estimators": [("linear", linear)], "estimator": linear}
    options = {name: value for name, value in (QUICK | parts).items() if name in names}
    if "estimator" not in names and "base_estimator" in names:
        options["base_estimator"] = linear
    return kind(**options)


def wrappings(model: Any) -> dict[str, Any]:
    folds, wraps = KFold(2, shuffle=True, random_state=0), is_classifier(model)
    bagging = ensemble.BaggingClassifier if wraps else ensemble.BaggingRegressor
    voting = ensemble.VotingClassifier if wraps else ensemble.VotingRegressor
    target = (
        multiclass.OneVsRestClassifier if wraps else compose.TransformedTargetRegressor
    )
    return {
        "bare": model,
        "pipeline": make_pipeline(MinMaxScaler(), model),
        "search": GridSearchCV(make_pipeline(MinMaxScaler(), model), {}, cv=folds),
        "bagging": bagging(model, n_estimators=2, random_state=0),
        "voting": voting([("model", model)]),
        "wrapper": target(model),
    }


def answer(model: Any, X: Any) -> np.ndarray:
    names = ("decision_function", "predict_proba", "predict")
    return getattr(model, next(name for name in names if hasattr(model, name)))(X)


def verdict(model: Any, form: str, detector: Any) -> str:
    """Return what became of a model, which starts with "WRONG" if it should not have."""
    y = np.column_stack([TARGET, TARGET**2]) if needs_two_targets(model) else TARGET
    meta = RegimeClassifier if is_classifier(model) else RegimeRegressor
    y = 1 * (y > 1) if is_classifier(model) else y
    series = FRAME.to_numpy() if form == "array" else FRAME
    X = series
    if form == "polars":
        series = pl.DataFrame(
            {name: column.to_numpy() for name, column in FRAME.items()}
        )
        X = series.with_columns(day=FRAME.index.to_numpy())
    try:
        expected = answer(clone(model).fit(series, y), series)
    except Exception:
        return "fails by itself"
    plain = meta(model, detector=detector, decay=1, half_life=None).fit(X, y)
    if not np.allclose(answer(plain, X), expected, atol=1e-6, equal_nan=True):
        return "WRONG: not the model itself"
    try:
        weighted = meta(model, detector=detector, decay=0.5, half_life=None).fit(X, y)
    except ValueError as error:
        return "refused" if "decay" in str(error) else f"WRONG: {error}"
    if not np.array_equal(answer(weighted, X), answer(plain, X)):
        return "weighted"
    # Votes can stay the same under mild weights, but the fitted models cannot.
    return (
        "weighted"
        if len(set(map(joblib.hash, weighted.estimators_))) > 1
        else "WRONG: no weights"
    )


def needs_two_targets(model: Any) -> bool:
    return not get_tags(model).target_tags.single_output


def try_all_ways(
    kind: type, forms: tuple[str, ...] = ("pandas", "polars", "array")
) -> Iterator[tuple[str, str]]:
    """Yield the name of each way, and its verdict."""
    model, fitted = build(kind), FrozenEstimator(clone(DETECTOR).fit(FRAME))
    # The regime classifier takes one target.
    if is_classifier(model) and needs_two_targets(model):
        return
    around = {"bare": model} if needs_two_targets(model) else wrappings(model)
    for name, is_routed, form in product(around, (False, True), forms):
        with (
            config_context(enable_metadata_routing=is_routed),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            try:
                found = verdict(around[name], form, fitted)
            except Exception as error:
                found = f"WRONG: {error!r}"
        yield f"{kind.__name__}, {name}, {form}, routing {is_routed}", found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    kinds = [kind for _, kind in all_estimators(["regressor", "classifier"])]
    runs = Parallel(parser.parse_args().jobs)(
        delayed(lambda k: dict(try_all_ways(k)))(k) for k in kinds
    )
    verdicts = {name: found for run in runs for name, found in run.items()}
    wrong = [f"{n}: {v[:150]}" for n, v in verdicts.items() if v.startswith("WRONG")]
    print(
        *wrong,
        dict(
            Counter(
                found[:5] if found.startswith("WRONG") else found
                for found in verdicts.values()
            )
        ),
        sep="\n",
    )
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()
