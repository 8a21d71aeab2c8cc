import re

import numpy as np
import panels
import pytest
from joblib import parallel_config
from scipy import optimize, stats

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._resampling.draws import (
    DrawPlan,
    Outcome,
    make_draws,
    monte_carlo_pvalue,
    upper_quantile,
)
from skbreak.datasets import make_factor_panel


def uniform(seed, batch):
    return np.random.default_rng([seed, batch]).random((10, 1))


def everything(n_jobs):
    X, _ = make_factor_panel(
        240, 50, breakpoints=[80, 160], magnitude=2, random_state=0
    )
    tests = [
        break_test(X, calibration=calibration, n_breaks=m, n_draws=299, n_jobs=n_jobs)
        for calibration in ("bootstrap", "asymptotic")
        for m in (1, 2)
    ]
    detector = FactorLoadingBreakDetector(n_jobs=n_jobs).fit(X)
    refits = detector.sensitivity(X, {"n_draws": [99], "drop_first": [0, 7]})
    draws = [test._draws.tolist() for test in tests]
    return draws, detector.breaks_.to_dict(), refits.to_dict()


@pytest.fixture(scope="module")
def on_one_core():
    return everything(1)


def test_draws_are_identical_on_two_threads():
    with parallel_config(backend="threading"):
        shared_out = make_draws(uniform, DrawPlan(95, 0, n_jobs=2))
    assert shared_out.tolist() == make_draws(uniform, DrawPlan(95, 0)).tolist()


@pytest.mark.slow
def test_results_are_identical_with_two_jobs(on_one_core):
    assert everything(2) == on_one_core


@pytest.mark.slow
def test_results_are_identical_on_dask_and_in_its_example(on_one_core, run):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with (
        cluster,
        distributed.Client(cluster) as client,
        parallel_config(backend="dask"),
    ):
        on_dask = everything(2)
        n_tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
        printed = run("dask_cluster.py", cluster.scheduler_address)
    assert sum(n_tasks.values()) > 0
    assert on_dask == on_one_core
    here, there = re.findall(r"BreakTestResult.*", printed)
    assert here == there
    assert "'n_factors': 3" in printed


@pytest.mark.parametrize("observed", [0.2, 0.9, 0.94, 0.95, 0.96, 0.999])
def test_giving_up_early_never_changes_a_decision(observed):
    plan = DrawPlan(995, seed=0)
    full = make_draws(uniform, plan)
    short = make_draws(
        uniform, plan, lambda draws: Outcome(observed, draws).exceeds(0.05, 995)
    )
    is_significant = monte_carlo_pvalue(observed, full) <= 0.05
    assert len(full) == 995
    assert (monte_carlo_pvalue(observed, short) <= 0.05) == is_significant
    assert len(short) == 995 or not is_significant
    assert len(short) < 100 or observed > 0.5


@pytest.mark.parametrize("alpha", [0.001, 0.01, 0.05, 0.123, 0.9])
def test_critical_value_and_pvalue_agree(alpha):
    draws = np.random.default_rng(0).random(999)
    critical = upper_quantile(draws, alpha)
    assert monte_carlo_pvalue(critical + 1e-7, draws) <= alpha
    assert monte_carlo_pvalue(critical, draws) > alpha


@pytest.mark.parametrize("law", [stats.expon(), stats.chi2(6), stats.gumbel_r()])
@pytest.mark.parametrize("n_draws", [100, *panels.slow(999)])
def test_the_fitted_tail_keeps_levels_beyond_the_draws(law, n_draws):
    """Its size is the law's chance of passing the value at which the level is reached."""
    rng, level, sizes = np.random.default_rng(0), 1e-5, []
    for _ in range(300):
        draws = law.rvs(n_draws, random_state=rng)
        critical = optimize.brentq(
            lambda x, d=draws: Outcome(x, d).log_pvalue - np.log(level), 0, 1e4
        )
        sizes.append(law.sf(critical))
    assert level / 30 < np.mean(sizes) < 2 * level


def test_verbose_counts_the_draws(panel, capsys):
    break_test(panel, statistic="lr")
    assert capsys.readouterr().err == ""
    FactorLoadingBreakDetector(verbose=1).fit(panel)
    assert "999/999 draws" in capsys.readouterr().err
