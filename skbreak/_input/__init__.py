"""The one door: from what the user passed to values, names and a timeline."""

from ._calendar import looks_like_date, parse_dates
from ._containers import Table, read_table
from ._labels import (
    are_comparable,
    count_reached,
    holds_dates,
    is_dated,
    quote_some,
    read_labels,
)
from ._limits import (
    MAX_BREAKS,
    expected_seconds,
    refuse_joint_test,
    refuse_too_many_factors,
    refuse_too_many_rows,
)
from ._options import (
    check_decay,
    check_method,
    check_monitor,
    check_rule,
    check_search,
    check_several_breaks,
)
from ._padding import Padding, find_padding
from ._parameters import (
    check_choice,
    check_flag,
    check_integer,
    check_integer_or_choice,
    check_number,
    make_seed,
)
from ._recognition import fingerprints, recognize_rows
from ._shortage import shortage
from ._stream import as_rows, continue_timeline
from ._targets import distinct_rows, read_target, read_weights
from ._timeline import PIVOT, Timeline, looks_long

__all__ = [
    "MAX_BREAKS",
    "PIVOT",
    "Padding",
    "Table",
    "Timeline",
    "are_comparable",
    "as_rows",
    "check_choice",
    "check_decay",
    "check_flag",
    "check_integer",
    "check_integer_or_choice",
    "check_method",
    "check_monitor",
    "check_number",
    "check_rule",
    "check_search",
    "check_several_breaks",
    "continue_timeline",
    "count_reached",
    "distinct_rows",
    "expected_seconds",
    "find_padding",
    "fingerprints",
    "holds_dates",
    "is_dated",
    "looks_like_date",
    "looks_long",
    "make_seed",
    "parse_dates",
    "quote_some",
    "read_labels",
    "read_table",
    "read_target",
    "read_weights",
    "recognize_rows",
    "refuse_joint_test",
    "refuse_too_many_factors",
    "refuse_too_many_rows",
    "shortage",
]
