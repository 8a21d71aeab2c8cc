"""From a panel to factors."""

from ._components import is_truncated
from ._criteria import CRITERIA
from ._extraction import Extraction, FactorRule, NoVariationError, extract_factors
from ._model import FactorModel, observed_gram
from ._panel import Panel, block_slices, column_moments, observed_per_row
from ._passthrough import NARROW_WIDTH, is_factors_already
from ._typing import Array, Stack

__all__ = [
    "CRITERIA",
    "NARROW_WIDTH",
    "Array",
    "Extraction",
    "FactorModel",
    "FactorRule",
    "NoVariationError",
    "Panel",
    "Stack",
    "block_slices",
    "column_moments",
    "extract_factors",
    "is_factors_already",
    "is_truncated",
    "observed_gram",
    "observed_per_row",
]
