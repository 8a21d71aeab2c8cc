"""What is known once the breaks are."""

from ._changes import Change, describe_changes, series_moves
from ._counts import counting_rule, regime_structure
from ._course import Course, fit_courses, keep_sharp
from ._diagnostics import SPIKE_SHARE, are_slow, find_spikes, looks_like_levels
from ._doubts import Doubts, carrying_rows, find_doubts
from ._likelihood import Mixture, gain_over_independence, mean_over_observed, parsimony
from ._models import Regime, fit_regime, regime_log_densities
from ._recurring import forward_filter, merge_spells
from ._series import FEWEST_SERIES, Comparison, SeriesChanges, adjust_pvalues
from ._similarity import loading_similarity

__all__ = [
    "FEWEST_SERIES",
    "SPIKE_SHARE",
    "Change",
    "Comparison",
    "Course",
    "Doubts",
    "Mixture",
    "Regime",
    "SeriesChanges",
    "adjust_pvalues",
    "are_slow",
    "carrying_rows",
    "counting_rule",
    "describe_changes",
    "find_doubts",
    "find_spikes",
    "fit_courses",
    "fit_regime",
    "forward_filter",
    "gain_over_independence",
    "keep_sharp",
    "loading_similarity",
    "looks_like_levels",
    "mean_over_observed",
    "merge_spells",
    "parsimony",
    "regime_log_densities",
    "regime_structure",
    "series_moves",
]
