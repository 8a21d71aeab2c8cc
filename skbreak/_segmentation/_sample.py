"""A panel under test, and its stretches as problems of their own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._calibration import DrawPlan, Outcome, draws_needed, one_break_test
from .._factors import (
    Extraction,
    FactorRule,
    NoVariationError,
    extract_factors,
    is_truncated,
)
from .._statistics import (
    Statistic,
    as_stack,
    has_singular_scores,
    likelihood_ratio_path,
    whiten,
)
from .._typing import Array


@dataclass(frozen=True)
class Method:
    """Everything that defines the test, but for the data."""

    rule: FactorRule
    trim: float | int
    statistic: Statistic
    calibration: str
    plan: DrawPlan


@dataclass(frozen=True)
class Break:
    """A break, and the evidence for it."""

    position: int
    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class Segment:
    """Whitened factors of some ``rows`` of the panel, with regimes of ``min_size``."""

    rows: Array
    factors: Array
    statistic: Statistic
    min_size: int

    @property
    def first_candidate(self) -> int:
        if self.statistic.is_trimmed:
            return self.min_size
        return self.statistic.rows_per_regime(self.factors.shape[1])

    @property
    def rows_needed(self) -> int:
        return self.statistic.rows_needed(self.factors.shape[1], self.min_size)

    @cached_property
    def is_singular(self) -> bool:
        """Tell whether the statistic would have to invert a singular variance."""
        return not self.statistic.is_likelihood and has_singular_scores(
            self.factors, self.statistic.with_mean
        )

    @property
    def is_testable(self) -> bool:
        return len(self.rows) >= self.rows_needed and not self.is_singular

    @cached_property
    def path(self) -> Array:
        return self.statistic.path(as_stack(self.factors), self.first_candidate)[0]

    @property
    def candidates(self) -> Array:
        """Return the positions in the panel that `path` refers to."""
        return self.rows[self.first_candidate :][: len(self.path)]

    @cached_property
    def best_position(self) -> int:
        """Date the break by the likelihood, whichever statistic tests it (section 4.3)."""
        if self.statistic.is_likelihood:
            path = self.path
        else:
            stack, with_mean = as_stack(self.factors), self.statistic.with_mean
            path = likelihood_ratio_path(stack, self.min_size, with_mean)[0]
        return int(self.rows[self.min_size + path.argmax()])


class Sample:
    """A panel in time order. Each stretch is extracted and tested at most once."""

    def __init__(self, values: Array, method: Method) -> None:
        self.values, self.method, self.n_rows = values, method, len(values)
        self.extraction = extract_factors(values, method.rule)
        trim, n_usable = method.trim, len(self.extraction.rows)
        # The nudge keeps 0.29 * 100 from being floored to 28.
        asked = trim if isinstance(trim, int) else int(trim * n_usable + 1e-9)
        needed = method.statistic.rows_per_regime(self.extraction.n_factors)
        self.min_size = max(asked, needed)
        self.whole = self._as_segment(0, self.extraction)
        self.most_draws = method.plan.n_draws
        # A stretch may not take more factors than the shortest regime can estimate.
        room = self.min_size - method.statistic.rows_per_regime(0)
        self._rule = replace(
            method.rule, max_factors=min(method.rule.max_factors, room)
        )
        self._extractions: dict[tuple[int, int, FactorRule], Extraction | None] = {
            (0, self.n_rows, method.rule): self.extraction
        }
        self._segments: dict[tuple[int, int, int], Segment] = {}
        self._outcomes: dict[tuple[Segment, int], Outcome] = {}

    @property
    def most_breaks(self) -> int:
        """Return how many breaks the sample has room for."""
        return len(self.whole.rows) // self.min_size - 1

    def extract(self, start: int, stop: int, rule: FactorRule) -> Extraction | None:
        """Return the factors of rows ``start:stop``, or None if they are flat."""
        key = (start, stop, rule)
        if key not in self._extractions:
            try:
                self._extractions[key] = extract_factors(self.values[start:stop], rule)
            except NoVariationError:
                self._extractions[key] = None
        return self._extractions[key]

    def testable(
        self, start: int, stop: int, keep_factors: bool = False
    ) -> Segment | None:
        """Return rows ``start:stop`` as a segment, if a break can be sought there.

        With ``keep_factors`` it gets at least the full sample's number of factors:
        on fewer rows the criterion can miss the very ones that show a break.
        """
        if (start, stop) == (0, self.n_rows):
            return self.whole if self.whole.is_testable else None
        if stop - start < 2 * self.min_size:
            return None
        found, fewest = self.extract(start, stop, self._rule), self.extraction.n_factors
        if found is None:
            return None
        # On a large panel it misses little, and noise components take many passes.
        is_large = is_truncated(found.spectrum.shape, fewest)
        may_add = keep_factors and not is_large and not self._rule.is_passthrough
        if may_add and found.n_factors < fewest:
            found = (
                self.extract(start, stop, replace(self._rule, n_factors=fewest))
                or found
            )
        key = (start, stop, found.n_factors)
        if key not in self._segments:
            self._segments[key] = self._as_segment(start, found)
        return self._segments[key] if self._segments[key].is_testable else None

    def test(
        self, segment: Segment, level: float | None = None, alpha: float | None = None
    ) -> Outcome:
        """Test a segment for one break, with enough draws to reach ``level``.

        Drawing stops once the p-value must exceed ``alpha``, if that is given.
        """
        method = self.method
        n_draws = max(method.plan.n_draws, draws_needed(level) if level else 0)
        self.most_draws = max(self.most_draws, n_draws)
        key = (segment, n_draws)
        known = self._outcomes.get(key)
        if known is None or (alpha is None and len(known.draws) < n_draws):
            self._outcomes[key] = one_break_test(
                segment.factors,
                segment.path,
                method.statistic,
                method.calibration,
                replace(method.plan, n_draws=n_draws),
                give_up_above=alpha,
            )
        return self._outcomes[key]

    def edges(self, positions: Array | list[int]) -> list[int]:
        """Return the breaks between the two ends of the sample."""
        return [0, *map(int, positions), self.n_rows]

    def usable_before(self, positions: Array) -> Array:
        """Turn positions in the panel into positions among its usable rows."""
        return np.searchsorted(self.whole.rows, positions)

    def _as_segment(self, start: int, extraction: Extraction) -> Segment:
        factors = whiten(extraction.factors, self.method.rule.center)
        statistic = self.method.statistic
        min_size = max(self.min_size, statistic.rows_per_regime(extraction.n_factors))
        return Segment(start + extraction.rows, factors, statistic, min_size)
