import tracemalloc

import literal
import numpy as np
import pytest

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak._costs import partition
from skbreak._costs.gaussian import as_stack
from skbreak._costs.partition import likelihood_partitions


@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize("T, h, block", [(24, 4, 4096), (31, 5, 7), (20, 5, 1)])
def test_exact_search_equals_brute_force(T, h, block, m, statistic, monkeypatch):
    monkeypatch.setattr(partition.gaussian, "segments_per_call", lambda _: block)
    G = np.random.default_rng([T, m]).standard_normal((T, 2))
    G -= G.mean(axis=0)
    values = {
        k: literal.lr(G, k, statistic == "lr_mean") for k in literal.partitions(T, h, m)
    }
    best = max(values, key=values.get)
    options = {"trim": h, "n_breaks": m, "statistic": statistic, "n_draws": 19}
    result = break_test(G, **options)
    assert tuple(result.breakpoints) == best
    assert result.statistic == pytest.approx(values[best])
    assert tuple(FactorLoadingBreakDetector(**options).fit(G).breakpoints_) == best


def test_each_draw_is_searched_on_its_own():
    stack = np.random.default_rng(0).standard_normal((2, 5, 60))
    together = likelihood_partitions(stack, 8, 4, False).gains
    apart = [
        likelihood_partitions(stack[:, [i]], 8, 4, False).gains[0] for i in range(5)
    ]
    np.testing.assert_allclose(together, apart)


def test_exact_search_holds_no_square_table():
    stack = as_stack(np.random.default_rng(0).standard_normal((4000, 1)))
    tracemalloc.start()
    likelihood_partitions(stack, 100, 3, False).breakpoints(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2
