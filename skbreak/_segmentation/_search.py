"""The one place that runs a search."""

from dataclasses import dataclass

from .._evidence import Break, Examiner, Unreached, examine_ends
from ._exact import between_neighbours, criterion_search, exact_search
from ._forced import fill_up
from ._sequential import has_support, keep_supported, sequential_search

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

    def run(self, examiner: Examiner) -> tuple[list[Break], list[Unreached]]:
        """Return the breaks in time order, and any that the trimming hides."""
        breaks = self._breaks(examiner)
        is_ours = self.n_breaks == "auto" and not examiner.method.is_papers
        missed, unreached = examine_ends(
            examiner, breaks, self.alpha if is_ours else None
        )
        if is_ours:
            breaks = self._without_shadows(examiner, breaks, unreached)
            for late in missed:
                breaks = self._with(examiner, breaks, late)
        return breaks, unreached

    def _with(
        self, examiner: Examiner, breaks: list[Break], late: Break
    ) -> list[Break]:
        """Add a break near an end, and drop any neighbour that was only its shadow."""
        kept = [
            b for b in breaks if abs(b.position - late.position) >= examiner.min_size
        ]
        if len(kept) >= self.max_breaks:
            return breaks
        kept = sorted([*kept, late], key=lambda found: found.position)
        edges = examiner.sample.edges([found.position for found in kept])
        return [
            found
            for found, low, high in zip(kept, edges, edges[2:], strict=False)
            if late.position not in (low, high)
            or found.test != examiner.whole.name
            or has_support(examiner, low, high, examiner.method.shares, self.alpha)
        ]

    def _without_shadows(
        self, examiner: Examiner, breaks: list[Break], unreached: list[Unreached]
    ) -> list[Break]:
        """Drop an outer break whose evidence all comes from the rows beyond reach."""
        start, stop = 0, examiner.sample.n_rows
        for position, *_ in unreached:
            is_first = 2 * examiner.sample.usable_before([position])[0] < len(
                examiner.whole.rows
            )
            start, stop = (position, stop) if is_first else (start, position)
        edges = [start, *(found.position for found in breaks), stop]
        return [
            found
            for found, low, high in zip(breaks, edges, edges[2:], strict=False)
            if not {low, high} & {position for position, *_ in unreached}
            or has_support(examiner, low, high, examiner.method.shares, self.alpha)
        ]

    def _breaks(self, examiner: Examiner) -> list[Break]:
        if isinstance(self.n_breaks, int):
            return between_neighbours(
                examiner, self._given_number(examiner, self.n_breaks)
            )
        if self.n_breaks == "ic":
            return between_neighbours(
                examiner, criterion_search(examiner, self.max_breaks)
            )
        shares, is_refined = examiner.method.shares, self.n_breaks == "auto"
        breaks = sequential_search(
            examiner, shares, self.alpha, self.max_breaks, is_refined
        )
        if is_refined and not examiner.method.is_papers:
            return keep_supported(examiner, breaks, shares, self.alpha)
        return breaks

    def _given_number(self, examiner: Examiner, n_breaks: int) -> list[Break]:
        """Take the breaks that the likelihood cannot see, and leave it the rest."""
        shares, factor_test = examiner.method.shares, examiner.whole.name
        others = {name: share for name, share in shares.items() if name != factor_test}
        breaks = sequential_search(examiner, others, self.alpha, n_breaks, True)
        if factor_test not in shares:
            return fill_up(examiner, breaks, n_breaks, *others)
        if not breaks:
            return exact_search(examiner, n_breaks)
        return fill_up(examiner, breaks, n_breaks, factor_test)
