"""The one place that runs a search."""

from dataclasses import dataclass

from ._exact import criterion_search, exact_search
from ._examiner import Examiner
from ._sequential import sequential_search
from ._test import Break

SEQUENTIAL = ("auto", "sequential")


@dataclass(frozen=True)
class Search:
    """A checked request for breaks."""

    n_breaks: int | str
    max_breaks: int
    alpha: float

    @property
    def is_exact(self) -> bool:
        """Tell whether the search runs the dynamic programme."""
        return self.n_breaks not in (*SEQUENTIAL, 0, 1)

    @property
    def level(self) -> float | None:
        """Return ``alpha``, if it decides the breaks."""
        return self.alpha if self.n_breaks in SEQUENTIAL else None

    @property
    def fewest_breaks(self) -> int:
        """Return the number of breaks that the sample must have room for."""
        return max(self.n_breaks, 1) if isinstance(self.n_breaks, int) else 1

    def run(self, examiner: Examiner) -> list[Break]:
        """Return the breaks, in time order."""
        if isinstance(self.n_breaks, int):
            return exact_search(examiner, self.n_breaks)
        if self.n_breaks == "ic":
            return criterion_search(examiner, self.max_breaks)
        is_refined = self.n_breaks == "auto"
        return sequential_search(examiner, self.alpha, self.max_breaks, is_refined)
