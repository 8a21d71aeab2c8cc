"""What users read: tables, notes, warnings and summaries."""

from ._cases import (
    DrawsCase,
    ExtractionCase,
    FeedCase,
    HorizonCase,
    OutputCase,
    PlacementCase,
    RelearningCase,
    ResultCase,
    SampleCase,
    SeriesCase,
    StreamCase,
    TestCase,
    TrainingCase,
)
from ._checks import Note, in_order, report
from ._layout import format_labels, format_pvalue, make_summary
from ._monitor_summary import summarize_monitor
from ._summary import describe_search, summarize_detector
from ._tables import (
    tabulate_alarms,
    tabulate_breaks,
    tabulate_regimes,
    tabulate_series,
    tabulate_tests,
)
from ._warn import warn
from ._wording import WORDINGS

__all__ = [
    "WORDINGS",
    "DrawsCase",
    "ExtractionCase",
    "FeedCase",
    "HorizonCase",
    "Note",
    "OutputCase",
    "PlacementCase",
    "RelearningCase",
    "ResultCase",
    "SampleCase",
    "SeriesCase",
    "StreamCase",
    "TestCase",
    "TrainingCase",
    "describe_search",
    "format_labels",
    "format_pvalue",
    "in_order",
    "make_summary",
    "report",
    "summarize_detector",
    "summarize_monitor",
    "tabulate_alarms",
    "tabulate_breaks",
    "tabulate_regimes",
    "tabulate_series",
    "tabulate_tests",
    "warn",
]
