"""Where the breaks are, and how many."""

from ._chance import Chance, compare_with_chance
from ._ends import Unreached, beyond_the_ends
from ._examiner import Examiner
from ._factor_test import FactorTest
from ._loading_test import END_TEST, LoadingTest
from ._mean_test import MeanTest
from ._method import AUTO_SHARES, Method
from ._sample import Sample
from ._search import SEQUENTIAL, Search
from ._sequential import has_support
from ._test import Break, Profile, StretchTest
from ._tracker import CAUSES, Tracker
from ._training import MIN_TRAINING_ROWS, alarm_level, calibrate

__all__ = [
    "AUTO_SHARES",
    "CAUSES",
    "END_TEST",
    "MIN_TRAINING_ROWS",
    "SEQUENTIAL",
    "Break",
    "Chance",
    "Examiner",
    "FactorTest",
    "LoadingTest",
    "MeanTest",
    "Method",
    "Profile",
    "Sample",
    "Search",
    "StretchTest",
    "Tracker",
    "Unreached",
    "alarm_level",
    "beyond_the_ends",
    "calibrate",
    "compare_with_chance",
    "has_support",
]
