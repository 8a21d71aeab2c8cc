"""How far each series moved at a jump, measured on series that may wander.

A series that wanders has no mean on either side to compare. So its move across the jump is
taken over a few rows, and its other moves over as many rows give the standard error.
"""

import numpy as np

from .._arrays import Array, column_medians, even_sample
from .._timeseries import robust_deviation
from .plain import PlainStep, Shifts

_SIDE = 3
_MOST_ROWS = 500


def measure_jump(values: Array, jump: PlainStep, deviations: Array) -> Shifts:
    """Compare the move across it with the series' other moves over as many rows."""
    start = max(jump.first - _SIDE, 0)
    stop = min(jump.last + _SIDE, len(values))
    before = column_medians(np.asarray(values[start : jump.first], dtype=float))
    after = column_medians(np.asarray(values[jump.last : stop], dtype=float))
    lag = jump.last - jump.first + _SIDE
    rows = even_sample(len(values) - lag, _MOST_ROWS)
    moves = np.subtract(values[rows + lag], values[rows], dtype=float)
    drift = column_medians(moves)
    units = np.where(deviations > 0, deviations, np.nan)
    return Shifts(
        (after - before - drift) / units, robust_deviation(moves - drift) / units
    )
