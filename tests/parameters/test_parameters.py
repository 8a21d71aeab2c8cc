"""Bad parameters, meaningless combinations, and the limits on size."""

import re

import numpy as np
import pytest

from skbreak import (
    FactorBreakMonitor,
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeRegressor,
    break_test,
    select_n_factors,
)


def detect(X, **options):
    return FactorLoadingBreakDetector(**options).fit(X)


def monitor(X, **options):
    return FactorBreakMonitor(**options).fit(X)


def regress(X, **options):
    return RegimeRegressor(**options).fit(X, X[:, 0])


def extract(X, **options):
    return PCAFactorExtractor(**options).fit(X)


SHARED = {
    "trim": [15.0, 0.5, 0, -3, True, "15%", np.nan],
    "n_factors": [0, 2.0, "ic", None, True, 51],
    "max_factors": [0, 51],
    "statistic": ["LR", None],
    "calibration": ["exact"],
    "n_draws": [0, 99.5, 10**7],
    "n_breaks": [-1, "many", 1.0],
    "max_breaks": [-1],
    "center": ["yes"],
    "standardize": [None],
    "random_state": [-1, "seed"],
    "n_jobs": [0, 1.5],
    "verbose": ["loud"],
}
CASES = [
    (call, name, value)
    for call, bad in [
        (break_test, SHARED | {"n_breaks": [0, "auto", "ic"], "statistic": ["any"]}),
        (monitor, {"horizon": [0, 1.5], "alpha": [1], "n_factors": ["passthrough"]}),
        (regress, {"decay": [-0.1, 2, None]}),
        (detect, SHARED | {"alpha": [0, 5], "assign": ["date"], "output": ["dummies"]}),
        (extract, {"n_factors": [0, "passthrough"], "max_factors": [0]}),
        (select_n_factors, {"criterion": [3, "bic"]}),
    ]
    for name, values in bad.items()
    for value in values
]


@pytest.mark.parametrize("call, name, value", CASES)
def test_a_bad_parameter_is_named_and_quoted(panel, call, name, value):
    with pytest.raises(
        ValueError, match=f"{name} must be .*got {re.escape(repr(value))}"
    ):
        call(panel, **{name: value})


@pytest.mark.parametrize(
    "call, options",
    [
        (break_test, {"n_breaks": 2, "statistic": "wald"}),
        (break_test, {"n_breaks": "udmax", "statistic": "lm"}),
        (break_test, {"max_breaks": 3, "n_breaks": 2}),
        (break_test, {"n_breaks": 6, "trim": 0.15}),
        (detect, {"n_breaks": "ic", "statistic": "wald_mean"}),
        (detect, {"n_breaks": 3, "max_breaks": 2}),
        (detect, {"n_breaks": 3, "trim": 0.3}),
        (detect, {"alpha": 1e-09}),
        (detect, {"calibration": "asymptotic", "statistic": "loadings"}),
        (detect, {"n_breaks": "ic", "statistic": "loadings"}),
        (detect, {"n_factors": "passthrough", "statistic": "loadings"}),
        (break_test, {"n_breaks": 2, "statistic": "loadings"}),
        (monitor, {"n_draws": 9, "alpha": 0.01}),
    ],
)
def test_a_meaningless_combination_is_refused_by_name(panel, call, options):
    with pytest.raises(
        ValueError, match=".*".join(f"{k}={v!r}" for k, v in options.items())
    ):
        call(panel, **options)


@pytest.mark.parametrize(
    "call, shape, options, message",
    [
        (detect, (2_000_001, 1), {}, "limit is 2,000,000"),
        (break_test, (20_001, 1), {"n_breaks": 2}, "20,000 rows.*n_breaks='auto'"),
        (break_test, (5001, 1), {"n_breaks": 2}, "5,000 rows.*'asymptotic'"),
        (
            break_test,
            (4000, 1),
            {"n_breaks": 2, "trim": 5, "calibration": "gaussian"},
            "Raise trim",
        ),
        (detect, (200, 51), {"n_factors": "passthrough"}, "at most 50"),
        (detect, (160_000, 50), {"n_factors": "passthrough", "statistic": "lm"}, "HAC"),
    ],
)
def test_beyond_a_limit_the_call_is_refused(call, shape, options, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).random(shape), **options)


def test_a_shape_that_decides_is_refused_before_the_extraction():
    # Extracting would find that there is nothing to extract.
    with pytest.raises(ValueError, match="HAC"):
        detect(np.broadcast_to(0.0, (160_000, 60)), n_factors=50, statistic="lm")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_call_that_would_take_hours_says_so_first():
    G = np.random.default_rng(0).standard_normal((1000, 50))
    with pytest.raises(UserWarning, match=r"roughly \d+ (minutes|hours).*50 factors"):
        break_test(G, "passthrough", n_breaks=2)
