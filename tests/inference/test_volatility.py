"""A step in the factors' variance must beat a wandering volatility."""

import re
from itertools import combinations

import numpy as np
import panels
import pytest
from scipy.fft import dct
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import chi2, multivariate_normal

from skbreak import FactorLoadingBreakDetector
from skbreak._inference.volatility import WeighedSteps, _regress, _spectra, weigh_steps


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


def clustered(seed, growth=1.0):
    factors, loadings, noise = panels.parts(seed, T=400, N=30)
    factors = panels.garch(factors)
    factors[200:] *= growth
    return factors @ loadings + noise


def test_the_likelihood_is_that_of_a_step_and_a_hidden_autoregression():
    n, rho, variance, noise = 120, 0.5 ** (20 / 120), 0.4, 0.5
    precision = toeplitz([1 + rho**2, -rho, *[0] * (n - 2)])
    precision[[0, -1], [0, -1]] -= rho  # the ends reflect
    law = variance * (1 - rho**2) * np.linalg.inv(precision) + noise * np.eye(n)
    step = 1.0 * (np.arange(n) >= 50)
    series = multivariate_normal(3 * step, law, seed=0).rvs()
    root = np.linalg.inv(np.linalg.cholesky(law))
    without, with_it = (
        np.linalg.lstsq(root @ np.column_stack(x), root @ series, rcond=None)[1].item()
        for x in ([step**0], [step**0, step])
    )
    y, x = (dct(a, norm="ortho")[1:, None] for a in (series, step))
    weights = 1 / (noise + _spectra(n, (variance,))[[2]])
    assert _regress(y, weights, x)[1, 0] == pytest.approx(without - with_it)


@pytest.mark.parametrize("n_steps", [1, 2, 3])
def test_the_price_of_steps_counts_their_partitions(n_steps):
    """Five shortest regimes of ten dates each."""
    count = sum(
        np.diff([0, *dates, 50]).min() >= 10
        for dates in combinations(range(1, 50), n_steps)
    )
    evidence = np.array([chi2.isf(0.02 / count, n_steps), 0])
    steps = WeighedSteps([list(range(n_steps)), []], evidence, n_regimes=5)
    assert steps.pvalue == pytest.approx(0.08)


@pytest.mark.slow
def test_garch_factors_are_seldom_a_break_and_a_note_says_why():
    fits = [fit(clustered(seed)) for seed in range(20)]
    assert sum(each.n_breaks_ > 0 for each in fits) <= 2
    noted = [
        s for s, f in enumerate(fits) if any("Volatility moves" in n for n in f.notes_)
    ]
    assert len(noted) >= 4
    assert panels.n_broken(map(clustered, noted), statistic="lr") > 0.4 * len(noted)


@pytest.mark.slow
def test_a_volatility_that_the_noise_shares_is_seldom_a_break_in_few_rows():
    def wandering(seed):
        shocks = np.random.default_rng([seed, 1]).normal(size=(220, 1))
        logs = lfilter([0.24], [1, -0.97], shocks, axis=0)[100:]
        return panels.stable(seed, 120, 30) * np.exp(logs / 2)

    assert panels.n_broken(map(wandering, range(30))) <= 3


def test_a_smaller_alpha_asks_more_of_a_step():
    shocks = np.random.default_rng(0).normal(size=(400, 2))
    shocks[200:] *= 1.8
    steps = weigh_steps(shocks, residuals=None, steps=[200], fixed=[], min_size=60)
    assert 1e-9 < steps.pvalue < 0.05
    assert steps.confirmed(alpha=1.01 * steps.pvalue) == [200]
    assert steps.confirmed(alpha=0.99 * steps.pvalue) == []


def test_the_note_on_swings_gives_their_true_sizes(monkeypatch):
    monkeypatch.setattr(WeighedSteps, "confirmed", lambda *_: [])
    X = panels.scaled(0, 200, factors=2, T=400, r=1)
    (note,) = fit(X).notes_
    ratio, row = re.search(r"becomes ([\d.]+) times as large at (\d+)", note).groups()
    assert 3 < float(ratio) < 5 and abs(int(row) - 200) <= 10


@pytest.mark.slow
def test_swings_that_the_factors_own_dynamics_make_are_seldom_a_break():
    shocks = (panels.stable(seed, 450, 30) for seed in range(30))
    oscillating = (lfilter([1], [1, -1.8, 0.9], X, axis=0)[50:] for X in shocks)
    assert panels.n_broken(oscillating) <= 3


@pytest.mark.slow
def test_steps_are_still_found():
    assert panels.n_broken(clustered(seed, growth=2) for seed in range(20)) >= 14
    plain = (panels.scaled(seed, 200, factors=1.5, T=400, N=30) for seed in range(20))
    assert panels.n_broken(plain) >= 17


@pytest.mark.slow
def test_swings_take_no_room_from_a_change_in_the_loadings():
    for seed in range(8):
        factors, loadings, noise = panels.parts(seed, T=400, N=30)
        factors = panels.garch(factors, 0.15, 0.83)
        noise[260:] += factors[260:] @ np.random.default_rng([seed, 1]).normal(
            0, 0.4, (2, 30)
        )
        for most, options in (2, {"trim": 0.15}), (1, {"max_breaks": 1}):
            found = fit(factors @ loadings + noise, **options).breaks_
            nearest = found.iloc[np.abs(found["position"] - 260).argmin()]
            assert abs(nearest["position"] - 260) <= 25
            assert nearest["kind"] == "new_loadings" and len(found) <= most


@pytest.mark.slow
def test_a_jump_in_volatility_is_dated_while_the_loadings_drift():
    path, paces = np.linspace(0, 1, 300)[:, None], []
    for seed in range(8):
        factors, loadings, noise = panels.parts(seed, T=300, N=30)
        X = (
            factors @ loadings
            + path * factors @ panels.parts(seed + 50, N=30)[1]
            + noise
        )
        X[150:] *= 4
        breaks = fit(X).breaks_
        paces += breaks["pace"][(breaks["position"] - 150).abs() <= 3].tolist()
    assert len(paces) == 8
    assert paces.count("sharp") >= 5


@pytest.mark.slow
def test_the_interval_of_a_step_in_persistent_factors_is_narrow():
    rows = []
    for seed in range(30):
        factors, loadings, noise = panels.parts(seed, T=240, r=3)
        factors = lfilter([0.8], [1, -0.6], factors, axis=0)
        factors[80:] *= 1.8
        rows.append(
            fit(factors @ loadings + noise, n_breaks=1).breaks_.loc[
                0, ["lower", "upper"]
            ]
        )
    lower, upper = np.array(rows, dtype=int).T
    assert np.mean((lower <= 80) & (upper >= 80)) >= 0.9
    assert np.mean(upper - lower + 1) <= 35
