"""Results laid out as text for a terminal and as tables for a notebook.

A summary is put together once, from facts, notes and tables, and both forms are made from
that.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._input.dates.labels import is_timed
from .._input.dates.timeline import Timeline

# A message lists no more labels than this.
MOST_LABELS = 5
# Set on each cell, since only some notebooks have a style for tables.
_LEFT = 'style="text-align:left;padding:.15em .6em"'
_RIGHT = _LEFT.replace("left", "right")


class Summary(str):
    """Text that prints as it is, and that a notebook shows as tables."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # so that what is stored needs no private class

    def _repr_html_(self) -> str:
        return self._html


class Notes(tuple[str, ...]):
    """Reasons to take care, which are laid out as a list."""


Facts = dict[str, str] | list[tuple[str, str]]


def make_summary(
    title: str, parts: Sequence[Facts | Notes | tuple[str, pd.DataFrame]]
) -> Summary:
    """Lay out labelled facts, notes and named tables, in the order given."""
    paragraphs = []
    html = [f"<h4>{escape(title)}</h4>"]
    for part in filter(len, parts):
        if isinstance(part, Notes):
            items = [_wrap(note, "- ") for note in part]
            paragraphs.append("\n".join(["Notes", *items]))
            items = [f"<li>{escape(note)}</li>" for note in part]
            html += ["<h5>Notes</h5><ul>", *items, "</ul>"]
        elif isinstance(part, dict | list):
            facts = list(part.items()) if isinstance(part, dict) else part
            width = min(max(len(name) for name, _ in facts), 30)
            paragraphs.append("\n".join(_wrap(v, f"{k:{width}}  ") for k, v in facts))
            rows = (
                f"<tr><th {_LEFT}>{escape(name)}</th><td {_LEFT}>{escape(fact)}</td></tr>"
                for name, fact in facts
            )
            html += ["<table>", *rows, "</table>"]
        elif len(table := part[1]):
            paragraphs.append(f"{part[0]}\n{table.to_string(index=False)}")
            cells = table.to_html(index=False, border=0)
            html.append(f"<h5>{escape(part[0])}</h5>")
            html.append(re.sub("<(t[dh])>", rf"<\1 {_RIGHT}>", cells))
    summary = Summary("\n".join([title, "=" * len(title), "\n\n".join(paragraphs)]))
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    summary._html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(html)}</div>'
    return summary


def format_labels(labels: pd.Index, positions: Any) -> list[str]:
    """Write the labels at ``positions``, with dates no finer than the data."""
    chosen = labels[positions]
    if isinstance(labels, pd.DatetimeIndex) and _is_daily(labels):
        is_monthly = labels.is_month_start.all() or labels.is_month_end.all()
        return list(chosen.strftime("%Y-%m" if is_monthly else "%Y-%m-%d"))
    return [str(label) for label in chosen]


def name_rows(labels: pd.Index, positions: Any) -> str:
    """List the first few labels at ``positions`` for a message."""
    more = len(positions) - MOST_LABELS
    names = format_labels(labels, list(positions[:MOST_LABELS]))
    return ", ".join(names) + (f" and {more} more" if more > 0 else "")


def name_span(labels: pd.Index, first: int = 0, last: int = -1) -> str:
    """Write the labels from one row to another, or the one label if they are the same."""
    return " to ".join(dict.fromkeys(format_labels(labels, [first, last])))


def name_runs(labels: pd.Index, positions: Any) -> str:
    """List sorted ``positions``. If they are many, neighbours make a range."""
    if len(positions) <= MOST_LABELS:
        return name_rows(labels, positions)
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    texts = [name_span(labels, run[0], run[-1]) for run in runs[-MOST_LABELS:]]
    earlier = sum(map(len, runs[:-MOST_LABELS]))
    return ", ".join(texts) + (f" and {earlier} earlier" if earlier else "")


def name_duration(duration: pd.Timedelta) -> str:
    """Write a length of time in the largest unit that it holds."""
    day = 86_400
    seconds = duration.total_seconds()
    units = {"year": 365.25 * day, "month": 30.44 * day, "day": day}
    units |= {"hour": 3600, "minute": 60}
    fitting = (unit for unit in units.items() if seconds > 0.98 * unit[1])
    name, length = next(fitting, ("second", 1))
    count = f"{float(f'{seconds / length:.2g}'):g}"
    return f"{count} {name}" if count == "1" else f"{count} {name}s"


def write_spans(timeline: Timeline, spans: Sequence[tuple[Any, ...]]) -> str:
    """Write the first few starts and stops as ``exclude`` takes them."""
    ends = np.array([span[:2] for span in spans[: 2 * MOST_LABELS]]).ravel()
    ends[1::2] -= 1
    texts = [str(end) for end in ends]
    if timeline.meaning.kind != "none":
        quote = repr if is_timed(timeline.labels) else str
        texts = [quote(text) for text in format_labels(timeline.labels, ends)]
    pairs = [f"({a}, {b})" for a, b in zip(texts[::2], texts[1::2], strict=True)]
    return f"[{', '.join(pairs)}{', ...' if len(spans) > len(pairs) else ''}]"


def format_numbers(values: pd.Series, pattern: str) -> list[str]:
    """Write numbers by a pattern, with a dash for a missing one."""
    return ["-" if math.isnan(value) else pattern.format(value) for value in values]


def format_pvalue(pvalue: float) -> str:
    """Write a p-value so that a small one never reads as 0."""
    if math.isnan(pvalue):
        return "-"
    return f"{pvalue:.3f}" if pvalue >= 0.00099 else f"{pvalue:.2g}"


def _is_daily(dates: pd.DatetimeIndex) -> bool:
    # Under one UTC offset, the midnights of winter read 01:00. In UTC itself, an hour of the
    # evening may be the midnight of the next day.
    is_local = dates.tz is not None and dates.tz.utcoffset(None) != pd.Timedelta(0)
    days = dates.tz_localize(None).normalize()  # some zones skip a midnight
    return dates.is_normalized or (is_local and days.is_unique)


def _wrap(text: str, start: str) -> str:
    return textwrap.fill(
        text,
        width=88,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )
