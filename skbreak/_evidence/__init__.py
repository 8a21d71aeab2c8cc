"""The tests that a search can run on a stretch of rows."""

from ._ends import Unreached, beyond_the_ends, examine_ends
from ._examiner import Examiner
from ._factor_test import FactorTest
from ._loading_test import END_TEST, LoadingTest
from ._mean_test import MeanTest
from ._method import AUTO_SHARES, Method
from ._sample import Sample
from ._test import Break, StretchTest

__all__ = [
    "AUTO_SHARES",
    "END_TEST",
    "Break",
    "Examiner",
    "FactorTest",
    "LoadingTest",
    "MeanTest",
    "Method",
    "Sample",
    "StretchTest",
    "Unreached",
    "beyond_the_ends",
    "examine_ends",
]
