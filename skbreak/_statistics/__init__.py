"""From factors to statistics."""

from ._autoregression import innovations
from ._coarse import coarse_to_fine, point_costs
from ._dates import Dates, aligned_edges
from ._ends import FEWEST_UNITS, agreements, even_lags, largest_agreement, unit_rows
from ._likelihood_ratio import (
    MOST_COARSE_DATES,
    best_breaks,
    largest_likelihood_ratio,
    likelihood_partitions,
    likelihood_ratio_path,
)
from ._loading_path import loading_path
from ._loading_scores import Likeness, loading_likeness
from ._long_run import (
    mean_long_run_variance,
    n_scores,
    score_traces,
    score_variance,
    trace_lag,
)
from ._means import mean_path, own_step_paths, step_path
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
from ._noise import noise_scores, own_change_paths, pooled_evidence
from ._partition import Partitions, segment_lengths
from ._progress import Progress, loading_progress, moment_progress
from ._ramps import Ramps, fit_ramps
from ._sums import even_edges
from ._table import STATISTICS, Statistic
from ._two_breaks import MIN_SCREENED_DATES, two_break_gains
from ._wald import has_singular_scores
from ._windows import (
    MIN_SIDE_ROWS,
    MIN_WINDOW_ROWS,
    WindowScan,
    run_edges,
    scan_date,
    scan_windows,
)

__all__ = [
    "FEWEST_UNITS",
    "MIN_SCREENED_DATES",
    "MIN_SIDE_ROWS",
    "MIN_WINDOW_ROWS",
    "MOST_COARSE_DATES",
    "STATISTICS",
    "Dates",
    "Likeness",
    "Partitions",
    "Progress",
    "Ramps",
    "Statistic",
    "WindowScan",
    "agreements",
    "aligned_edges",
    "as_stack",
    "best_breaks",
    "block_moments",
    "coarse_to_fine",
    "even_edges",
    "even_lags",
    "fit_ramps",
    "has_singular_scores",
    "innovations",
    "largest_agreement",
    "largest_likelihood_ratio",
    "likelihood_partitions",
    "likelihood_ratio_path",
    "loading_likeness",
    "loading_path",
    "loading_progress",
    "mean_long_run_variance",
    "mean_path",
    "moment_progress",
    "n_scores",
    "noise_scores",
    "own_change_paths",
    "own_step_paths",
    "point_costs",
    "pooled_evidence",
    "run_edges",
    "running_moments",
    "scan_date",
    "scan_windows",
    "score_traces",
    "score_variance",
    "second_moment",
    "segment_lengths",
    "step_path",
    "symmetric_power",
    "trace_lag",
    "two_break_gains",
    "unit_rows",
    "whiten",
    "whiten_regimes",
    "with_constant",
]
