"""The detector's search: which one was asked for, and the tables of what it found."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ._calibration import draws_needed
from ._limits import MAX_BREAKS, MAX_DRAWS
from ._options import check_several_breaks
from ._parameters import check_integer, check_integer_or_choice, check_number
from ._regimes import break_kind, date_interval, regime_structure
from ._segmentation import (
    Break,
    Method,
    Sample,
    criterion_search,
    exact_search,
    sequential_search,
)
from ._warnings import warn

_SEQUENTIAL = ("auto", "sequential")


@dataclass(frozen=True)
class Search:
    """A checked request for breaks."""

    n_breaks: int | str
    max_breaks: int
    alpha: float

    @classmethod
    def check(
        cls, n_breaks: Any, max_breaks: Any, alpha: Any, method: Method
    ) -> "Search":
        names = (*_SEQUENTIAL, "ic")
        search = cls(
            check_integer_or_choice("n_breaks", n_breaks, 0, MAX_BREAKS, names),
            MAX_BREAKS
            if max_breaks is None
            else check_integer("max_breaks", max_breaks, 0, MAX_BREAKS),
            check_number("alpha", alpha, 0, 1),
        )
        if isinstance(search.n_breaks, int) and search.n_breaks > search.max_breaks:
            raise ValueError(
                f"n_breaks={n_breaks} exceeds max_breaks={max_breaks}. With a number of "
                "breaks, leave max_breaks at None."
            )
        if search.level and draws_needed(search.level) > MAX_DRAWS:
            raise ValueError(
                f"alpha={alpha} would take more than {MAX_DRAWS:,} draws. Use at least "
                f"{1 / MAX_DRAWS:g}, or n_breaks='ic'."
            )
        if search.is_exact:
            check_several_breaks(search.n_breaks, method.statistic.name, method.trim)
        return search

    @property
    def is_exact(self) -> bool:
        """Tell whether the search runs the dynamic programme."""
        return self.n_breaks not in (*_SEQUENTIAL, 0, 1)

    @property
    def level(self) -> float | None:
        """Return ``alpha``, if it decides the breaks."""
        return self.alpha if self.n_breaks in _SEQUENTIAL else None

    @property
    def fewest_breaks(self) -> int:
        """Return the number of breaks that the sample must have room for."""
        return max(self.n_breaks, 1) if isinstance(self.n_breaks, int) else 1

    def run(self, sample: Sample) -> list[Break]:
        if isinstance(self.n_breaks, int):
            return exact_search(sample, self.n_breaks)
        if self.n_breaks == "ic":
            return criterion_search(sample, self.max_breaks)
        is_refined = self.n_breaks == "auto"
        return sequential_search(sample, self.alpha, self.max_breaks, is_refined)

    def describe(self) -> str:
        """Say in words how the breaks were found."""
        if self.level:
            shared = ", shared among segments" if self.n_breaks == "auto" else ""
            return f"sequential tests at level {self.alpha:g}{shared}"
        how = "an information criterion" if self.n_breaks == "ic" else "n_breaks"
        return f"exact, with the number set by {how}"

    def notes(self, sample: Sample, breaks: list[Break]) -> list[str]:
        """Return the notes on the search itself."""
        notes = []
        if sample.most_draws > sample.method.plan.n_draws:
            notes.append(
                f"n_draws={sample.method.plan.n_draws} cannot resolve the level in use, "
                f"so up to {sample.most_draws} draws were made. Raise n_draws."
            )
            warn(notes[-1])
        is_free = isinstance(self.n_breaks, str)
        if is_free and len(breaks) == self.max_breaks < sample.most_breaks:
            notes.append(
                f"The search stopped at max_breaks={self.max_breaks}, and there may be "
                "more. Raise it to see."
            )
        if self.level and any(found.pvalue > self.alpha for found in breaks):
            notes.append(
                f"A break was moved to a date where its p-value exceeds {self.alpha:g}, as "
                "when two breaks lie closer than trim allows. Lower trim, or compare with "
                "n_breaks='ic'."
            )
        if breaks and not self.level:
            notes.append(
                "Each break's p-value compares its two neighbouring regimes and takes no "
                "account of the search. For a test of them all, use break_test with "
                "n_breaks."
            )
        return notes


def tabulate_breaks(
    sample: Sample, breaks: list[Break], labels: pd.Index
) -> pd.DataFrame:
    """Return a row for each break."""
    positions = np.array([found.position for found in breaks], dtype=np.intp)
    edges = sample.edges(positions)
    neighbourhoods = list(zip(edges, edges[1:], edges[2:], strict=False))
    bounds = np.array(
        [date_interval(sample, *n) for n in neighbourhoods], dtype=np.intp
    )
    lower, upper = bounds.reshape(-1, 2).T
    return pd.DataFrame(
        {
            "position": positions,
            "date": labels[positions],
            "statistic": np.array([found.statistic for found in breaks]),
            "pvalue": np.array([found.pvalue for found in breaks]),
            "lower": lower,
            "upper": upper,
            "kind": np.array(
                [break_kind(sample, *n) for n in neighbourhoods], dtype=str
            ),
        }
    )


def tabulate_regimes(sample: Sample, breaks: list[Break]) -> pd.DataFrame:
    """Return a row for each regime."""
    edges = sample.edges([found.position for found in breaks])
    return pd.DataFrame(
        [(*bounds, *regime_structure(sample, *bounds)) for bounds in pairwise(edges)],
        columns=["start", "stop", "n_factors", "explained_variance"],
    )
