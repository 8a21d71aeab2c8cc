"""Some consecutive rows of a panel, and what is known of them.

Several tests look at the same rows, and a search comes back to them. So a `Segment` computes
its moments, factors and residuals when they are first asked for, and keeps them.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from . import criteria
from .components import leading_spectrum
from .extraction import Extraction, FactorRule, NoVariationError, extract_factors
from .moments import Moments, RunningMoments, column_moments
from .panel import observed_per_row
from .passthrough import MOSTLY_COMPLETE, NARROW_WIDTH
from .residuals import LatestSums, Residuals
from .views import recentre, select_rows

_Result = TypeVar("_Result")


class Usable(NamedTuple):
    """The rows of a panel that have factors, and the moments of its columns."""

    rows: Array
    moments: Moments

    @classmethod
    def of(cls, values: Array, rule: FactorRule, aside: ArrayLike = ()) -> "Usable":
        """Find them, as if any rows ``aside`` had been dropped."""
        rows = np.delete(np.arange(len(values)), np.asarray(aside, dtype=np.intp))
        values = select_rows(values, rows)
        moments = column_moments(values)
        if moments.has_gaps(len(rows)):
            columns = moments.varying
            # Columns that stand for factors have no loadings to fill a gap from.
            needed = len(columns) if rule.is_passthrough else 1
            rows = rows[observed_per_row(values, columns) >= needed]
        return cls(rows, moments)


def without_steps(values: Array, rows: list[int]) -> Array:
    """Return a panel with the regimes between these ``rows`` each centred."""
    if not rows:
        return values
    regimes = np.split(np.arange(len(values)), rows)
    means = [column_moments(select_rows(values, each)).means for each in regimes]
    return recentre(values, rows, np.array(means))


class Segment:
    """Rows ``start:stop`` of the usable rows of a panel, which lie at ``rows`` in it.

    Each thing that is known of them is computed once, when first asked for.
    """

    def __init__(
        self, values: Array, rule: FactorRule, rows: Array, start: int = 0
    ) -> None:
        self.values = values
        self.rule = rule
        self.rows = rows
        self.start = start
        self.stop = start + len(values)
        # What all segments of a panel share. The whole one has no number of factors yet.
        self.n_pooled = 0
        self._will_be_cut = False
        self._running: RunningMoments | None = None
        n_kept = int(np.clip(1.7 * np.prod(values.shape), 2**20, 2**23))
        self._latest = LatestSums(n_kept)
        self._known: dict[Hashable, Any] = {}
        self._extractions: dict[FactorRule, Extraction | None] = {}

    @classmethod
    def of(
        cls,
        values: Array,
        rule: FactorRule,
        usable: Usable | None = None,
        will_be_cut: bool = False,
    ) -> "Segment":
        """Return all the ``usable`` rows of a panel, whose factors must exist."""
        rows, moments = usable or Usable.of(values, rule)
        whole = cls(select_rows(values, rows), rule, rows)
        whole._known["moments"] = moments
        whole._will_be_cut = will_be_cut
        if will_be_cut and len(moments.varying) and not rule.is_passthrough:
            whole._running = RunningMoments.of(whole.values, moments)
        if not whole.extract(rule):
            raise NoVariationError(
                "X has nothing to extract factors from: it needs a column that is not "
                "constant, and at least 2 usable rows."
            )
        return whole

    def __len__(self) -> int:
        return self.stop - self.start

    def once(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Return what is known under ``key``, computing it the first time."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def forget(self) -> None:
        """Free the parts and the tests that a search has left. The factors stay."""
        self._known = {"moments": self.moments}

    def part(self, start: int, stop: int) -> "Segment":
        """Return rows ``start:stop`` of the whole segment."""
        if (start, stop) == (0, len(self)):
            return self
        return self.once((start, stop), lambda: self._cut(start, stop))

    def without_steps(self, rows: list[int]) -> "Segment":
        """Return the segment with the regimes between these ``rows`` each centred."""

        def recentred() -> Segment:
            values = without_steps(self.values, rows)
            return self._like(values, self.rule, self.rows, at=self.start)

        return self.once(("steps", *rows), recentred) if rows else self

    def elsewhere(self, values: Array, rows: Array) -> "Segment":
        """Return any ``rows`` of the panel ``values`` as a segment like its parts."""
        return self._like(select_rows(values, rows), self.rule, rows, at=0)

    @property
    def extraction(self) -> Extraction:
        """Return the factors of the whole segment, by its own rule."""
        found = self.extract(self.rule)
        assert found is not None
        return found

    @property
    def counting_rule(self) -> FactorRule:
        """Return a rule with a criterion, even if its own fixes the number of factors."""
        if self.rule.n_factors in criteria.CRITERIA:
            return self.rule
        most = max(self.rule.max_factors, self.n_pooled or self.extraction.n_factors)
        return replace(self.rule, n_factors="auto", max_factors=most, is_named=False)

    @property
    def own_factors(self) -> Extraction | None:
        """Return the factors that a criterion finds in these rows, unless they are flat."""
        rule = self.counting_rule
        found = self.extract(rule)
        return found.strong() if found and not rule.is_named else found

    @property
    def moments(self) -> Moments:
        """Return the count, mean and variance of each column."""
        return self._known.get("moments") or self._moments()[0]

    def extract(self, rule: FactorRule) -> Extraction | None:
        """Return the factors that a rule finds, or None if the rows are flat."""
        if rule not in self._extractions:
            self._extractions[rule] = self._derive(rule) or self._extract_afresh(rule)
        return self._extractions[rule]

    def _extract_afresh(self, rule: FactorRule) -> Extraction | None:
        moments, correlations = self._moments()
        return extract_factors(
            self.values,
            rule,
            moments=moments,
            correlations=correlations,
            depth=lambda n: max(n + criteria.MOST_WEAK, self.n_pooled),
        )

    def all_series(self, rule: FactorRule) -> Extraction | None:
        """Return a narrow panel's series as factors, unless the caller chose the factors.

        Each is so large a part of the panel that a change in one alone should count. The
        ``rule``'s factors fill the gaps, if few rows have any.
        """
        columns = self.moments.varying
        if rule.is_named or rule.is_passthrough or not 0 < len(columns) <= NARROW_WIDTH:
            return None

        def pass_through() -> Extraction | None:
            n_complete = np.sum(observed_per_row(self.values, columns) == len(columns))
            found = self.extract(rule)
            if not found or n_complete < MOSTLY_COMPLETE * len(self):
                return None
            cells = found.filled(slice(None))
            as_given = replace(rule, n_factors="passthrough")
            return extract_factors(cells, as_given, column_moments(cells))

        return self.once("all series", pass_through)

    def count(self, max_factors: int, rho: float) -> int:
        """Count the factors from eigenvalues alone, with means in the gaps.

        The noise's autocorrelation ``rho`` is taken out, or it would pass for factors.
        """
        moments, correlations = self._moments()
        if len(moments.varying) == 0:
            return 0
        panel = moments.standardize(self.values)
        has_gaps = moments.has_gaps(len(self))
        is_white = rho < 0.2  # less fools no criterion

        def read(rows: slice, columns: slice) -> Array:
            block = panel.read(rows, columns)
            block = np.where(np.isnan(block), 0.0, block) if has_gaps else block
            if is_white:
                return block
            first = block[:1] * np.sqrt(1 - rho**2)
            return np.vstack([first, block[1:] - rho * block[:-1]])

        count = partial(criteria.count_strictly, max_factors=max_factors)
        known = correlations if is_white else None
        gram = None if known is None else len(self) * known
        spectrum = leading_spectrum(
            read, panel.shape, n_values=max_factors + 1, count=count, gram=gram
        )
        return count(spectrum)

    def residuals(self, rule: FactorRule, n_factors: int) -> list[Residuals]:
        """Return the residuals of ``n_factors`` factors, then of any weak ones as well.

        A change can hide from either: in factors left out, or by becoming a factor. There
        are none if the factors leave nothing.
        """
        if rule.is_passthrough or not (found := self.extract(rule)):
            return []
        most = min(found.directions.shape[1], found.spectrum.rank - 1)
        n_factors = criteria.candidate_limit(min(n_factors, most), found.spectrum.shape)
        n_weak = criteria.count_weak_factors(found.spectrum, n_factors)
        n_all = min(n_factors + n_weak, most)
        # Weak factors are the sign that the residuals are correlated. Allowing for that
        # costs the square of the series for each row.
        is_correlated = n_all > n_factors and found.spectrum.shape[1] <= 400
        sizes = sorted({n_factors, n_all}) if n_factors > 0 else []

        def of(size: int) -> Residuals:
            return self.residuals_of(found.leading(size), is_correlated)

        # The rule matters only where its factors filled the gaps.
        filled_by = rule if found.has_gaps else None
        return [
            self.once((filled_by, is_correlated, size), partial(of, size))
            for size in sizes
        ]

    def residuals_of(self, found: Extraction, is_correlated: bool = False) -> Residuals:
        """Return what these factors of the segment leave."""
        return Residuals.of(found, is_correlated, self._latest)

    def factors_of_panel(self, values: Array) -> Array:
        """Return the factors of every row of the panel, usable or not."""
        found = self.extraction
        is_known = len(self) == len(values) and not found.has_gaps
        return found.factors if is_known else found.model.factors(values)

    def _moments(self) -> tuple[Moments, Array | None]:
        """Return the moments, and the correlations if running sums give them."""
        known = self._running and self._running.between(self.start, self.stop)
        moments, correlations = known or (None, None)
        own = self.once("moments", lambda: moments or column_moments(self.values))
        return own, correlations

    def _derive(self, rule: FactorRule) -> Extraction | None:
        """Take the factors from a decomposition that was made for another rule."""
        for other, found in self._extractions.items():
            is_given = other.is_passthrough or rule.is_passthrough
            # With gaps, EM gives other directions for another number of factors.
            if not found or found.has_gaps or is_given:
                continue
            n_values = len(found.spectrum.eigenvalues)
            if rule.n_eigenvalues > n_values < min(found.spectrum.shape):
                continue
            if (n_found := rule.count(found.spectrum)) <= found.directions.shape[1]:
                return replace(found.leading(max(n_found, 1)), n_found=n_found)
        return None

    def _cut(self, start: int, stop: int) -> "Segment":
        rule = self.rule
        found = self.extraction
        values = select_rows(self.values, np.arange(start, stop))
        if found.has_gaps:
            # A criterion takes filled gaps for data, and can count more factors than a
            # sparse row has series. Such rows would seem to lack a factor.
            count = partial(observed_per_row, self.values, found.moments.varying)
            cells = self.once("cells", count)
            most = max(int(cells[start:stop].min()) // 2, found.n_factors)
            most = min(rule.max_factors, most)
            rule = replace(rule, max_factors=most, is_rough=self._will_be_cut)
        part = self._like(values, rule, rows=self.rows[start:stop], at=start)
        part._running = self._running
        return part

    def _like(self, values: Array, rule: FactorRule, rows: Array, at: int) -> "Segment":
        other = Segment(values=values, rule=rule, rows=rows, start=at)
        other.n_pooled = self.n_pooled or self.extraction.n_factors
        other._latest = self._latest
        return other
