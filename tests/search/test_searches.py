import literal
import numpy as np
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._costs.statistics import STATISTICS
from skbreak.datasets import load_us_macro, make_factor_panel, read_fred


def two_breaks(seed, T=200):
    design = {"breakpoints": [T // 3, 2 * T // 3], "magnitude": 0.8, "rho": 0.5}
    return make_factor_panel(T, 100, 2, **design, random_state=seed)


@pytest.mark.parametrize("n_breaks", ["sequential", "ic", *panels.slow("auto", 2)])
def test_searches_find_the_two_breaks_of_figure_1(n_breaks):
    n_right = 0
    for X, truth in map(two_breaks, range(20)):
        found = panels.dates(X, n_breaks=n_breaks, n_draws=99)
        n_right += len(found) == 2 and np.abs(found - truth).max() <= 4
    assert n_right >= (13 if n_breaks == "sequential" else 16)


@pytest.mark.slow
def test_auto_finds_both_breaks_in_a_short_sample():
    counts = np.array([len(panels.dates(two_breaks(s, 100)[0])) for s in range(20)])
    assert np.mean(counts < 2) <= 0.05
    assert np.mean(counts == 2) >= 0.85


@pytest.mark.parametrize("seed", [0, 1, *panels.slow(2, 3, 4)])
def test_sequential_is_the_papers_recursion(seed):
    X, _ = two_breaks(seed)

    def split(start, stop):
        if stop - start < 60:
            return []
        result = break_test(X[start:stop], trim=30, calibration="asymptotic")
        k = start + result.breakpoints[0]
        return [*split(start, k), k, *split(k, stop)] if result.pvalue <= 0.3 else []

    detector = FactorLoadingBreakDetector(
        n_breaks="sequential", calibration="asymptotic", alpha=0.3
    )
    assert detector.fit(X).breakpoints_.tolist() == split(0, 200)


@pytest.mark.parametrize("statistic", [s for s in STATISTICS if "cdg" not in s])
def test_every_statistic_drives_the_sequential_search(statistic):
    rng = np.random.default_rng(0)
    factor = rng.standard_normal(1500) * np.repeat([1, 2, 4], 500)
    X = np.outer(factor, rng.standard_normal(30)) + rng.standard_normal((1500, 30))
    detector = FactorLoadingBreakDetector(
        statistic=statistic, calibration="asymptotic", alpha=0.01, n_draws=499
    )
    np.testing.assert_allclose(detector.fit(X).breakpoints_, [500, 1000], atol=25)


@pytest.mark.parametrize("seed", range(6))
def test_the_criterion_matches_its_formula(seed):
    X, _ = make_factor_panel(36, 20, 1, kind="scale", magnitude=2, random_state=seed)
    G = literal.factors(X, 1)
    slope = G[1:, 0] @ G[:-1, 0] / (G[:-1, 0] @ G[:-1, 0])
    rho = abs((36 * slope + 1) / (36 - 3))  # corrected for its bias
    every = [k for m in range(4) for k in literal.partitions(36, 8, m)]
    best = max(every, key=lambda k: literal.lr(G, k) - len(k) * np.log(20) * (1 + rho))
    detector = FactorLoadingBreakDetector(1, n_breaks="ic", trim=8, n_draws=19).fit(X)
    assert tuple(detector.breakpoints_) == best


def test_an_exact_break_is_tested_between_its_neighbours():
    X, _ = two_breaks(0)
    detector = FactorLoadingBreakDetector(4, n_breaks=2, statistic="lr").fit(X)
    first, second = detector.breakpoints_
    expected = literal.lr(literal.factors(X[:second], 4), [first])
    assert detector.breaks_["statistic"][0] == pytest.approx(expected)
    assert "no account of the search" in " ".join(detector.notes_)


@pytest.mark.slow
def test_a_false_neighbour_does_not_move_a_true_date():
    # Beside a false break the criterion often misses the factors that date the true one.
    errors = []
    for seed in range(25):
        X, _ = make_factor_panel(200, 100, 3, magnitude=0.8, random_state=seed)
        detector = FactorLoadingBreakDetector(alpha=0.9, n_draws=39).fit(X)
        if detector.n_factors_ > 3:
            errors.append(np.abs(detector.breakpoints_ - 100).min())
    assert len(errors) > 15
    assert max(errors) <= 2


@pytest.mark.parametrize("n_breaks", ["auto", "sequential", "ic"])
def test_max_breaks_caps_a_search_and_says_so(n_breaks):
    detector = FactorLoadingBreakDetector(n_breaks=n_breaks, max_breaks=1).fit(
        two_breaks(0)[0]
    )
    assert detector.n_breaks_ == 1
    assert "max_breaks=1" in " ".join(detector.notes_)


def test_too_few_draws_for_the_level_are_made_up(panel):
    with pytest.warns(UserWarning, match="n_draws=9 cannot resolve"):
        detector = FactorLoadingBreakDetector(
            n_draws=9, alpha=0.01, statistic="lr"
        ).fit(panel)
    assert detector.breakpoints_.tolist() == [60]
    assert detector.pvalue_ == 0.01


@pytest.mark.slow
def test_us_macro_breaks():
    detector = FactorLoadingBreakDetector(n_breaks="ic", trim=20, n_draws=99).fit(
        load_us_macro(remove_outliers=True)
    )
    years = set(detector.break_dates_.year)
    assert years >= {2008, 2020}
    assert years & {1982, 1983, 1984, 1985}


@pytest.mark.parametrize("r", [1, 2, 3])
def test_employment_has_one_break(employment, r):
    papers = FactorLoadingBreakDetector(r, statistic="lr").fit(employment)
    assert papers.breakpoints_.tolist() == [121]
    # Without the lockdown, 19 rows follow it. The default may add a step in the means, as
    # job growth slowed after 2016.
    breaks = FactorLoadingBreakDetector(r, trim=15).fit(employment).breaks_
    assert 121 <= breaks["position"].iloc[-1] <= 131  # the rebound may set the date
    assert breaks["kind"][:-1].tolist() in ([], ["mean_shift"])


@pytest.mark.slow
def test_fred_qd_shows_the_great_moderation(shared):
    X = read_fred(shared / "data/fred_qd_2025q2.csv", remove_outliers=True).loc[:"2007"]
    breaks = FactorLoadingBreakDetector().fit(X).breaks_
    (ratio,) = breaks["variance_ratio"][breaks["date"].between("1982", "1986-12-31")]
    assert 0.2 < ratio < 0.5  # Koo, Wong and Zhong find 0.26 to 0.35
