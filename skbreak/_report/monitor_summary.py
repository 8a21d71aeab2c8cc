"""A monitor's state in words and rounded numbers."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._monitoring.alarms import Entry
from . import layout
from .layout import Notes, Summary

# A long log is cut to this many of its latest alarms, and a long list to this many series.
_MOST_ALARMS = 20
_MOST_SERIES = 5


def summarize_monitor(
    training: pd.Index,
    n_factors: int,
    settings: dict[str, Any],
    history: pd.DataFrame,
    log: list[Entry],
    names: pd.Index,
    preparation: dict[str, str],
    notes: Sequence[str],
) -> Summary:
    """Lay out what a monitor was trained on, what it has seen, and its alarms."""

    def span(labels: pd.Index) -> str:
        ends = layout.name_span(labels) if len(labels) else "none yet"
        return f"{len(labels)} rows, {ends}"

    def date(row: int | None) -> str:
        return "not yet" if row is None else layout.name_rows(history.index, [row])

    which = "each" if settings["relearn"] else "the first"
    rows_covered = f"{which} {settings['horizon']}"
    facts = {
        "Trained on": span(training),
        **preparation,
        "Factors": str(n_factors),
        "False alarms": f"{100 * settings['alpha']:g}% within {rows_covered} rows",
        "Seen": span(history.index),
        "Alarms": "none",
    }
    tables = []
    if log:
        standing = [entry for entry in log if entry.cleared is None]
        facts["Alarms"] = f"{len(log)}, of which {len(standing)} not cleared"
        rows = [
            (
                date(entry.raised),
                date(entry.began),
                " ".join(filter(None, [entry.cause, entry.direction])),
                date(entry.cleared),
                ", ".join(map(str, names[list(entry.series[:_MOST_SERIES])])),
            )
            for entry in log[-_MOST_ALARMS:]
        ]
        title = "Alarms" if len(rows) == len(log) else f"The latest {len(rows)} alarms"
        headings = ["raised", "change began", "cause", "cleared", "series"]
        tables.append((title, pd.DataFrame(rows, columns=headings)))
        explained = (standing or log)[-1]
        shares = pd.Series(explained.shares, names)
        top = shares[shares > 0].nlargest(_MOST_SERIES)
        texts = layout.format_numbers(top, "{:.0%}")
        columns = {"series": list(map(str, top.index)), "share": texts}
        title = f"Series that add most to the alarm of {date(explained.raised)}"
        tables.append((title, pd.DataFrame(columns)))
    if len(history):
        latest = history.iloc[-1]
        highest = history.max()
        levels = {"cause": history.columns, "latest": latest, "highest": highest}
        table = pd.DataFrame(levels).round(2)
        tables.append(("Statistics, where 1 is the limit", table))
    title = "Monitor of a factor model"
    return layout.make_summary(title, [facts, *tables, Notes(notes)])
