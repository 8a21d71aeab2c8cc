"""The monitor's statistics, limits and state."""

from ._alarms import CAUSES, Alarm, Entry
from ._feed import Faults
from ._former import from_format_2
from ._limits import seconds_to_draw
from ._tracker import Tracker
from ._training import (
    MIN_TRAINING_ROWS,
    alarm_level,
    rows_for_limits,
    train,
    training_break,
    young_series,
)

__all__ = [
    "CAUSES",
    "MIN_TRAINING_ROWS",
    "Alarm",
    "Entry",
    "Faults",
    "Tracker",
    "alarm_level",
    "from_format_2",
    "rows_for_limits",
    "seconds_to_draw",
    "train",
    "training_break",
    "young_series",
]
