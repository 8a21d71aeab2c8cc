"""What the checks look at, at each stage of a call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._calibration import DrawPlan, Outcome
from .._evidence import Break, Examiner, Sample
from .._factors import Array, Extraction, FactorRule
from .._input import Placement
from .._regimes import Doubts
from .._segmentation import Search
from .._tracking import Faults, Tracker
from ._layout import format_labels

# A message lists no more labels than this.
_MOST_LABELS = 5


@dataclass(frozen=True)
class _Labelled:
    labels: pd.Index

    def name(self, positions: Any) -> str:
        """List the labels at ``positions`` for a message."""
        more = len(positions) - _MOST_LABELS
        names = format_labels(self.labels, positions[:_MOST_LABELS])
        return ", ".join(names) + (f" and {more} more" if more > 0 else "")

    def name_runs(self, positions: Array) -> str:
        """List sorted ``positions``, with neighbours as a range and the latest kept."""
        runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
        texts = [
            " to ".join(dict.fromkeys(format_labels(self.labels, run[[0, -1]])))
            for run in runs[-_MOST_LABELS:]
        ]
        earlier = sum(map(len, runs[:-_MOST_LABELS]))
        return ", ".join(texts) + (f" and {earlier} earlier" if earlier else "")


@dataclass(frozen=True)
class ExtractionCase(_Labelled):
    """A panel and its factors. ``is_tested`` says that notes will follow."""

    values: Array
    names: pd.Index
    extraction: Extraction
    rule: FactorRule
    is_tested: bool = False


@dataclass(frozen=True)
class OutputCase(_Labelled):
    """Factors that are handed to a later step."""

    keeps_dates: Callable[[], bool]


@dataclass(frozen=True)
class SampleCase(_Labelled):
    """A sample whose tests are about to run. A function has no ``search``."""

    names: pd.Index
    examiner: Examiner
    search: Search | None = None
    is_joint: bool = False

    @property
    def extraction_case(self) -> ExtractionCase:
        sample = self.examiner.sample
        return ExtractionCase(
            self.labels, sample.values, self.names, sample.extraction, sample.rule, True
        )


@dataclass(frozen=True)
class TestCase(_Labelled):
    """The full-sample test, whatever breaks are then found."""

    examiner: Examiner
    outcome: Outcome
    extreme_rows: Array


@dataclass(frozen=True)
class ResultCase(_Labelled):
    """The breaks that a search found, or the likeliest ones of a test."""

    examiner: Examiner
    breaks: list[Break]
    doubts: Doubts
    search: Search | None = None

    @property
    def positions(self) -> Array:
        return np.array([found.position for found in self.breaks], dtype=np.intp)


@dataclass(frozen=True)
class PlacementCase:
    """Rows that were given their regime by their numbers or their values."""

    placement: Placement


@dataclass(frozen=True)
class StreamCase(_Labelled):
    """New rows of a monitor, which may bear the numbers of rows that it has seen."""

    is_doubtful: bool


@dataclass(frozen=True)
class FeedCase(_Labelled):
    """The one row with which a fault of a monitor's feed came to light."""

    names: pd.Index
    faults: Faults
    is_unread: bool


@dataclass(frozen=True)
class DrawsCase:
    """The limits that a monitor is about to draw."""

    horizon: int
    plan: DrawPlan


@dataclass(frozen=True)
class SeriesCase:
    """The series that could not be tested for a change."""

    untested: pd.Index


@dataclass(frozen=True)
class TrainingCase(_Labelled):
    """The stretch that a monitor takes to be stable."""

    names: pd.Index
    sample: Sample
    tracker: Tracker | None
    break_position: int | None


@dataclass(frozen=True)
class HorizonCase:
    """A monitor that has just passed its horizon with no alarm standing."""

    horizon: int


@dataclass(frozen=True)
class RelearningCase(_Labelled):
    """Rows from which a monitor could not learn."""
