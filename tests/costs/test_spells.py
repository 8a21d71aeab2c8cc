"""The partition that proposes large changes."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import multivariate_t

from skbreak._costs import spells


def log_marginal(rows, mean_rows):
    """Chain the rows' predictive densities under a normal and inverse Wishart prior."""
    size, total = rows.shape[1], 0.0
    mean, scatter = np.zeros(size), spells._COVARIANCE_ROWS * np.eye(size)
    n_free = spells._COVARIANCE_ROWS + 2
    for row in rows:
        shape = scatter * (mean_rows + 1) / (mean_rows * n_free)
        total += multivariate_t(mean, shape, n_free).logpdf(row)
        scatter = scatter + np.outer(row - mean, row - mean) * mean_rows / (
            mean_rows + 1
        )
        mean = (mean_rows * mean + row) / (mean_rows + 1)
        mean_rows, n_free = mean_rows + 1, n_free + 1
    return total


@pytest.mark.parametrize("mean_rows", spells._MEAN_ROWS)
def test_a_cost_is_the_marginal_likelihood_but_for_a_constant_in_each_row(mean_rows):
    rows = np.random.default_rng(0).normal(1, 2, size=(11, 3))
    products = spells._running_products(rows, np.array([0, 11]))[1]
    sizes = np.arange(1, 4)
    constants = 11 * sizes * np.log(np.pi * spells._COVARIANCE_ROWS)
    expected = [-2 * log_marginal(rows[:, :size], mean_rows) for size in sizes]
    found = spells.marginal_costs(products, mean_rows)
    np.testing.assert_allclose(found + constants, expected)


@pytest.mark.parametrize("seed", range(3))
def test_the_partition_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(45, 2)) * rng.choice([0.2, 3], (3, 2)).repeat(15, axis=0)
    running = spells._running_products(rows, np.arange(0, 46, 5))

    def gain(edges):
        costs = sum(spells._costs(running[b] - running[a]) for a, b in pairwise(edges))
        gains = spells._costs(running[-1]) - costs
        return gains.max() - spells._PENALTY * (len(edges) - 2)

    every = ([0, *inner, 9] for n in range(4) for inner in combinations(range(1, 9), n))
    best = max((edges for edges in every if np.diff(edges).min() >= 2), key=gain)
    assert spells._cheapest(running, shortest=10) == best


@pytest.mark.parametrize("n_rows", [200, 20_000])
def test_both_edges_of_a_spell_are_dated_to_the_row(n_rows):
    series = np.random.default_rng(0).normal(size=(n_rows, 3))
    series[101:119] += 30
    assert sorted(spells.likeliest_breaks(series, shortest=8)[:2]) == [101, 119]


def test_a_stable_sample_gets_few_proposals():
    drawn = np.random.default_rng(0).normal(size=(20, 300, 4))
    assert np.mean([len(spells.likeliest_breaks(each, 8)) for each in drawn]) < 1.5
