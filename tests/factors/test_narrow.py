"""Narrow panels: the count of their factors, and what the tests see of them."""

import numpy as np
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, select_n_factors


def fit(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X)


@pytest.mark.parametrize("r", [1, 2])
@pytest.mark.filterwarnings("ignore:The criterion 'ic_p1' stopped")
def test_the_count_holds_where_the_criterion_runs_to_its_cap(r):
    drawn = [panels.stable(seed, T=300, N=12, r=r) for seed in range(20)]
    assert sum(select_n_factors(X, "ic_p1") == 6 for X in drawn) >= 4
    assert sum(select_n_factors(X) == r for X in drawn) == 20
    assert PCAFactorExtractor().fit(drawn[0]).n_factors_ == r


def test_elsewhere_it_is_the_criterions():
    for seed in range(5):
        X = panels.shifted(seed, size=0.3)
        assert select_n_factors(X) == select_n_factors(X, "ic_p1")


def test_a_series_in_large_units_hides_no_factor():
    X = panels.stable(0, T=400, N=20, r=3)
    X[:, 0] *= 30
    found = fit(X, dates=[200], statistic="lr", standardize=False)
    assert found.regimes_["n_factors"].tolist() == [3, 3]


@pytest.mark.slow
def test_a_small_shift_in_the_loadings_of_ten_series_is_found():
    fits = [fit(panels.shifted(seed, 150, 0.25, T=300, N=10)) for seed in range(8)]
    assert sum(panels.is_near(each.breakpoints_, [150], 15) for each in fits) >= 6
    assert all("loadings" in each.tests_.index for each in fits)


@pytest.mark.slow
@pytest.mark.parametrize("has_gap", [False, True])
def test_a_step_in_one_of_eight_series_is_found(has_gap):
    def is_found(seed):
        X = panels.stable(seed, T=300, N=8)
        X[150:, 0] += 3
        X[20:25, 3] = np.nan if has_gap else X[20:25, 3]
        return panels.is_near(fit(X).breakpoints_, [150], 10)

    assert sum(map(is_found, range(8))) >= 7


def test_rows_with_a_gap_keep_their_factors():
    X = panels.stable(0, T=300, N=8)
    X[275:, 0] = np.nan
    found = fit(X)
    assert found.n_breaks_ == 0
    assert np.isfinite(found.factors_).all()


def test_forced_breaks_of_two_series_have_a_size():
    X = panels.stable(0, T=60, N=2, r=1)
    assert fit(X, statistic="loadings", n_breaks=3).breaks_["size"].notna().all()
