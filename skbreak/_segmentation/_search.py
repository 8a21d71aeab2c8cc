"""The one place that runs a search."""

from dataclasses import dataclass

from .._evidence import Break, Examiner
from ._auto import AutoSearch
from ._exact import between_neighbours, criterion_search, exact_search
from ._forced import fill_up
from ._known import known_breaks
from ._sequential import sequential_search

SEQUENTIAL = ("auto", "sequential")


@dataclass(frozen=True)
class Search:
    """A checked request for breaks."""

    n_breaks: int | str  # "known" if the method has the dates
    max_breaks: int
    alpha: float
    only_sharp: bool = False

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

    def run(self, examiner: Examiner) -> tuple[list[Break], list[Break]]:
        """Return the breaks in time order, and apart from them any that `trim` rules out."""
        if examiner.method.dates is not None:
            return known_breaks(examiner, examiner.method.dates), []
        # Cuts through drift must not use up the breaks before the sharp ones are known.
        most = examiner.most_breaks if self.only_sharp else self.max_breaks
        if self.n_breaks == "auto":
            return AutoSearch(examiner, examiner.method.shares, self.alpha).run(most)
        if self.n_breaks == "sequential":
            return sequential_search(examiner, self.alpha, most), []
        if isinstance(self.n_breaks, int):
            breaks = self._given_number(examiner, self.n_breaks)
        else:
            breaks = criterion_search(examiner, most)
        return between_neighbours(examiner, breaks), []

    def _given_number(self, examiner: Examiner, n_breaks: int) -> list[Break]:
        """Take the breaks that the tests find, and leave the rest to the likelihood."""
        method = examiner.method
        if not method.is_papers:
            breaks, _ = AutoSearch(examiner, method.shares, self.alpha).run(n_breaks)
            by_others = any(found.test != examiner.whole.name for found in breaks)
            if by_others or method.is_on_residuals:
                return fill_up(examiner, breaks, n_breaks, method.headline)
        return exact_search(examiner, n_breaks)
