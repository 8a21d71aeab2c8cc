"""Messy input gives the result of its clean form, or a message that names the cause."""

import numpy as np
import pandas as pd
import panels
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import skbreak
from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test


def fit(X, **options):
    quick = {"statistic": "lr", "n_breaks": 1, "n_draws": 19}
    return FactorLoadingBreakDetector(**quick | options).fit(X)


@pytest.mark.parametrize("call", [fit, break_test, PCAFactorExtractor().fit])
@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda X: X.assign(when=X.index), "Column 'when'"),
        (lambda X: X.assign(note="text"), "Column 'note' holds 'text'"),
        (
            lambda X: X.assign(code=pd.Categorical([1, 2] * 60)),
            "Column 'code' holds categories",
        ),
        (lambda X: X.assign(lag=X.index - X.index[0]), "Column 'lag'"),
        (lambda X: X.reset_index().to_numpy(), "Column 0 holds Timestamp"),
        (
            lambda X: pl.from_pandas(X.assign(when=X.index, then=X.index)),
            "several columns of dates: 'when', 'then'",
        ),
        (
            lambda X: X.replace(X.iloc[2, 5], -np.inf),
            "infinity.*column 's5', row 2000-03-01",
        ),
        (
            lambda X: X.replace(X.iloc[2, 5], np.inf).to_numpy("f4").copy(),
            "column 5, row 2",
        ),
        (lambda X: X * 1e200, "beyond 1e"),
        (lambda X: X["s0"].to_numpy(), "Reshape your data"),
        (lambda X: X * np.nan, "nothing to extract"),
        (lambda X: X.to_dict("list"), r"pandas.DataFrame\(X\)"),
    ],
)
def test_faulty_values_are_explained(frame, call, spoil, message):
    with pytest.raises(ValueError, match=message):
        call(spoil(frame))


def test_sparse_input_is_refused_with_the_cure(panel):
    with pytest.raises(TypeError, match="toarray"):
        fit(sparse.csr_array(panel))


def read_only(X):
    values = X.to_numpy(copy=True)
    values.flags.writeable = False
    return values


CONTAINERS = {
    "Int64": lambda X: X.astype("Int64"),
    "Float32": lambda X: X.astype("Float32"),
    "float32": lambda X: X.astype("float32"),
    "object": lambda X: X.astype(object).where(X.notna(), pd.NA),
    "arrow": lambda X: X.astype("float64[pyarrow]"),
    "mixed": lambda X: X.astype(
        {"s0": "Int32", "s1": "float32", "s2": "int64[pyarrow]"}
    ),
    "polars": lambda X: pl.from_pandas(X.astype({"s0": "Int64"})),
    "pyarrow": lambda X: pa.Table.from_pandas(X, preserve_index=False),
    "lists": lambda X: X.astype(object).where(X.notna(), None).to_numpy().tolist(),
    "masked": lambda X: np.ma.array(
        X.fillna(-999).to_numpy(), mask=X.isna().to_numpy()
    ),
    "read-only": read_only,
}


@pytest.mark.parametrize("has_gaps", [True, *panels.slow(False)])
@pytest.mark.parametrize("form", CONTAINERS)
def test_every_container_gives_the_same_result(frame, form, has_gaps):
    whole = (100 * frame).round()
    if has_gaps:
        whole.iloc[5:9, :3] = np.nan
    X = CONTAINERS[form](whole)
    clean, detector = fit(whole), fit(X)
    assert detector.statistic_ == pytest.approx(clean.statistic_)
    assert_array_equal(detector.predict(X), clean.labels_)


@pytest.mark.parametrize("dtype", ["int16", "uint16", "int64"])
def test_integers_give_the_same_result(panel, dtype):
    X = (1000 * panel + 16000).clip(0, 32000).round()
    assert fit(X.astype(dtype)).statistic_ == pytest.approx(fit(X).statistic_)


@pytest.mark.parametrize("options", [{}, {"center": False, "standardize": False}])
def test_the_callers_data_is_never_changed(frame, options):
    frame.iloc[3, 4] = np.nan
    for X in (frame[::-1].copy(), frame.to_numpy(copy=True)):
        before = X.copy()
        detector = fit(X, output="interactions", **options)
        detector.transform(X), detector.score(X), detector.series_changes(X)
        assert_array_equal(X, before)


def test_polars_booleans_are_numbers(frame):
    X = frame.reset_index(drop=True).assign(flag=(frame["s0"] > 0).to_numpy())
    assert fit(pl.from_pandas(X)).statistic_ == pytest.approx(fit(1.0 * X).statistic_)


@pytest.mark.parametrize(
    "columns", [range(101, 125), pd.MultiIndex.from_product([list("ab"), range(12)])]
)
@pytest.mark.parametrize(
    "name, method",
    [
        ("PCAFactorExtractor", "transform"),
        ("FactorLoadingBreakDetector", "predict"),
        ("FactorBreakMonitor", "update"),
        ("RegimeRegressor", "predict"),
    ],
)
def test_any_labels_in_another_order_are_refused(columns, name, method):
    X = pd.DataFrame(panels.stable(0, 200, 24), columns=columns)
    apply = getattr(getattr(skbreak, name)().fit(X[:150], np.arange(150.0)), method)
    with pytest.raises(ValueError, match="same order"):
        apply(X.iloc[150:, ::-1])
    apply(X[150:])
