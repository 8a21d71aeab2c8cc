"""From a sample and a request for breaks to one plain result.

The full sample is tested, the search that was asked for is run, and each break gets its pace.
What comes after this module only describes the breaks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._inference.base import Break
from .._inference.sample import Sample
from .._inference.transition import Transition
from .auto import Cuts, default_search
from .decision import Decision, decide
from .exact import between_neighbours, criterion_search, exact_search
from .forced import fill_up
from .known import known_breaks
from .pace import fit_transitions, keep_sharp
from .sequential import sequential_search

SEQUENTIAL = ("auto", "sequential")


@dataclass(frozen=True)
class Search:
    """A checked request for breaks."""

    n_breaks: int | str  # "known" if the method has the dates
    max_breaks: int
    alpha: float
    only_sharp: bool = False
    min_change: float = 0.0

    @property
    def is_exact(self) -> bool:
        """Tell whether the search runs the dynamic programme."""
        return self.n_breaks not in (*SEQUENTIAL, "known", 0, 1)

    @property
    def level(self) -> float | None:
        """Return ``alpha``, if it decides the breaks."""
        return self.alpha if self.n_breaks in SEQUENTIAL else None

    @property
    def fewest_breaks(self) -> int:
        """Return the number of breaks that the sample must have room for."""
        return max(self.n_breaks, 1) if isinstance(self.n_breaks, int) else 1


class Detection(NamedTuple):
    """The full-sample tests, and the breaks in time order."""

    decision: Decision | None  # unless the sample is too short
    tests: dict[str, tuple[float, float]]  # the statistic and p-value of each
    cuts: Cuts
    transitions: list[Transition]

    @property
    def breaks(self) -> list[Break]:
        return self.cuts.breaks

    @property
    def positions(self) -> list[int]:
        return [found.position for found in self.breaks]


def detect(sample: Sample, search: Search) -> Detection:
    """Test the full sample and run the search, as far as the rows allow."""
    tests = _test_full_sample(sample, search.level)
    cuts = Cuts([])
    transitions = list[Transition]()
    if sample.allows(search.fewest_breaks):
        cuts = find_breaks(sample, search)
        if search.only_sharp:
            breaks, transitions = keep_sharp(sample, cuts.breaks, search.max_breaks)
            cuts = cuts._replace(breaks=breaks)
        else:
            transitions = fit_transitions(sample, cuts.breaks)
    return Detection(
        decision=_decision(sample, search),
        tests=tests,
        cuts=cuts,
        transitions=transitions,
    )


def find_breaks(sample: Sample, search: Search) -> Cuts:
    """Run the search that was asked for."""
    if sample.method.dates is not None:
        return Cuts(known_breaks(sample))
    # Breaks that will be dropped must not use up the others' places.
    will_drop = search.only_sharp or search.min_change
    most = sample.most_breaks if will_drop else search.max_breaks
    if search.n_breaks == "auto":
        return default_search(sample, search.alpha, most)
    if search.n_breaks == "sequential":
        return Cuts(sequential_search(sample, search.alpha, most))
    if isinstance(search.n_breaks, int):
        breaks = _given_number(sample, search.n_breaks, search.alpha)
    else:
        breaks = criterion_search(sample, most)
    return Cuts(between_neighbours(sample, breaks))


def _given_number(sample: Sample, n_breaks: int, alpha: float) -> list[Break]:
    """Take the breaks that the tests find, and leave the rest to the likelihood."""
    method = sample.method
    if not method.is_papers:
        breaks = default_search(sample, alpha, n_breaks).breaks
        by_others = any(found.test != sample.factor_test.name for found in breaks)
        lengths = np.diff(sample.edges(found.position for found in breaks))
        if by_others or method.is_alone or lengths.min() < sample.min_size:
            return fill_up(sample, breaks, n_breaks, name=method.headline)
    return exact_search(sample, n_breaks)


def _decision(sample: Sample, search: Search) -> Decision | None:
    """Return the default search's, or that of one test if that is all that was run."""
    if not (test := sample.main_test):
        return None
    method = sample.method
    is_searched = search.n_breaks == "auto" or not method.is_alone
    if is_searched and not method.is_papers and sample.allows(1):
        return decide(sample, search.alpha, level=search.level or 1)
    return Decision.by(test, test.outcome(search.level or 1), np.array([test.peak]))


def _test_full_sample(
    sample: Sample, alpha: float | None
) -> dict[str, tuple[float, float]]:
    """Run each test, with enough draws for its share of ``alpha``."""
    tests = {}
    for name, share in reversed(sample.method.shares.items()):
        level = alpha * share if alpha else 1.0
        if name == sample.method.headline:
            if main := sample.main_test:
                tests[name] = main.statistic, main.pvalue(level)
        elif test := sample.test(name):
            # A p-value that is far from rejecting need not be exact.
            tests[name] = test.statistic, test.pvalue(level, give_up_above=0.1)
    return tests
