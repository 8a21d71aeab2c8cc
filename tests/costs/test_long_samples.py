"""The short cuts for long samples, against the full computations."""

import literal
import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skbreak import FactorLoadingBreakDetector
from skbreak._costs.gaussian import as_stack, running_moments
from skbreak._costs.partition import coarse_to_fine, likelihood_partitions
from skbreak._costs.statistics import STATISTICS
from skbreak._costs.two_breaks import two_break_gains
from skbreak._resampling.blocks import GridScan


@pytest.mark.parametrize("seed", range(8))
def test_coarse_to_fine_finds_the_exact_partition_of_real_breaks(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(120, 400, 4)
    G = (
        rng.standard_normal((lengths.sum(), 2))
        * np.repeat([1, 2, 1, 3], lengths)[:, None]
    )
    penalties, stack = 30.0 * np.arange(6), as_stack(G)
    exact = likelihood_partitions(stack, 80, 5, False)
    expected = exact.breakpoints(int((exact.gains[0] - penalties).argmax()))
    found = coarse_to_fine(running_moments(stack)[:, 0], 80, penalties, 60)
    assert found.tolist() == expected.tolist()


def test_a_search_takes_more_rows_than_a_joint_test():
    G = np.random.default_rng(0).standard_normal((60_000, 2))
    G[20_001:43_210] *= 3
    detector = FactorLoadingBreakDetector(n_breaks="ic", n_draws=9).fit(G)
    assert_allclose(detector.breakpoints_, [20_001, 43_210], atol=8)


@pytest.mark.parametrize("with_mean", [False, True])
def test_screened_draws_are_nearly_always_the_exact_ones(with_mean):
    stack = np.random.default_rng(0).standard_normal((4, 150, 300))
    exact = likelihood_partitions(stack, 45, 2, with_mean).gains[:, 1:]
    shortfall = exact - two_break_gains(stack, 45, with_mean)
    assert_allclose(shortfall[:, 0], 0, atol=0.01)
    assert shortfall.min() > -0.01
    assert np.mean(shortfall[:, 1] > 0.01) < 0.1
    assert shortfall.mean() < 0.001 * exact.mean()


def test_shuffling_moments_is_shuffling_blocks_of_rows():
    rng = np.random.default_rng(0)
    G, order = rng.standard_normal((100, 2)), rng.permutation(10)
    scan = GridScan(np.arange(0, 101, 10), 2, STATISTICS["lr"])
    found = scan.of_blocks(scan.moments(as_stack(G))[..., order], np.full(10, 10))
    rows = G.reshape(10, 10, 2)[order].reshape(100, 2)
    assert scan(as_stack(rows)) == pytest.approx(found)
    assert found == pytest.approx(max(literal.lr(rows, [k]) for k in range(20, 81, 10)))


@pytest.mark.slow
@pytest.mark.parametrize("rho, growth", [(0.0, 1.2), (0.9, 1.8)])
def test_the_long_bootstrap_has_its_size_and_power(rho, growth):
    def pvalue(seed, scale):
        shocks = np.random.default_rng(seed).standard_normal((3000, 2))
        G = lfilter([1], [1, -rho], shocks, axis=0)
        G[1500:] *= scale
        return panels.pvalue(G, n_draws=18)

    assert 0.42 < np.mean([pvalue(seed, 1) for seed in range(150)]) < 0.62
    assert all(pvalue(seed, growth) == 1 / 19 for seed in range(5))
