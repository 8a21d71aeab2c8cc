"""What users read: tables, notes, warnings and summaries."""

from ._cases import (
    ExtractionCase,
    HorizonCase,
    OutputCase,
    PlacementCase,
    ResultCase,
    SampleCase,
    SeriesCase,
    StreamCase,
    TestCase,
    TrainingCase,
)
from ._checks import Note, in_order, report
from ._layout import format_labels, format_pvalue, make_summary
from ._summary import WORDINGS, describe_search, summarize_detector, summarize_monitor
from ._tables import tabulate_breaks, tabulate_regimes, tabulate_tests
from ._warn import warn

__all__ = [
    "WORDINGS",
    "ExtractionCase",
    "HorizonCase",
    "Note",
    "OutputCase",
    "PlacementCase",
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
    "tabulate_breaks",
    "tabulate_regimes",
    "tabulate_tests",
    "warn",
]
