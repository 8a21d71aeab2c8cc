"""From a panel to factors."""

from ._components import is_truncated, principal_components
from ._counting import MOST_WEAK, count_weak_factors, quick_count
from ._criteria import CRITERIA, choose_n_factors
from ._extraction import Extraction, FactorRule, NoVariationError, extract_factors
from ._model import (
    FactorModel,
    inverse_grams,
    least_squares_factors,
    observed_gram,
    solve_each,
)
from ._panel import Panel, block_slices, column_moments, observed_per_row
from ._passthrough import NARROW_WIDTH, is_factors_already
from ._ragged import even_factors
from ._residuals import Residuals
from ._steps import without_step
from ._typing import Array, Stack

__all__ = [
    "CRITERIA",
    "MOST_WEAK",
    "NARROW_WIDTH",
    "Array",
    "Extraction",
    "FactorModel",
    "FactorRule",
    "NoVariationError",
    "Panel",
    "Residuals",
    "Stack",
    "block_slices",
    "choose_n_factors",
    "column_moments",
    "count_weak_factors",
    "even_factors",
    "extract_factors",
    "inverse_grams",
    "is_factors_already",
    "is_truncated",
    "least_squares_factors",
    "observed_gram",
    "observed_per_row",
    "principal_components",
    "quick_count",
    "solve_each",
    "without_step",
]
