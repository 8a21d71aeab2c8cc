"""Results in words and rounded numbers."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._costs.statistics import STATISTICS
from .._inference.method import Method
from .._inference.table import TESTS
from .._resampling.draws import USUAL_LEVEL
from .._search.detect import Search
from . import layout, sentences
from .layout import Notes, Summary
from .sentences import WORDINGS, Finding

# Each pace's heading, and what it means.
_PACES = {
    "sharp": ("Events", "the data rule out a slow change"),
    "gradual": (
        "Cuts through drift",
        "slow change, so no event; loading_path follows it",
    ),
    "unclear": ("Pace unclear", "a slow change would reach beyond the interval"),
    "unknown": ("Breaks", "fit again to tell events from cuts through drift"),
}
# Of more episodes than this, only the largest get an entry.
_MOST_EPISODES = 8


def describe_search(search: Search, method: Method) -> str:
    """Say in words how the breaks were found."""
    kept = "; only sharp breaks are kept" if search.only_sharp else ""
    if search.min_change:
        kept += f"; sizes under {search.min_change:g} are dropped"
    if method.dates is not None:
        together = ", by all tests together" if len(method.shares) > 1 else ""
        return f"none; each given date is tested between its neighbours{together}"
    if search.level:
        among = "tests and segments" if len(method.shares) > 1 else "segments"
        shared = f", shared among {among}" if search.n_breaks == "auto" else ""
        return f"sequential tests at level {search.alpha:g}{shared}{kept}"
    if search.n_breaks == "ic":
        return f"the likelihood, with the number set by an information criterion{kept}"
    return f"the likeliest dates, with the number set by n_breaks{kept}"


def describe_preparation(steps: pd.DataFrame) -> dict[str, str]:
    """Return a setting that says what was done to how many series, if anything was."""
    periods = sorted({period for own in steps["cycles"] for period in own})
    phrases = {
        "gaps": f"{steps['gaps'].sum():,} filled cell(s) blanked in",
        "log": "logarithms of",
        "average": f"averages over {steps['average'].max()} rows undone in",
        "cycles": f"cycles of {' and '.join(f'{p:g}' for p in periods)} periods out of",
        "trend": "trends out of",
        "difference": "differences of",
    }
    counts = steps.astype(bool).sum()
    done = [f"{phrases[name]} {n} series" for name, n in counts.items() if n]
    return {"Prepared": "; ".join(done)} if done else {}


def describe_omissions(method: Method) -> str:
    """Say what the method does not look for, and how to look for it."""
    sought = {"lr" if name in STATISTICS else name for name in method.shares}
    if method.only_plain_noise:
        sought.discard("noise")
    if method.statistic.with_mean:
        sought.add("mean")
    missed = (test for name, test in TESTS.items() if name not in sought)
    parts = [f"{test.subject} (statistic={test.found_by!r})" for test in missed]
    short = f"regimes of under {method.min_size} rows (a smaller trim)"
    if method.allows_short_regimes:
        short = f"small changes in {short}"
    return "; ".join([*parts, short])


def summarize_detector(
    breaks: pd.DataFrame,
    findings: Sequence[Finding],
    episodes: pd.DataFrame,
    labels: pd.Index,
    tests: pd.DataFrame,
    settings: dict[str, str],
    notes: Sequence[str],
    alpha: float,
    omissions: str,
) -> Summary:
    """Lay out what can be trusted, each break and episode, the tests and the ``settings``."""
    # A small alpha can lie below the least p-value that the draws show.
    level = max(alpha, USUAL_LEVEL)
    is_ordinary = np.array([each.is_ordinary for each in findings], dtype=bool)
    is_doubted = is_ordinary & (breaks["pace"] == "sharp")
    breaks = breaks.assign(pace=breaks["pace"].mask(is_doubted, "unclear"))

    entries = list(_break_entries(breaks, findings, labels, level))
    lone = episodes[episodes["stop"] - episodes["start"] == 1]
    others = episodes
    if len(lone) > 1:  # they share an entry
        text = sentences.describe_wild_rows(lone, labels)
        entries.append((lone["start"].min(), text))
        others = episodes.drop(lone.index)
    for _, each in others.nlargest(_MOST_EPISODES, "size").iterrows():
        entries.append((each["start"], sentences.describe_episode(each, labels)))
    entries.sort(key=lambda entry: entry[0])
    dates = layout.format_labels(labels, [position for position, _ in entries])
    lines = [(date, text) for date, (_, text) in zip(dates, entries, strict=True)]

    verdicts = _verdicts(breaks, findings, level)
    if len(episodes):
        are_many = len(others) > _MOST_EPISODES
        which = "the largest follow" if are_many else "which are no breaks"
        verdicts["Episodes"] = f"{len(episodes)}: wild rows, {which}"
    if omissions and breaks.empty:
        verdicts["Not looked for"] = omissions
    return layout.make_summary(
        title="Breaks in a factor model",
        parts=[verdicts, Notes(notes), lines, _table_of_tests(tests), settings],
    )


def _break_entries(
    breaks: pd.DataFrame, findings: Sequence[Finding], labels: pd.Index, level: float
) -> Iterator[tuple[int, str]]:
    """Yield each break's position, and its paragraph."""
    for (i, found), finding in zip(breaks.iterrows(), findings, strict=True):
        text = sentences.describe_break(found, finding, level)
        text += f" {sentences.describe_evidence(found, finding, labels, level)}"
        if found["regime"] <= breaks["regime"][:i].to_numpy().max(initial=0):
            text += f" Regime {found['regime']} follows again."
        yield found["position"], f"Break {i}. {text}"


def _table_of_tests(tests: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """Return its title, and the table."""
    wordings = [WORDINGS[name] for name in tests.index]
    when = max((wording.when for wording in wordings), key=len, default="")
    columns = {
        "test": [wording.label for wording in wordings],
        "null hypothesis": [wording.null for wording in wordings],
        "statistic": layout.format_numbers(tests["statistic"], "{:.2f}"),
        "p-value": [layout.format_pvalue(value) for value in tests["pvalue"]],
    }
    title = f"Tests of the full sample, against a change at {when}"
    return title, pd.DataFrame(columns)


def _verdicts(
    breaks: pd.DataFrame, findings: Sequence[Finding], level: float
) -> dict[str, str]:
    """Count the breaks by how far they can be trusted."""
    paces = breaks["pace"].fillna("unknown")
    is_shown = (breaks["pvalue"] <= level) & (breaks["kind"] != "none")
    counts = {}
    for pace, (title, meaning) in _PACES.items():
        counts[title] = np.sum(is_shown & (paces == pace)), meaning
    counts["Not significant"] = np.sum(~is_shown), "no change is shown"
    n_marginal = sum(finding.is_marginal for finding in findings)
    counts["Marginal"] = (n_marginal, "a few rows more or less may remove such a break")
    verdicts = {title: f"{n}: {meaning}" for title, (n, meaning) in counts.items() if n}
    return verdicts if is_shown.any() else {"Breaks": "none found"} | verdicts
