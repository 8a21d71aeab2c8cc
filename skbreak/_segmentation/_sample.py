"""A panel in time order, and the factors of its stretches."""

import numpy as np

from .._factors import Array, Extraction, FactorRule, NoVariationError, extract_factors


class Sample:
    """A panel in time order. Each stretch is decomposed at most once.

    A position counts all rows. Some rows, such as empty ones, have no factors:
    `usable_before` and ``extraction.rows`` convert to and from the usable ones.
    """

    def __init__(self, values: Array, rule: FactorRule) -> None:
        self.values, self.rule, self.n_rows = values, rule, len(values)
        self.extraction = extract_factors(values, rule)
        self._extractions: dict[tuple[int, int, FactorRule], Extraction | None] = {
            (0, self.n_rows, rule): self.extraction
        }

    def extract(self, start: int, stop: int, rule: FactorRule) -> Extraction | None:
        """Return the factors of rows ``start:stop``, or None if they are flat."""
        key = (start, stop, rule)
        if key not in self._extractions:
            try:
                self._extractions[key] = extract_factors(self.values[start:stop], rule)
            except NoVariationError:
                self._extractions[key] = None
        return self._extractions[key]

    def edges(self, positions: Array | list[int]) -> list[int]:
        """Return the breaks between the two ends of the sample."""
        return [0, *map(int, positions), self.n_rows]

    def neighbourhoods(
        self, positions: Array | list[int]
    ) -> list[tuple[int, int, int]]:
        """Return each break between its two neighbours."""
        edges = self.edges(positions)
        return list(zip(edges, edges[1:], edges[2:], strict=False))

    def usable_before(self, positions: Array | list[int]) -> Array:
        """Count the usable rows before each position."""
        return np.searchsorted(self.extraction.rows, positions)
