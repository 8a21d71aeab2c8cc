"""What users read: tables, notes, warnings and summaries."""

from ._cases import ExtractionCase, OutputCase, ResultCase, SampleCase, TestCase
from ._checks import Note, in_order, report
from ._layout import format_labels, format_pvalue, make_summary
from ._tables import describe_search, readable_tables, tabulate_breaks, tabulate_regimes
from ._warn import warn

__all__ = [
    "ExtractionCase",
    "Note",
    "OutputCase",
    "ResultCase",
    "SampleCase",
    "TestCase",
    "describe_search",
    "format_labels",
    "format_pvalue",
    "in_order",
    "make_summary",
    "readable_tables",
    "report",
    "tabulate_breaks",
    "tabulate_regimes",
    "warn",
]
