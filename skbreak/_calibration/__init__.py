"""From a statistic to a p-value."""

from ._draws import DrawPlan, draws_needed, monte_carlo_critical_value
from ._dynamics import (
    fit_autoregression,
    fit_dynamics,
    spectral_radius,
    volatility_clustering,
)
from ._limit import MIN_JOINT_TRIM
from ._tests import DEFAULT_DRAWS, DOUBLE_MAXIMA, Outcome, joint_test, one_break_test

__all__ = [
    "DEFAULT_DRAWS",
    "DOUBLE_MAXIMA",
    "MIN_JOINT_TRIM",
    "DrawPlan",
    "Outcome",
    "draws_needed",
    "fit_autoregression",
    "fit_dynamics",
    "joint_test",
    "monte_carlo_critical_value",
    "one_break_test",
    "spectral_radius",
    "volatility_clustering",
]
