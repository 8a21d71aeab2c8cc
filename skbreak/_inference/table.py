"""The tests that a search can run, and how they share ``alpha``.

Each looks for one kind of change. Their shares add up to 1, so that together they raise a
false alarm no more often than ``alpha``. A new test needs a `SegmentTest` and entries here.
"""

from .base import SegmentTest
from .covariance import CovarianceTest
from .loadings import LoadingTest
from .mean import MeanTest
from .noise import NoiseTest
from .target import TargetTest

# Run alone, each of the paper's statistics is a `FactorTest`.
_ALL = MeanTest, LoadingTest, NoiseTest, CovarianceTest, TargetTest
TESTS: dict[str, type[SegmentTest]] = {test.name: test for test in _ALL}

# Each test's share of alpha. The loading test has power to spare, and a step in the means
# is seldom subtle. The first to reject dates the break: each kind of change upsets the
# tests that come after its own. The default's noise test runs only for a plain change.
SHARES = {
    "auto": {"mean": 0.06, "loadings": 0.24, "noise": 0.01, "lr": 0.69},
    "all": {"mean": 0.05, "loadings": 0.2, "noise": 0.2, "lr": 0.55},
}


def needs_target(statistic: object) -> bool:
    """Tell whether it names a test that looks at y."""
    return any(test.needs_target for name, test in TESTS.items() if name == statistic)
