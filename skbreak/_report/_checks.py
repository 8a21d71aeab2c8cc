"""Every note and warning. A new one needs a function and an entry below."""

from collections.abc import Callable, Iterator
from types import UnionType
from typing import Any, NamedTuple

from . import _on_input, _on_monitor, _on_results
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
from ._warn import warn


class Check(NamedTuple):
    """A function from a ``case`` to messages, and where they go."""

    case: type | UnionType
    messages: Callable[[Any], Iterator[str]]
    is_note: bool = True
    is_warning: bool = False


class Note(NamedTuple):
    """A message, and the place of its check in the table."""

    rank: int
    text: str


_WARNING = {"is_note": False, "is_warning": True}

# By weight: what can void a result, then what can change it, then how to read it.
CHECKS = (
    Check(ExtractionCase, _on_input.transposed, **_WARNING),
    Check(ExtractionCase, _on_input.unused_columns, **_WARNING),
    Check(ExtractionCase, _on_input.clock_columns, **_WARNING),
    Check(ExtractionCase, _on_input.unused_rows, **_WARNING),
    Check(ExtractionCase, _on_input.short_rank, **_WARNING),
    Check(ExtractionCase, _on_input.capped_count, **_WARNING),
    Check(PlacementCase, _on_results.doubtful_rows, **_WARNING),
    Check(StreamCase, _on_monitor.old_numbers, **_WARNING),
    Check(SeriesCase, _on_results.untested_series, **_WARNING),
    Check(OutputCase, _on_input.lost_order, **_WARNING),
    Check(SampleCase | StreamCase, _on_input.falling_labels, **_WARNING),
    Check(SampleCase | StreamCase, _on_input.shuffled_numbers, **_WARNING),
    Check(SampleCase, _on_input.long_table, **_WARNING),
    Check(SampleCase, _on_input.spikes, **_WARNING),
    Check(SampleCase, _on_input.long_run, **_WARNING),
    Check(DrawsCase, _on_monitor.long_run, **_WARNING),
    Check(SampleCase, _on_input.too_few_rows, is_warning=True),
    Check(ExtractionCase, _on_input.padding, is_warning=True),
    Check(TestCase, _on_results.levels),
    Check(TrainingCase, _on_monitor.too_few_rows, is_warning=True),
    Check(TrainingCase, _on_monitor.slow_series),
    Check(TrainingCase, _on_monitor.training_break, is_warning=True),
    Check(TrainingCase, _on_monitor.slow_factors),
    Check(TrainingCase, _on_monitor.young, is_warning=True),
    Check(FeedCase, _on_monitor.silence, is_warning=True),
    Check(FeedCase, _on_monitor.padding, is_warning=True),
    Check(RelearningCase, _on_monitor.nothing_learned, is_warning=True),
    Check(HorizonCase, _on_monitor.past_the_horizon, is_warning=True),
    Check(ResultCase, _on_results.chance_breaks),
    Check(TestCase, _on_results.too_few_draws),
    Check(TestCase, _on_results.no_factor),
    Check(ResultCase, _on_results.out_of_reach),
    Check(TestCase, _on_results.extreme_rows),
    Check(ResultCase, _on_results.stopped_early),
    Check(ResultCase, _on_results.unstable_regimes),
    Check(ResultCase, _on_results.clustered_volatility),
    Check(TestCase, _on_results.no_residuals),
    Check(TestCase, _on_results.capped_count),
    Check(TestCase, _on_results.added_draws, is_warning=True),
    Check(ResultCase, _on_results.searched_pvalues),
)


def report(*cases: object, prefix: str = "") -> list[Note]:
    """Run the checks on these cases: issue their warnings, and return their notes."""
    notes = []
    for case in cases:
        for rank, check in enumerate(CHECKS):
            for text in check.messages(case) if isinstance(case, check.case) else ():
                if check.is_warning:
                    warn(prefix + text)
                if check.is_note:
                    notes.append(Note(rank, prefix + text))
    return notes


def in_order(notes: list[Note]) -> tuple[str, ...]:
    """Return the texts, weightiest first."""
    return tuple(note.text for note in sorted(notes, key=lambda note: note.rank))
