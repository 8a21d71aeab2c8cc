"""Find when the factor structure of a panel of time series changes."""

from . import datasets, plotting
from ._break_test import break_test
from ._detector import FactorLoadingBreakDetector
from ._extractor import PCAFactorExtractor, select_n_factors
from ._result import BreakTestResult

__version__ = "0.1.0"

__all__ = [
    "BreakTestResult",
    "FactorLoadingBreakDetector",
    "PCAFactorExtractor",
    "break_test",
    "datasets",
    "plotting",
    "select_n_factors",
]
