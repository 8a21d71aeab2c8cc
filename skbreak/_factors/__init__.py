"""From a panel to factors."""

from ._components import is_truncated, principal_components
from ._counting import MOST_WEAK, noise_edge, quick_count
from ._criteria import CRITERIA, candidate_limit, choose_n_factors
from ._extraction import Extraction, FactorRule, NoVariationError, extract_factors
from ._model import (
    FactorModel,
    inverse_grams,
    least_squares_factors,
    observed_gram,
    projections,
    solve_each,
)
from ._panel import Panel, block_slices, column_moments, observed_per_row
from ._passthrough import NARROW_WIDTH, is_factors_already
from ._persistence import OwnPast
from ._ragged import even_factors
from ._residuals import Residuals, residual_levels
from ._steps import without_step
from ._ties import ridge_for_ties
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
    "OwnPast",
    "Panel",
    "Residuals",
    "Stack",
    "block_slices",
    "candidate_limit",
    "choose_n_factors",
    "column_moments",
    "even_factors",
    "extract_factors",
    "inverse_grams",
    "is_factors_already",
    "is_truncated",
    "least_squares_factors",
    "noise_edge",
    "observed_gram",
    "observed_per_row",
    "principal_components",
    "projections",
    "quick_count",
    "residual_levels",
    "ridge_for_ties",
    "solve_each",
    "without_step",
]
