"""A panel in time order, and the factors of its stretches."""

from dataclasses import replace

import numpy as np

from .._factors import (
    MOST_WEAK,
    Array,
    Extraction,
    FactorRule,
    NoVariationError,
    extract_factors,
)


class Sample:
    """A panel in time order. Each stretch is decomposed at most once.

    A position counts all rows. Some rows, such as empty ones, have no factors:
    `usable_before` and ``extraction.rows`` convert to and from the usable ones.
    """

    def __init__(self, values: Array, rule: FactorRule) -> None:
        self.values, self.rule, self.n_rows = values, rule, len(values)
        self.extraction = extract_factors(values, rule, lambda n: n + MOST_WEAK)
        self._extractions: dict[tuple[int, int, FactorRule], Extraction | None] = {
            (0, self.n_rows, rule): self.extraction
        }

    def extract(self, start: int, stop: int, rule: FactorRule) -> Extraction | None:
        """Return the factors of rows ``start:stop``, or None if they are flat."""
        key = (start, stop, rule)
        if key not in self._extractions:
            self._extractions[key] = self._derive(*key) or self._decompose(*key)
        return self._extractions[key]

    def _derive(self, start: int, stop: int, rule: FactorRule) -> Extraction | None:
        """Take the factors from a decomposition that was made for another rule."""
        for (*bounds, other), found in self._extractions.items():
            # EM gives other directions for another number of factors.
            if (
                bounds != [start, stop]
                or not found
                or found.has_gaps
                or other.is_passthrough
            ):
                continue
            n_values = len(found.spectrum.eigenvalues)
            if rule.n_eigenvalues > n_values < min(found.spectrum.shape):
                continue
            if (n_found := rule.count(found.spectrum)) <= found.directions.shape[1]:
                derived = found.leading(self.values[start:stop], max(n_found, 1))
                return replace(derived, n_found=n_found)
        return None

    def _decompose(self, start: int, stop: int, rule: FactorRule) -> Extraction | None:
        fewest = self.extraction.n_factors
        try:
            return extract_factors(
                self.values[start:stop], rule, lambda n: max(n + MOST_WEAK, fewest)
            )
        except NoVariationError:
            return None

    def edges(self, positions: Array | list[int]) -> list[int]:
        """Return the breaks between the two ends of the sample."""
        return [0, *map(int, positions), self.n_rows]

    def neighbourhoods(
        self, positions: Array | list[int]
    ) -> list[tuple[int, int, int]]:
        """Return each break between its two neighbours."""
        edges = self.edges(positions)
        return list(zip(edges, edges[1:], edges[2:], strict=False))

    def around(self, position: int, others: list[int]) -> tuple[int, int]:
        """Return the nearest of ``others``, or the end, on each side of a position."""
        start = max((other for other in others if other < position), default=0)
        return start, min((k for k in others if k > position), default=self.n_rows)

    def usable_before(self, positions: Array | list[int]) -> Array:
        """Count the usable rows before each position."""
        return np.searchsorted(self.extraction.rows, positions)
