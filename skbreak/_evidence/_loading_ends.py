"""The loading test's look at the trimmed rows, which are too few for its statistic."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._calibration import (
    USUAL_LEVEL,
    DrawPlan,
    Outcome,
    draws_needed,
    make_draws,
    sequence_sampler,
)
from .._statistics import (
    FEWEST_UNITS,
    agreements,
    even_edges,
    largest_agreement,
    loading_path,
)
from ._examiner import Examiner
from ._loading_test import middle_date

# At each end.
_LEVEL, _DRAWS = 0.02, 399
# Rows are gathered into units, so that the cost does not grow with the sample: at most
# this many in the trimmed rows, and this many in all.
_UNITS_TRIMMED, _UNITS_IN_ALL = 40, 400
# A date is plausible within this much of the best: the 95% point, doubled since the
# short side of it is barely estimated.
_PLAUSIBLE = 15


class ShortRegime(NamedTuple):
    """A likely break that leaves a regime of only ``n_rows`` rows, too few to report it."""

    position: int
    n_rows: int
    plausible: tuple[int, ...] = ()  # other dates that the data allow


def short_outer_regimes(examiner: Examiner, positions: list[int]) -> list[ShortRegime]:
    """Test the trimmed rows at each end against the rest of their regime."""
    # With so few draws, the caller has asked for dates alone.
    if examiner.method.plan.n_draws < draws_needed(USUAL_LEVEL):
        return []
    edges = examiner.sample.edges(positions)
    regime = cache(partial(_OuterRegime, examiner))
    found = regime(*edges[:2]).short_end(1), regime(*edges[-2:]).short_end(-1)
    return [short for short in found if short]


class _OuterRegime:
    """A regime at an end of the sample, and how alike the loadings of its rows are."""

    def __init__(self, examiner: Examiner, start: int, stop: int) -> None:
        self.reach, self.seed = examiner.min_size - 1, examiner.method.plan.seed
        self.rows, levels = examiner.residuals(start, stop)
        n_rows = len(self.rows)
        unit = max(-(-self.reach // _UNITS_TRIMMED), -(-n_rows // _UNITS_IN_ALL), 1)
        self.n_units = n_rows // unit
        self.length = min(self.reach // unit, self.n_units // 2) if levels else 0
        if self.length >= FEWEST_UNITS:
            self.residuals = levels[0].prewhitened
            products = agreements(self.residuals, even_edges(n_rows, self.n_units))
            self.scan = partial(largest_agreement, products)

    def short_end(self, step: int) -> ShortRegime | None:
        """Look inwards from the first row, or with ``step=-1`` from the last."""
        if self.length < FEWEST_UNITS or not self._rejects(step):
            return None
        # Look past the trimmed rows too, in case the change began before them.
        n_rows = len(self.rows)
        depth = min(2 * self.reach, n_rows - 2)
        focus = (2, depth) if step > 0 else (n_rows - depth, n_rows - 2)
        # A few rows betray themselves by their misfit, which weights would hide.
        evidence = loading_path(self.residuals.unweighted(), focus)[::step][
            2 : depth + 1
        ]
        length = 2 + middle_date(evidence)
        others = 2 + np.flatnonzero(evidence >= evidence.max() - _PLAUSIBLE)
        # Loadings that drift reject too, but leave every date plausible.
        if length > self.reach or len(others) > max(self.reach, FEWEST_UNITS**2):
            return None
        plausible = np.sort(self.rows[step * others[others != length]])
        return ShortRegime(int(self.rows[step * length]), length, tuple(plausible))

    def _rejects(self, step: int) -> bool:
        observed = self.scan(np.arange(self.n_units)[::step][None, : self.length])[0]
        draws = make_draws(
            sequence_sampler(self.scan, self.n_units, self.length),
            DrawPlan(_DRAWS, self.seed),
            lambda draws: Outcome(observed, draws).exceeds(_LEVEL, _DRAWS),
        )
        return Outcome(observed, draws).rejects(_LEVEL)
