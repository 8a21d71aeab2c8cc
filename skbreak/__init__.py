"""Find when the factor structure of a panel of time series changes."""

from . import datasets, metrics, plotting
from ._break_test import break_test
from ._detector import FactorLoadingBreakDetector
from ._extractor import PCAFactorExtractor, select_n_factors
from ._meta import RegimeClassifier, RegimeRegressor
from ._monitor import FactorBreakMonitor
from ._preparer import SeriesPreparer
from ._result import BreakTestResult

__version__ = "0.6.0"

__all__ = [
    "BreakTestResult",
    "FactorBreakMonitor",
    "FactorLoadingBreakDetector",
    "PCAFactorExtractor",
    "RegimeClassifier",
    "RegimeRegressor",
    "SeriesPreparer",
    "break_test",
    "datasets",
    "metrics",
    "plotting",
    "select_n_factors",
]
