"""Results in words and rounded numbers."""

from collections.abc import Sequence

import pandas as pd

from .._inference.method import Method
from .._resampling.draws import USUAL_LEVEL
from .._search.detect import Search
from .layout import (
    Summary,
    format_labels,
    format_numbers,
    format_pvalue,
    make_summary,
    name_span,
)
from .sentences import describe_break, describe_episode
from .wording import WORDINGS

# Each pace's heading, and what it means.
_PACES = {
    "sharp": ("Events", "The data rule out a slow change."),
    "gradual": ("Cuts through drift", "The change was slow, so the date is no event."),
    "unclear": (
        "Pace unclear",
        "The change may have been slow, and so may reach beyond its interval.",
    ),
    "-": ("Breaks", "Fit again to tell events from cuts through drift."),
}


def describe_search(search: Search, method: Method) -> str:
    """Say in words how the breaks were found."""
    kept = "; only sharp breaks are kept" * search.only_sharp
    if method.dates is not None:
        together = ", by all tests together" * (len(method.shares) > 1)
        return f"none; each given date is tested between its neighbours{together}"
    if search.level:
        among = "tests and segments" if len(method.shares) > 1 else "segments"
        shared = f", shared among {among}" if search.n_breaks == "auto" else ""
        return f"sequential tests at level {search.alpha:g}{shared}{kept}"
    if search.n_breaks == "ic":
        return f"the likelihood, with the number set by an information criterion{kept}"
    return "the likeliest dates, with the number set by n_breaks"


def summarize_detector(
    facts: dict[str, str],
    tests: pd.DataFrame,
    breaks: pd.DataFrame,
    evidence: Sequence[str],
    is_marginal: Sequence[bool],
    leaders: Sequence[pd.Index],
    regimes: pd.DataFrame,
    episodes: pd.DataFrame,
    labels: pd.Index,
    notes: Sequence[str],
    alpha: float,
) -> Summary:
    """Lay out what can be trusted, the breaks, the regimes, the tests and ``facts``."""

    def spans(first: pd.Series, last: pd.Series) -> list[str]:
        ends = (format_labels(labels, end.to_numpy()) for end in (first, last))
        return [f"{a} to {b}" for a, b in zip(*ends, strict=True)]

    dates = format_labels(labels, breaks["position"].to_numpy())
    # A detector stored by an earlier release lacks some of these.
    sizes = breaks.reindex(
        columns=["loading_pvalue", "loading_change", "variance_ratio", "duration"]
    )
    paces = breaks["pace"] if "pace" in breaks else pd.Series("-", breaks.index)
    tables = {
        "Breaks, dated by the first row of the new regime": {
            "date": dates,
            "95% interval": spans(breaks["lower"], breaks["upper"]),
            "pace": paces,
            "duration": format_numbers(sizes["duration"], "{:.0f}"),
            "found by": [WORDINGS[name].label for name in evidence],
            "statistic": format_numbers(breaks["statistic"], "{:.2f}"),
            "p-value": [format_pvalue(value) for value in breaks["pvalue"]],
        },
        "What changed": {
            "date": dates,
            "kind": breaks["kind"],
            "loading p-value": [format_pvalue(p) for p in sizes["loading_pvalue"]],
            "loading change": format_numbers(sizes["loading_change"], "{:.0%}"),
            "variance ratio": format_numbers(sizes["variance_ratio"], "{:.3g}"),
        },
        "Regimes": {
            "regime": regimes.get("regime", regimes.index),
            "span": spans(regimes["start"], regimes["stop"] - 1),
            "rows": regimes["stop"] - regimes["start"],
            "factors": regimes["n_factors"],
            "explained variance": format_numbers(
                regimes["explained_variance"], "{:.0%}"
            ),
        },
        "Tests of the full sample": {
            "test": [WORDINGS[name].label for name in tests.index],
            "null hypothesis": [WORDINGS[name].null for name in tests.index],
            "statistic": format_numbers(tests["statistic"], "{:.2f}"),
            "p-value": [format_pvalue(value) for value in tests["pvalue"]],
        },
    }
    # A small alpha can lie below the least p-value that the draws show.
    level = max(alpha, USUAL_LEVEL)
    verdicts = _verdicts(dates, paces, is_marginal, breaks["pvalue"] > level)
    sentences = {
        # Labels can repeat, so each has its number, which is that of series_changes.
        f"{i}: {date}": describe_break(breaks.iloc[i], leaders[i], level)
        for i, date in enumerate(dates)
    }
    for _, each in episodes.iterrows():
        sentences[name_span(labels, each["start"], each["stop"] - 1)] = (
            describe_episode(each)
        )
    frames = [(name, pd.DataFrame(columns)) for name, columns in tables.items()]
    return make_summary(
        "Breaks in a factor model", [verdicts, sentences, *frames, facts], notes
    )


def _verdicts(
    dates: list[str],
    paces: pd.Series,
    is_marginal: Sequence[bool],
    is_unproven: pd.Series,
) -> dict[str, str]:
    """Sort the dates by how far they can be trusted."""
    if not dates:
        return {"Breaks": "none found"}
    marks = [
        " (marginal)" if is_weak else " (not significant)" * fails
        for is_weak, fails in zip(is_marginal, is_unproven, strict=True)
    ]
    listed = pd.Series(dates, paces.index) + marks
    verdicts = {
        title: f"{', '.join(listed[paces == pace])}. {meaning}"
        for pace, (title, meaning) in _PACES.items()
        if (paces == pace).any()
    }
    if any(is_marginal):
        verdicts["Marginal"] = (
            "Such a break barely passed its level or the trim, and a few rows more or less "
            "may remove it."
        )
    return verdicts
