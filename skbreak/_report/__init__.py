"""What users read: tables, notes, warnings and summaries."""

from ._cases import (
    USUAL_LEVEL,
    ExtractionCase,
    OutputCase,
    RecognitionCase,
    ResultCase,
    SampleCase,
    SeriesCase,
    TestCase,
)
from ._checks import Note, in_order, report
from ._layout import format_labels, format_pvalue, make_summary
from ._summary import TESTS, describe_search, summarize_detector
from ._tables import tabulate_breaks, tabulate_regimes, tabulate_tests
from ._upgrade import upgrade_detector
from ._warn import warn

__all__ = [
    "TESTS",
    "USUAL_LEVEL",
    "ExtractionCase",
    "Note",
    "OutputCase",
    "RecognitionCase",
    "ResultCase",
    "SampleCase",
    "SeriesCase",
    "TestCase",
    "describe_search",
    "format_labels",
    "format_pvalue",
    "in_order",
    "make_summary",
    "report",
    "summarize_detector",
    "tabulate_breaks",
    "tabulate_regimes",
    "tabulate_tests",
    "upgrade_detector",
    "warn",
]
