"""The tests that a search can run on a stretch of rows."""

from ._examiner import Examiner
from ._factor_test import FactorTest
from ._loading_ends import ShortRegime, short_outer_regimes
from ._loading_test import LoadingTest
from ._mean_test import MeanTest
from ._method import Method
from ._noise_test import NoiseTest
from ._sample import Sample
from ._table import RESIDUAL_TESTS, SHARES, TESTS
from ._test import TAIL_DRAWS, Break, Curve, Rejection, StretchTest, barely_passes

__all__ = [
    "RESIDUAL_TESTS",
    "SHARES",
    "TAIL_DRAWS",
    "TESTS",
    "Break",
    "Curve",
    "Examiner",
    "FactorTest",
    "LoadingTest",
    "MeanTest",
    "Method",
    "NoiseTest",
    "Rejection",
    "Sample",
    "ShortRegime",
    "StretchTest",
    "barely_passes",
    "short_outer_regimes",
]
