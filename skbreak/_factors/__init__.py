"""From a panel to factors."""

from ._components import is_truncated
from ._criteria import CRITERIA
from ._extraction import Extraction, FactorRule, NoVariationError, extract_factors
from ._model import FactorModel
from ._panel import block_slices, column_moments, observed_per_row
from ._passthrough import is_factors_already

__all__ = [
    "CRITERIA",
    "Extraction",
    "FactorModel",
    "FactorRule",
    "NoVariationError",
    "block_slices",
    "column_moments",
    "extract_factors",
    "is_factors_already",
    "is_truncated",
    "observed_per_row",
]
