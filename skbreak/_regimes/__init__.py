"""What is known once the breaks are."""

from ._diagnostics import (
    SPIKE_SHARE,
    decisive_rows,
    find_spikes,
    has_clustered_volatility,
    looks_like_levels,
)
from ._intervals import date_interval
from ._kinds import break_kind, counting_rule, regime_structure
from ._likelihood import Mixture, gain_over_independence, mean_over_observed, parsimony
from ._series import adjust_pvalues, loading_changes
from ._timeline import recognize_rows, regimes_at

__all__ = [
    "SPIKE_SHARE",
    "Mixture",
    "adjust_pvalues",
    "break_kind",
    "counting_rule",
    "date_interval",
    "decisive_rows",
    "find_spikes",
    "gain_over_independence",
    "has_clustered_volatility",
    "loading_changes",
    "looks_like_levels",
    "mean_over_observed",
    "parsimony",
    "recognize_rows",
    "regime_structure",
    "regimes_at",
]
