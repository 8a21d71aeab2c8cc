import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbreak.datasets import make_factor_panel


@pytest.mark.parametrize(
    "kind, magnitude, after",
    [("shift", 0.5, 3 + 4.5), ("scale", 2, 3 + 12), ("drop", 1, 3 + 2)],
)
def test_variances_are_those_of_the_papers_designs(kind, magnitude, after):
    X, (k,) = make_factor_panel(
        6000, 1000, kind=kind, magnitude=magnitude, rho=0.5, df=10, random_state=0
    )
    assert k == 3000
    assert_allclose([X[:k].var(), X[k:].var()], [6, after], rtol=0.08)


def test_mean_shift_and_autocorrelation():
    X, _ = make_factor_panel(
        8000, 300, 1, kind="mean", magnitude=2, rho=0.6, random_state=0
    )
    factor = X @ X[4000:].mean(axis=0)
    factor /= factor[:4000].std()
    assert factor[4000:].mean() == pytest.approx(2, abs=0.15)
    assert np.corrcoef(factor[:3999], factor[1:4000])[0, 1] == pytest.approx(
        0.6, abs=0.05
    )


def test_no_break_lists_none():
    assert make_factor_panel(kind="none")[1].tolist() == []


@pytest.mark.parametrize(
    "options",
    [
        {"breakpoints": [200]},
        {"breakpoints": [50, 40]},
        {"breakpoints": [0.5]},
        {"kind": "none", "breakpoints": [5]},
        {"kind": "jump"},
        {"rho": 1.0},
        {"df": 2},
        {"magnitude": -1},
        {"n_factors": 0},
    ],
    ids=str,
)
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_factor_panel(**options)
