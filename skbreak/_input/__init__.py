"""The one door: from what the user passed to values, names and a timeline."""

from ._calendar import Spelling, looks_like_date, parse_dates
from ._containers import Table, read_table, row_labels, take_rows
from ._dates import as_list, locate_dates
from ._labels import (
    as_numbers,
    count_reached,
    holds_dates,
    is_dated,
    is_timed,
    quote_some,
    read_labels,
)
from ._limits import (
    MAX_BREAKS,
    MAX_FACTORS,
    expected_seconds,
    refuse_joint_test,
    refuse_too_many_factors,
    refuse_too_many_rows,
    refuse_wide_covariance,
)
from ._meaning import Meaning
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
    is_integer,
    make_seed,
)
from ._placing import FittedRows, Placement
from ._recognition import fingerprints, telltale_cells
from ._shortage import shortage
from ._stream import as_rows, continue_timeline, has_no_rows
from ._targets import read_weights
from ._timeline import PIVOT, Timeline, grid_columns, looks_long

__all__ = [
    "MAX_BREAKS",
    "MAX_FACTORS",
    "PIVOT",
    "FittedRows",
    "Meaning",
    "Padding",
    "Placement",
    "Spelling",
    "Table",
    "Timeline",
    "as_list",
    "as_numbers",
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
    "expected_seconds",
    "find_padding",
    "fingerprints",
    "grid_columns",
    "has_no_rows",
    "holds_dates",
    "is_dated",
    "is_integer",
    "is_timed",
    "locate_dates",
    "looks_like_date",
    "looks_long",
    "make_seed",
    "parse_dates",
    "quote_some",
    "read_labels",
    "read_table",
    "read_weights",
    "refuse_joint_test",
    "refuse_too_many_factors",
    "refuse_too_many_rows",
    "refuse_wide_covariance",
    "row_labels",
    "shortage",
    "take_rows",
    "telltale_cells",
]
