"""The tests by name. A new one needs a `StretchTest` and an entry here."""

from collections.abc import Callable

from ._covariance_test import CovarianceTest
from ._loading_test import LoadingTest
from ._mean_test import MeanTest
from ._noise_test import NoiseTest
from ._test import StretchTest

# Run alone, each of the paper's statistics is a `FactorTest`.
TESTS: dict[str, Callable[..., StretchTest | None]] = {
    "mean": MeanTest.on,
    "loadings": LoadingTest.on,
    "noise": NoiseTest.on,
    "lr": CovarianceTest.on,
}
# These run alone too, on what the factors leave of the panel.
RESIDUAL_TESTS = ("loadings", "noise")

# Each test's share of alpha. The loading test has power to spare, and a step in the means
# is seldom subtle. Where several are beyond doubt, the first dates the break: each kind of
# change upsets the tests that come after its own.
SHARES = {
    "auto": {"mean": 0.06, "loadings": 0.24, "lr": 0.7},
    "all": {"mean": 0.05, "loadings": 0.2, "noise": 0.2, "lr": 0.55},
}
