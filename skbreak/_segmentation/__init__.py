"""Where the breaks are, and how many."""

from ._examiner import Examiner
from ._factor_test import FactorTest
from ._method import Method
from ._sample import Sample
from ._search import SEQUENTIAL, Search
from ._test import Break, Profile, StretchTest

__all__ = [
    "SEQUENTIAL",
    "Break",
    "Examiner",
    "FactorTest",
    "Method",
    "Profile",
    "Sample",
    "Search",
    "StretchTest",
]
