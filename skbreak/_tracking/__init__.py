"""The monitor's statistics, limits and state."""

from ._tracker import CAUSES, Tracker
from ._training import MIN_TRAINING_ROWS, alarm_level, calibrate, training_break

__all__ = [
    "CAUSES",
    "MIN_TRAINING_ROWS",
    "Tracker",
    "alarm_level",
    "calibrate",
    "training_break",
]
