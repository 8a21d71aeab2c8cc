"""From factors to statistics."""

from ._autoregression import innovations
from ._coarse import coarse_to_fine, point_costs
from ._ends import (
    FEWEST_UNITS,
    agreements,
    even_lags,
    largest_agreement,
    largest_likelihood_ratio,
    unit_rows,
)
from ._likelihood_ratio import (
    MOST_COARSE_DATES,
    best_breaks,
    likelihood_partitions,
    likelihood_ratio_path,
)
from ._loading_path import loading_path
from ._loading_scores import loading_scores
from ._long_run import (
    mean_long_run_variance,
    n_scores,
    score_traces,
    score_variance,
    trace_lag,
)
from ._means import best_step, mean_path, step_statistics
from ._moments import (
    as_stack,
    block_moments,
    running_moments,
    second_moment,
    symmetric_power,
    whiten,
    whiten_regimes,
    with_constant,
)
from ._partition import Partitions, segment_lengths
from ._table import STATISTICS, Statistic
from ._two_breaks import MIN_SCREENED_DATES, two_break_gains
from ._wald import has_singular_scores
from ._windows import MIN_WINDOW_ROWS, block_edges, block_windows, window_terms

__all__ = [
    "FEWEST_UNITS",
    "MIN_SCREENED_DATES",
    "MIN_WINDOW_ROWS",
    "MOST_COARSE_DATES",
    "STATISTICS",
    "Partitions",
    "Statistic",
    "agreements",
    "as_stack",
    "best_breaks",
    "best_step",
    "block_edges",
    "block_moments",
    "block_windows",
    "coarse_to_fine",
    "even_lags",
    "has_singular_scores",
    "innovations",
    "largest_agreement",
    "largest_likelihood_ratio",
    "likelihood_partitions",
    "likelihood_ratio_path",
    "loading_path",
    "loading_scores",
    "mean_long_run_variance",
    "mean_path",
    "n_scores",
    "point_costs",
    "running_moments",
    "score_traces",
    "score_variance",
    "second_moment",
    "segment_lengths",
    "step_statistics",
    "symmetric_power",
    "trace_lag",
    "two_break_gains",
    "unit_rows",
    "whiten",
    "whiten_regimes",
    "window_terms",
    "with_constant",
]
