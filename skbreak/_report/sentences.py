"""Plain words for each test, break and episode: what changed, and on what evidence."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._costs.statistics import STATISTICS, Statistic
from .._inference.base import Curve, Rank
from .._inference.loadings import LoadingTest
from .._inference.mean import MeanTest
from .._inference.table import TESTS
from .._measures.changes import NEGLIGIBLE
from .._records import stored
from .._steps.plain import JUMP, TURN, Shifts
from .layout import MOST_LABELS, format_pvalue, name_rows, name_span

# A ratio of variances this near to 1 is called no change.
_LEAST_RATIO = 1.1
# A known date is an event only if it ranks above this share of the dates that reject with it.
_STANDS_OUT = 0.9
# Each kind of change in words, and what its size is a share of.
_KINDS = {test.change: (test.sentence, test.whole) for test in TESTS.values()} | {
    "factors_added": ("A factor or more appeared", LoadingTest.whole),
    "factors_dropped": ("A factor or more vanished", LoadingTest.whole),
    "trend": ("The trends changed their slopes", MeanTest.whole),
}


class Wording(NamedTuple):
    """A test's name, its null hypothesis, and when the alternative has a change."""

    label: str
    null: str
    when: str = "one unknown date"

    @property
    def at_a_date(self) -> str:
        """Return the name of the statistic before any maximum is taken."""
        return self.label.removeprefix("sup-")


def _null(statistic: Statistic) -> str:
    if statistic.is_regression:
        return "the first factor's regression on the others never changes"
    moments = "means and covariance" if statistic.with_mean else "covariance"
    return f"the loadings and factor {moments} never change"


WORDINGS = {
    **{name: Wording(test.label, test.null, test.when) for name, test in TESTS.items()},
    **{name: Wording(each.label, _null(each)) for name, each in STATISTICS.items()},
    JUMP: Wording("step scan", "the series never jump further than they wander"),
    TURN: Wording("turn scan", "the series' trends keep their slopes"),
}


@stored
class Finding(NamedTuple):
    """What is known of a break beside its row of ``breaks_``."""

    is_marginal: bool
    # The series that moved most, if they were tested.
    leaders: Sequence[Any] | None = None
    rank: Rank | None = None  # of a known date
    curve: Curve | None = None  # of its test, unless the rows were flat
    sizes: Array | None = None  # of each series' change
    has_moved: Array | bool = False  # each series, by its own test
    shifts: Shifts | None = None  # of each series, if preparation took the change out

    @property
    def is_ordinary(self) -> bool:
        """Tell whether most other dates would reject too, and many as strongly."""
        rank = self.rank
        return rank is not None and rank.rejecting > 0.5 and rank.weaker < _STANDS_OUT


def describe_break(found: pd.Series, finding: Finding, level: float) -> str:
    """Put a row of ``breaks_`` in words."""
    kind = found["kind"]
    leaders = finding.leaders
    ratio = _variance(found["variance_ratio"])
    if kind == "none" or not found["pvalue"] <= level:
        is_tested = found["pvalue"] > 0
        verdict = "No change is shown." if is_tested else "Too few rows to test."
        return f"{verdict} In this sample, {ratio}." if ratio else verdict
    text, whole = _KINDS[kind]
    text += _pace(found["pace"], found["duration"])
    if np.isfinite(size := found["size"]):
        lower = f"{found['size_lower']:.0%}"
        upper = f"{found['size_upper']:.0%}"
        text += f". Size: {size:.0%} of the {whole} ({lower[:-1]} to {upper})"
        if found["size_upper"] < NEGLIGIBLE:
            text += ", too small to matter"
    if ratio:
        text += f". {ratio.capitalize()}"
    if leaders is not None and kind != "rotation":
        named = f"Most moved: {_listed(leaders)}" if len(leaders) else None
        text += f". {named or 'The change is spread: no single series stands out'}"
    return f"{text}."


def describe_evidence(
    found: pd.Series, finding: Finding, labels: pd.Index, level: float
) -> str:
    """Give a break's kind, test, p-values and interval, and a known date's rank."""
    if np.isnan(found["pvalue"]):
        return f"Kind: {found['kind']}."
    mark = " (marginal)" if finding.is_marginal else ""
    if found["kind"] == "none" or found["pvalue"] > level:
        mark = " (not significant)"
    label = WORDINGS[found["test"]].label
    text = f"Kind: {found['kind']}; {label}, p = {format_pvalue(found['pvalue'])}{mark}"
    pvalue = found["loading_pvalue"]
    if found["test"] != LoadingTest.name and np.isfinite(pvalue):
        text += f"; {LoadingTest.label}, p = {format_pvalue(pvalue)}"
    if finding.rank:
        return f"{text}. {describe_rank(finding.rank)}"
    if found["lower"] == found["upper"]:
        return f"{text}. 95% interval: that row alone."
    return f"{text}. 95% interval: {name_span(labels, found['lower'], found['upper'])}."


def describe_rank(rank: Rank) -> str:
    """Say how a known date ranks, since in a drifting panel most dates reject."""
    return (
        f"The date ranks above {rank.weaker:.0%} of the other dates, and "
        f"{rank.rejecting:.0%} of those would reject if they were named."
    )


def describe_episode(episode: pd.Series, labels: pd.Index) -> str:
    """Put a row of ``episodes_`` in words."""
    length = "one row"
    if (n_rows := episode["stop"] - episode["start"]) > 1:
        length = f"{n_rows} rows, to {name_rows(labels, [episode['stop'] - 1])}"
    return (
        f"Episode of {length}, {'set aside' if episode['excluded'] else 'kept'}. Up to "
        f"{episode['size']:,.0f} times the usual variance, most in "
        f"{_listed(episode['series'])}."
    )


def describe_wild_rows(episodes: pd.DataFrame, labels: pd.Index) -> str:
    """Put several episodes of one row each in one sentence, which names the largest."""
    largest = episodes.nlargest(MOST_LABELS, "size")
    n_more = len(episodes) - len(largest)
    more = f" and {n_more} more" if n_more else ""
    return (
        f"Episodes of one row: {name_rows(labels, sorted(largest['start']))}{more}, "
        f"{episodes['excluded'].sum()} of them set aside. Up to "
        f"{episodes['size'].max():,.0f} times the usual variance."
    )


def _listed(names: Sequence[Any]) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def _pace(pace: str, duration: int) -> str:
    if pace == "sharp":
        return f" within about {duration} rows" if duration > 1 else " at once"
    if pace == "gradual":
        return f" slowly, over about {duration} rows"
    return ", at an unclear pace" if pace == "unclear" else ""


def _variance(ratio: float) -> str:
    if not np.isfinite(ratio):
        return ""
    if 1 / _LEAST_RATIO < ratio < _LEAST_RATIO:
        return "the common variance stayed about the same"
    if ratio >= 2:
        return f"the common variance rose {ratio:,.{int(ratio < 10)}f}-fold"
    way = "rose" if ratio > 1 else "fell"
    return f"the common variance {way} by {abs(ratio - 1):.0%}"
