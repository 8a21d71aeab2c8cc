from functools import cache

import literal
import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from skbreak import PCAFactorExtractor, break_test
from skbreak._arrays import whiten
from skbreak._costs.statistics import STATISTICS
from skbreak._resampling import bootstrap
from skbreak._resampling.bootstrap import Bootstrap
from skbreak._timeseries import fit_dynamics, unbiased_var
from skbreak.datasets import make_factor_panel


@cache
def factors(seed, **design):
    X, _ = make_factor_panel(100, 100, **design, random_state=seed)
    return PCAFactorExtractor().fit_transform(X)


def pvalues(n_runs, design, **options):
    def pvalue(seed):
        G, settings = factors(seed, **design), options | {"random_state": seed}
        if "n_breaks" in options:
            return break_test(G, "passthrough", **settings).pvalue
        return panels.pvalue(G, n_factors="passthrough", **settings)

    return np.array([pvalue(seed) for seed in range(n_runs)])


def assert_uniform(p):
    assert np.mean(p <= 0.05) <= 0.1
    assert stats.binomtest(int(np.sum(p <= 0.1)), len(p), 0.1).pvalue > 0.001
    assert abs(p.mean() - 0.5) < 0.03 + 3.3 / np.sqrt(12 * len(p))


def autoregression(rng, T, r, rho):
    shocks = rng.standard_normal((T + 100, r))
    return whiten(lfilter([1], [1, -rho], shocks, axis=0)[100:], center=True)


@pytest.mark.slow
@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
@pytest.mark.parametrize("design", [{"rho": 0.8}, {}, {"df": 5}], ids=str)
def test_null_pvalues_are_uniform(design, statistic):
    assert_uniform(
        pvalues(150, {"kind": "none", **design}, statistic=statistic, n_draws=99)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "wald"},
        *panels.slow({"n_breaks": 2}, {"n_breaks": "udmax"}),
        *panels.slow(*({"statistic": name} for name in list(STATISTICS)[3:])),
    ],
    ids=str,
)
def test_every_test_has_its_size_and_some_power(options, monkeypatch):
    # Or each test would make 100 draws, to keep 19.
    monkeypatch.setattr(bootstrap, "batch_size", lambda n_values: 8000 // n_values)
    design, change = {"n_factors": 1, "rho": 0.3}, {"kind": "scale"}
    if "cdg" in options.get("statistic", ""):  # they see no common change of scale
        design, change = {"n_factors": 2, "rho": 0.3}, {"kind": "shift"}
    assert_uniform(pvalues(100, {"kind": "none", **design}, n_draws=19, **options))
    broken = pvalues(10, {**change, "magnitude": 3, **design}, n_draws=19, **options)
    assert np.mean(broken <= 0.1) >= 0.7


@pytest.mark.slow
def test_power_is_well_above_the_papers():
    assert (
        np.mean(pvalues(100, {"kind": "scale", "magnitude": 1.5}, n_draws=99) <= 0.05)
        > 0.6
    )


def test_only_lr_mean_sees_a_central_mean_shift():
    design = {"kind": "mean", "magnitude": 1.0}
    assert np.mean(pvalues(30, design, statistic="lr_mean", n_draws=99) <= 0.05) > 0.8
    assert np.mean(pvalues(30, design, statistic="lr", n_draws=99) <= 0.05) < 0.3


@pytest.mark.slow
def test_noise_in_persistent_factors_is_not_taken_for_a_break():
    # A plain VAR(1) rejects on 16% of these panels.
    design = {"kind": "none", "rho": 0.8}
    drawn = (
        make_factor_panel(200, 30, **design, random_state=s)[0] for s in range(200)
    )
    p = [panels.pvalue(X, "lr_mean", n_factors=3, n_draws=39) for X in drawn]
    assert 0.02 < np.mean(np.array(p) <= 0.05) <= 0.1


@pytest.mark.slow
def test_blocks_take_most_of_the_false_alarms_out_of_garch_factors():
    drawn = [literal.garch_factors(np.random.default_rng(s), 500, 3) for s in range(60)]
    ours, plain = (
        sum(panels.pvalue(G, n_draws=39, calibration=name) <= 0.05 for G in drawn)
        for name in ("bootstrap", "gaussian")
    )
    assert ours < plain / 3


def test_the_unshuffled_innovations_rebuild_the_factors():
    G = autoregression(np.random.default_rng(0), 150, 3, 0.9) + 0.2
    bootstrap = Bootstrap.fit(G, np.array([75]), scan=None)
    assert_allclose(bootstrap.rebuild(np.arange(150)[None])[:, 0].T, G, atol=1e-3)


def test_a_shuffle_in_blocks_uses_every_row_once():
    G = whiten(literal.garch_factors(np.random.default_rng(0), 1003, 3), center=True)
    bootstrap = Bootstrap.fit(G, np.array([500]), scan=None)
    orders = bootstrap.shuffle(np.random.default_rng(0))
    assert (np.sort(orders) == np.arange(1003)).all()
    assert np.mean(np.diff(orders) == 1) > 0.9


def test_the_persistence_is_estimated_without_bias():
    rng = np.random.default_rng(0)
    fits = [unbiased_var(autoregression(rng, 80, 4, 0.7)) for _ in range(400)]
    assert_allclose(np.mean(fits, axis=0), 0.7 * np.eye(4), atol=0.015)


@pytest.mark.parametrize("theta", [0.0, 0.15, -0.1])
def test_a_moving_average_term_is_recovered(theta):
    shocks = np.random.default_rng(0).standard_normal((50_000, 3))
    G = whiten(lfilter([1, -theta], [1, -0.8], shocks, axis=0), center=True)
    dynamics = fit_dynamics(G)
    assert dynamics.moving_average == pytest.approx(theta, abs=0.02)
    assert_allclose(dynamics.transition, 0.8 * np.eye(3), atol=0.015)
