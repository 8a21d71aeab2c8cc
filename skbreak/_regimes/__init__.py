"""What is known once the breaks are."""

from ._changes import Change, describe_change
from ._counts import counting_rule, regime_structure
from ._diagnostics import (
    SPIKE_SHARE,
    decisive_rows,
    find_spikes,
    has_clustered_volatility,
    looks_like_levels,
)
from ._intervals import date_interval, preferred_date
from ._likelihood import Mixture, gain_over_independence, mean_over_observed, parsimony
from ._models import Regime, fit_regime, regime_log_densities
from ._series import adjust_pvalues, loading_changes

__all__ = [
    "SPIKE_SHARE",
    "Change",
    "Mixture",
    "Regime",
    "adjust_pvalues",
    "counting_rule",
    "date_interval",
    "decisive_rows",
    "describe_change",
    "find_spikes",
    "fit_regime",
    "gain_over_independence",
    "has_clustered_volatility",
    "loading_changes",
    "looks_like_levels",
    "mean_over_observed",
    "parsimony",
    "preferred_date",
    "regime_log_densities",
    "regime_structure",
]
