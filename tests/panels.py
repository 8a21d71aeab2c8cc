"""Panels whose truth is known, for the tests."""

import numpy as np
import pytest

from skbreak import FactorLoadingBreakDetector
from skbreak._input.containers import read_table
from skbreak._input.targets import read_targets
from skbreak._parameters.options import (
    check_exclude,
    check_method,
    check_preparation,
    check_search,
)
from skbreak._search.detect import find_breaks
from skbreak._stages.samples import make_sample
from skbreak.datasets import make_factor_panel


def stable(seed, T=200, N=60, r=2):
    return make_factor_panel(T, N, r, kind="none", random_state=seed)[0]


def broken():
    """Return two factors whose loadings shift at row 60 of 120."""
    return make_factor_panel(120, 40, 2, magnitude=3, random_state=0)[0]


def parts(seed, T=200, N=60, r=2):
    """Return factors, loadings and noise, for a test to change as it likes."""
    rng = np.random.default_rng(seed)
    factors, loadings = rng.standard_normal((T, r)), rng.standard_normal((r, N))
    return factors, loadings, np.sqrt(r) * rng.standard_normal((T, N))


def shifted(seed, at=100, size=1.0, share=1.0, **shape):
    """From row ``at`` on, the first ``share`` of the loadings move by this variance."""
    factors, loadings, noise = parts(seed, **shape)
    change = np.random.default_rng([seed, 1]).normal(0, size**0.5, loadings.shape)
    change[:, round(share * change.shape[1]) :] = 0
    noise[at:] += factors[at:] @ change
    return factors @ loadings + noise


def scaled(seed, at=100, factors=1.0, noise=1.0, **shape):
    common, loadings, errors = parts(seed, **shape)
    common[at:] *= factors
    errors[at:] *= noise
    return common @ loadings + errors


def with_gaps(X, seed=0):
    return np.where(np.random.default_rng([seed, 2]).random(X.shape) < 0.1, np.nan, X)


def shuffled(X, seed, T=300):
    return np.random.default_rng(seed).permutation(X)[:T]


def traded(X, at, seed):
    """From row ``at`` on, a fifth of the series trade places. Those come back too."""
    rng = np.random.default_rng([seed, 3])
    chosen, X = rng.permutation(X.shape[1])[: X.shape[1] // 5], X.copy()
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    X[at:, chosen] = X[at:, np.roll(chosen, 1)]
    return X, chosen


def is_near(found, truth, rows=3):
    return len(found) == len(truth) and np.all(np.abs(found - truth) <= rows)


def examine(X, y=None, **options):
    """Return the panel under test, as a detector with these options has it."""
    settings = FactorLoadingBreakDetector(**options).get_params()
    method, exclude = check_method(settings, True), check_exclude(settings["exclude"])
    targets = None if y is None else read_targets(y, len(X))
    request = check_preparation(settings)
    table = read_table(X)
    return make_sample(table, method, request, exclude=exclude, targets=targets).sample


def dates(X, **options):
    """Return a detector's ``breakpoints_`` in half the time, with no description or notes."""
    settings = FactorLoadingBreakDetector(**{"n_draws": 199} | options).get_params()
    sample = examine(X, **settings)
    found = find_breaks(sample, check_search(settings, sample.method, None))
    return sample.positions[[each.position for each in found.breaks]]


def n_broken(some, **options):
    return sum(len(dates(X, **options)) > 0 for X in some)


def pvalue(X, statistic="lr", **options):
    """Do the same for that of `break_test`."""
    sample = examine(X, statistic=statistic, **({"exclude": None} | options))
    return sample.main_test.outcome().pvalue


def slow(*cases):
    """Leave these cases of a test to .ci/run. Each is a value, or a tuple of them."""
    cases = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


def crashed(X, at, n_rows=3, seed=0):
    """Return a copy in which some rows have a wild shock of their own."""
    X = X.copy()
    X[at : at + n_rows] += 12 * np.random.default_rng([seed, 4]).normal(
        size=(n_rows, X.shape[1])
    )
    return X


def garch(shocks, alpha=0.1, beta=0.85):
    """Give each column of unit shocks a GARCH(1, 1) volatility of its own."""
    series, variance = shocks.copy(), np.ones(shocks.shape[1])
    for row in series:
        row *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * row**2 + beta * variance
    return series
