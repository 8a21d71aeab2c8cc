"""Results laid out as text for a terminal and as tables for a notebook."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

_WIDTH = 88


class Summary(str):
    """Text that prints as it is, and that a notebook shows as tables."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # so that what is stored needs no private class

    def _repr_html_(self) -> str:
        return self._html


def make_summary(
    title: str,
    facts: dict[str, str],
    tables: dict[str, pd.DataFrame],
    notes: Sequence[str],
) -> Summary:
    """Lay out labelled facts, then tables, then notes."""
    width = max(map(len, facts)) + 2
    text = [title, "=" * len(title)]
    html = [f"<h4>{escape(title)}</h4><table>"]
    for name, fact in facts.items():
        text.append(_wrap(fact, name.ljust(width)))
        html.append(
            f'<tr><th>{escape(name)}</th><td style="text-align:left">{escape(fact)}'
            "</td></tr>"
        )
    html.append("</table>")
    for name, table in tables.items():
        text += ["", name, table.to_string(index=False)]
        html += [f"<h5>{escape(name)}</h5>", table.to_html(index=False, border=0)]
    if notes:
        text += ["", "Notes", *(_wrap(note, "- ") for note in notes)]
        html += [
            "<h5>Notes</h5><ul>",
            *(f"<li>{escape(n)}</li>" for n in notes),
            "</ul>",
        ]
    summary = Summary("\n".join(text))
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    summary._html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(html)}</div>'
    return summary


def format_labels(labels: pd.Index, positions: Any) -> list[str]:
    """Write the labels at ``positions``, with dates no finer than the data."""
    chosen = labels[positions]
    if isinstance(labels, pd.DatetimeIndex) and _is_daily(labels):
        is_monthly = labels.is_month_start.all() or labels.is_month_end.all()
        return [
            f"{date:%Y-%m}" if is_monthly else f"{date:%Y-%m-%d}" for date in chosen
        ]
    return [str(label) for label in chosen]


def format_pvalue(pvalue: float) -> str:
    """Write a p-value so that a small one never reads as 0."""
    return f"{pvalue:.3f}" if pvalue >= 0.00099 else f"{pvalue:.2g}"


def _is_daily(dates: pd.DatetimeIndex) -> bool:
    # Under one UTC offset, the midnights of winter read 01:00.
    return dates.is_normalized or (dates.tz is not None and dates.normalize().is_unique)


def _wrap(text: str, start: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )
