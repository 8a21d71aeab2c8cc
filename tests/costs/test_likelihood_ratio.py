import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbreak import break_test
from skbreak._costs import gaussian
from skbreak._costs.gaussian import (
    as_stack,
    largest_likelihood_ratio,
    likelihood_ratio_path,
)
from skbreak.datasets import make_factor_panel

QUICK = {"calibration": "gaussian", "n_draws": 20}


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
@pytest.mark.parametrize("r", [1, 4])
def test_path_matches_a_literal_loop(panel, r, statistic, center):
    X = panel + 0.5
    G = literal.factors(X, r, center)
    path = break_test(X, r, statistic=statistic, center=center, **QUICK).path
    assert path.index.tolist() == list(range(18, 103))
    assert_allclose(
        path, [literal.lr(G, [k], statistic == "lr_mean") for k in path.index]
    )


def test_a_scan_in_steps_and_across_draws_equals_single_scans(monkeypatch):
    stack = np.random.default_rng(0).standard_normal((3, 4, 50))
    expected = [
        likelihood_ratio_path(as_stack(g.T), 8, True)[0] for g in stack.swapaxes(0, 1)
    ]
    monkeypatch.setattr(gaussian, "segments_per_call", lambda _: 28)
    assert_allclose(likelihood_ratio_path(stack, 8, True), expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("statistic", ["lr", "lr_mean", "wald_mean"])
def test_statistic_is_invariant(seed, statistic):
    rng = np.random.default_rng(seed)
    X, _ = make_factor_panel(90, 30, 2, random_state=seed)

    def path(data, n_factors=3):
        return break_test(data, n_factors, statistic=statistic, **QUICK).path.to_numpy()

    expected = path(X)
    assert_allclose(path(X[:, rng.permutation(30)]), expected)
    assert_allclose(
        path(X * rng.uniform(-1e3, 1e3, 30) + rng.normal(size=30)), expected
    )
    assert_allclose(path(X[::-1])[::-1], expected)
    mixed = literal.factors(X, 3) @ rng.standard_normal((3, 3))
    assert_allclose(path(mixed, "passthrough"), expected)


@pytest.mark.parametrize(
    "r, lr, lr_mean",
    [(1, 556.3849, 569.4189), (2, 819.3123, 839.1103), (3, 921.5869, 946.1052)],
)
def test_employment_reference_values(employment, r, lr, lr_mean):
    for statistic, expected in (("lr", lr), ("lr_mean", lr_mean)):
        result = break_test(employment, r, statistic=statistic)
        assert result.statistic == pytest.approx(expected, abs=5e-5)
        assert result.breakpoints.tolist() == [121]
        assert result.pvalue <= 0.01


def test_a_nearly_singular_regime_is_not_smoothed_away():
    G = np.random.default_rng(0).standard_normal((100, 2))
    G[50:, 1] *= 1e-4
    result = break_test(G, "passthrough", center=False, **QUICK)
    assert result.statistic == pytest.approx(literal.lr(G, [50]), rel=1e-6)


@pytest.mark.parametrize("with_mean, ridge", [(False, 0.0), (True, 0.0), (False, 0.05)])
def test_single_precision_finds_the_same_maximum(with_mean, ridge):
    stack = np.random.default_rng(0).standard_normal((5, 40, 203))
    for _ in range(2):
        path = likelihood_ratio_path(stack, 30, with_mean, ridge)
        found = largest_likelihood_ratio(stack, 30, with_mean, ridge)
        np.testing.assert_allclose(found[:, 0], path.max(axis=1), rtol=1e-9)
        stack[0, 3, :50] = 0.0  # a singular regime
