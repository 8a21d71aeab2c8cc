"""From a statistic to a p-value."""

from ._blocks import LONG_SAMPLE
from ._bootstrap import Bootstrap
from ._draws import (
    MAX_DRAWS,
    USUAL_LEVEL,
    DrawPlan,
    Outcome,
    Sampler,
    draws_needed,
    make_draws,
    monte_carlo_critical_value,
    tail_limit,
)
from ._dynamics import (
    fit_autoregression,
    fit_dynamics,
    spectral_radius,
    volatility_clustering,
)
from ._limit import MIN_JOINT_TRIM
from ._noise import noise_sampler
from ._sequences import sequence_sampler, shuffled_sequences
from ._signs import sign_flips
from ._steps import step_sampler
from ._tests import (
    DEFAULT_DRAWS,
    DOUBLE_MAXIMA,
    joint_test,
    known_date_test,
    one_break_sampler,
)

__all__ = [
    "DEFAULT_DRAWS",
    "DOUBLE_MAXIMA",
    "LONG_SAMPLE",
    "MAX_DRAWS",
    "MIN_JOINT_TRIM",
    "USUAL_LEVEL",
    "Bootstrap",
    "DrawPlan",
    "Outcome",
    "Sampler",
    "draws_needed",
    "fit_autoregression",
    "fit_dynamics",
    "joint_test",
    "known_date_test",
    "make_draws",
    "monte_carlo_critical_value",
    "noise_sampler",
    "one_break_sampler",
    "sequence_sampler",
    "shuffled_sequences",
    "sign_flips",
    "spectral_radius",
    "step_sampler",
    "tail_limit",
    "volatility_clustering",
]
