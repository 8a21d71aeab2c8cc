"""From factors to statistics."""

from ._likelihood_ratio import likelihood_partitions, likelihood_ratio_path
from ._long_run import (
    long_run_variance,
    mean_long_run_variance,
    moment_scores,
    n_scores,
    score_traces,
    trace_lag,
)
from ._moments import as_stack, second_moment, symmetric_power, whiten, whiten_regimes
from ._partition import Partitions, segment_lengths
from ._table import STATISTICS, Statistic
from ._wald import has_singular_scores

__all__ = [
    "STATISTICS",
    "Partitions",
    "Statistic",
    "as_stack",
    "has_singular_scores",
    "likelihood_partitions",
    "likelihood_ratio_path",
    "long_run_variance",
    "mean_long_run_variance",
    "moment_scores",
    "n_scores",
    "score_traces",
    "second_moment",
    "segment_lengths",
    "symmetric_power",
    "trace_lag",
    "whiten",
    "whiten_regimes",
]
