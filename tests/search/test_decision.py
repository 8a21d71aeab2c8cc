"""One answer to "did it change?": the p-value goes with the breaks."""

import numpy as np
import panels
import pytest
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._inference.base import Rejection
from skbreak._regimes.diagnostics import Diagnostics, diagnose_breaks
from skbreak._search.auto import Cuts


def clustered(seed, T=300):
    """Return a stable panel whose factors follow a GARCH(0.1, 0.85)."""
    factors, loadings, noise = panels.parts(seed, T + 100, 30)
    variance = np.ones(2)
    for row in factors:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return (factors @ loadings + noise)[100:]


def stepped(seed, at=100):
    X = panels.stable(seed, N=30)
    X[at:] += 3
    return X


def n_rejections(drawn, **options):
    return sum(break_test(X, n_draws=199, **options).pvalue <= 0.05 for X in drawn)


@pytest.mark.parametrize(
    "X, name",
    [
        (panels.shifted(0, size=0.1), "loadings"),
        (panels.scaled(0, factors=3), "lr"),
        (stepped(0), "mean"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_detector_and_the_function_name_the_same_test(X, name):
    detector = FactorLoadingBreakDetector().fit(X)
    result = break_test(X)
    assert result.statistic_name == detector.test_.statistic_name == name
    assert result.pvalue == detector.pvalue_ == 0.001
    assert result.statistic == detector.statistic_
    assert result.breakpoints.tolist() == detector.breakpoints_.tolist()
    assert "Decided by" in result.summary()


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.01, 0.2])
def test_the_pvalue_is_at_most_alpha_when_there_is_a_break(alpha):
    drawn = (panels.shifted(seed, size=0.03, N=30) for seed in range(12))
    fits = [FactorLoadingBreakDetector(alpha=alpha).fit(X) for X in drawn]
    has_break = [fit.n_breaks_ > 0 for fit in fits]
    assert 0 < sum(has_break) < len(fits)
    assert [fit.pvalue_ <= alpha for fit in fits] == has_break
    assert [
        fit.statistic_ > fit.test_.critical_value(alpha) for fit in fits
    ] == has_break


def test_it_is_a_tests_own_pvalue_over_its_share():
    """The loading test has 24% of alpha, and the whole sample 80% of that."""
    n_decided = 0
    for seed in range(8):
        X = panels.shifted(seed, size=0.03, N=30)
        together = break_test(X)
        alone = break_test(X, statistic="loadings").pvalue
        if together.statistic_name == "loadings" and 0.01 < alone < 0.19:
            assert together.pvalue == pytest.approx(alone / (0.24 * 0.8))
            n_decided += 1
    assert n_decided >= 2


def test_critical_values_allow_for_the_other_tests_however_clear_the_break():
    X = panels.shifted(0, size=0.3)
    alone = break_test(X, statistic="loadings")
    expected = alone.critical_value(0.1 * 0.24 * 0.8)
    assert break_test(X).critical_value(0.1) == expected


@pytest.mark.parametrize("statistic", ["auto", "loadings"])
def test_a_large_change_near_the_end_counts(statistic):
    X = panels.shifted(0, at=388, T=400)
    detector = FactorLoadingBreakDetector(statistic=statistic).fit(X)
    assert panels.is_near(detector.test_.breakpoints, [388])
    assert detector.pvalue_ <= 0.05


def test_a_jump_that_preparation_takes_out_counts():
    X = panels.stable(0, N=20).cumsum(axis=0)
    X[100:] += 60
    result = break_test(X)
    assert (result.statistic_name, result.breakpoints.tolist()) == ("step", [100])
    assert (result.pvalue, result.n_draws) == (0.001, 999)


def test_a_crash_is_no_break_unless_the_papers_test_is_asked_for():
    drawn = [panels.crashed(panels.stable(seed, N=30), at=180) for seed in range(8)]
    assert n_rejections(drawn) <= 1
    assert n_rejections(drawn, statistic="lr") == 8


@pytest.mark.slow
@pytest.mark.parametrize("date", [None, 150])
def test_clustered_volatility_is_no_break(date):
    drawn = [clustered(seed) for seed in range(30)]
    assert n_rejections(drawn, date=date) <= 3
    assert n_rejections(drawn, date=date, statistic="lr") >= 5


@pytest.mark.slow
def test_a_known_date_needs_less_evidence_than_the_best_of_all():
    drawn = [panels.scaled(seed, factors=1.4, N=30) for seed in range(20)]
    assert n_rejections(drawn, date=100) >= n_rejections(drawn) + 4


@pytest.mark.parametrize(
    "options", [{"calibration": "asymptotic"}, {"n_breaks": 2}, {"n_breaks": "udmax"}]
)
def test_auto_means_the_papers_test_where_no_other_can_run(options):
    X = panels.crashed(panels.stable(0, T=80), at=30)
    found = break_test(X, n_draws=49, **options)
    papers = break_test(X, n_draws=49, statistic="lr", **options)
    assert (found.statistic, found.pvalue) == (papers.statistic, papers.pvalue)
    assert found.statistic_name == "lr"


@pytest.mark.parametrize("margin, is_said", [(0.5, False), (0.01, True)])
def test_only_a_clear_swing_is_said_to_move_volatility(margin, is_said):
    sample = panels.examine(panels.stable(0), n_draws=199)
    rejection = Rejection(
        test=sample.test("lr"),
        pvalue=margin * 0.05,
        log_pvalue=np.log(margin * 0.05),
        level=0.05,
        is_marginal=False,
    )
    cuts = Cuts(breaks=[], withdrawn=[rejection.as_break(60)])
    assert bool(diagnose_breaks(Diagnostics(), sample, cuts).swings) == is_said


@pytest.mark.slow
def test_constant_volatility_is_seldom_said_to_move():
    def is_said(seed):
        X = lfilter([1], [1, -0.9], panels.stable(seed, T=250, N=20), axis=0)[50:]
        notes = FactorLoadingBreakDetector(n_draws=199).fit(X).notes_
        return any("Volatility moves" in note for note in notes)

    assert sum(map(is_said, range(100))) <= 1
