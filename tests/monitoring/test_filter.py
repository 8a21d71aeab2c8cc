"""Rows become innovations of one scale, whatever their gaps and persistence."""

import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak._factors.extraction import FactorRule
from skbreak._factors.segment import Segment
from skbreak._monitoring.filter import InnovationFilter
from skbreak._timeseries import fit_var


def persistent(rho, T, N=20):
    factors, loadings, noise = panels.parts(0, T, N)
    return factors @ loadings + lfilter([(1 - rho**2) ** 0.5], [1, -rho], noise, axis=0)


def fit(X, seam=0):
    whole = Segment.of(X, FactorRule(2, 2, True, True))
    return InnovationFilter.fit(
        X, ~np.isnan(X), whole, whole.extraction.model.support, seam
    )


def read(filter, X):
    observed = filter.readable(~np.isnan(X))
    return filter.read(X, observed, observed)


def test_factors_are_a_regression_on_the_observed_cells():
    X = panels.with_gaps(persistent(0, 110))
    filter = fit(X[:100])
    model, rows = filter.model, read(filter, X[99:])
    for row, factors in zip(X[100:], rows.factors, strict=True):
        seen = ~np.isnan(row)
        cells = ((row - model.mean) / model.scale)[seen]
        assert_allclose(
            factors, np.linalg.lstsq(model.loadings[seen], cells, None)[0], 1e-4
        )


@pytest.mark.parametrize("rho", [0, 0.9])
@pytest.mark.parametrize("old_gaps, new_gaps", [(0, 0), (0.4, 0), (0, 0.6)])
def test_errors_have_variance_1_whatever_the_gaps(rho, old_gaps, new_gaps):
    X = persistent(rho, 4000)
    shares = np.repeat([old_gaps, new_gaps], 2000)[:, None]
    X[np.random.default_rng(1).random(X.shape) < shares] = np.nan
    rows = read(fit(X[:2000]), X[2000:])
    assert np.mean(rows.errors[rows.observed] ** 2) == pytest.approx(1, abs=0.1)
    assert abs(np.mean(rows.errors[1:] * rows.errors[:-1])) < 0.1


def test_the_jump_at_a_seam_is_no_innovation():
    walk = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
    walk[25:] += 30
    follows = np.delete(np.arange(1, 60), 24)
    shocks, transition = fit_var(walk, 25)
    assert_allclose(
        transition.T, np.linalg.lstsq(walk[follows - 1], walk[follows], None)[0]
    )
    assert not shocks[[0, 25]].any()
    X = persistent(0.9, 100)
    swapped = np.roll(X, 40, axis=0)
    assert_allclose(fit(swapped, 40).persistence, fit(X, 60).persistence, atol=1e-6)
