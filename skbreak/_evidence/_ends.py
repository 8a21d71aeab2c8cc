"""Breaks near an end: among the trimmed rows, or too near for the tests of a search."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._calibration import (
    MAX_DRAWS,
    DrawPlan,
    Outcome,
    block_length,
    draws_needed,
    make_draws,
    sequence_sampler,
)
from .._factors import Array, even_factors
from .._statistics import (
    FEWEST_UNITS,
    agreements,
    as_stack,
    block_moments,
    innovations,
    largest_agreement,
    largest_likelihood_ratio,
    likelihood_ratio_path,
    loading_path,
    whiten,
)
from ._examiner import Examiner
from ._loading_test import END_TEST, middle_date
from ._penalty import break_penalty
from ._test import Break

# At each end, for the loadings and for the factors: 4% in all.
_LOADING_LEVEL, _FACTOR_LEVEL, _DRAWS = 0.015, 0.005, 399
# Once the full sample has rejected at this level, a date that the information criterion
# would accept with this margin is named untested: shuffles cannot judge a few wild rows.
_LAX_LEVEL, _MARGIN = 0.05, 30
# Rows are gathered into units, so that the cost does not grow with the sample: at most
# this many in the trimmed rows, and this many in all.
_UNITS_TRIMMED, _UNITS_IN_ALL = 40, 400
# Rows that stay together in a shuffle, for what serial dependence the VAR leaves.
_BLOCK_ROWS = 4
# A date is plausible within this much of the best: the 95% point, doubled since the
# short side of it is barely estimated.
_PLAUSIBLE = 15
# The loading test has too few blocks to see an outer regime of under this share of the
# rows. There the test of that end may report the break, with this share of alpha.
_SHORT_SHARE, _SHARE_OF_ALPHA = 0.15, 0.05


class Unreached(NamedTuple):
    """A likely break that leaves a regime of only ``n_rows`` rows."""

    position: int
    n_rows: int
    plausible: tuple[int, ...] = ()  # other dates that the data allow
    is_tested: bool = True


def beyond_the_ends(examiner: Examiner, breaks: list[Break]) -> list[Unreached]:
    """Test the trimmed rows at each end against the rest of their regime."""
    return examine_ends(examiner, breaks, None)[1]


def examine_ends(
    examiner: Examiner, breaks: list[Break], alpha: float | None
) -> tuple[list[Break], list[Unreached]]:
    """Return the breaks that the ends show within reach, given ``alpha``, and beyond it.

    One within reach takes the place of any of ``breaks`` that is too close to it.
    """
    # With so few draws that no test can reject, the caller has asked for dates alone.
    if examiner.method.plan.n_draws < draws_needed(_LAX_LEVEL):
        return [], []
    edges = examiner.sample.edges([found.position for found in breaks])
    look = cache(partial(_Look, examiner))
    missed: list[Break] = []
    unreached = []
    for is_last, (end, *inner) in ((False, edges[:3]), (True, edges[:-4:-1])):
        # A short outer regime may be no more than the shadow of a break within it.
        is_short = abs(inner[0] - end) < 2 * examiner.min_size
        others = inner[::-1] if is_short else inner[:1]
        hidden = (look(*sorted([end, other])).at_end(is_last) for other in others)
        if found := next(filter(None, hidden), None):
            unreached.append(found)
            continue
        if not alpha:
            continue
        level, late = _SHARE_OF_ALPHA * alpha, None
        # sup-LR dates a change in the loadings badly, so look across a break of its own.
        if breaks and breaks[-is_last].test == examiner.whole.name:
            across = look(*sorted([end, inner[1]]))
            late = across.missed(is_last, alpha / 2)
            # Unless it is the same break, it needs the evidence of a new one.
            if late and abs(late.position - inner[0]) >= examiner.min_size:
                late = across.missed(is_last, level)
        if late := late or look(*sorted([end, inner[0]])).missed(is_last, level):
            missed.append(late)
    return missed, unreached


class _Test(NamedTuple):
    scan: Callable[[Array], Array]
    level: float | None  # None needs no test
    block: int
    path: Callable[[tuple[int, int]], Array]  # of a break at 0..T, sharpest in a range


class _Look:
    """The tests of one stretch's trimmed rows."""

    def __init__(self, examiner: Examiner, start: int, stop: int) -> None:
        self.reach, self.seed = examiner.min_size - 1, examiner.method.plan.seed
        self.tests: list[_Test] = []
        self.on_loadings: _Test | None = None
        if not (found := examiner.extract(start, stop)):
            return
        self.rows, n_rows = start + found.rows, len(found.rows)
        self.unit = max(-(-self.reach // _UNITS_TRIMMED), -(-n_rows // _UNITS_IN_ALL))
        self.n_units = n_rows // self.unit
        self.length = min(self.reach // self.unit, self.n_units // 2)
        if self.length < FEWEST_UNITS:
            return
        self.edges = np.linspace(0, n_rows, self.n_units + 1).round().astype(np.intp)
        if levels := examiner.residuals(start, stop)[1]:
            scan = partial(largest_agreement, agreements(levels[0], self.edges))
            # A few rows betray themselves by their misfit, which weights would hide.
            path = partial(loading_path, levels[0].unweighted(), 0, n_rows)
            self.on_loadings = _Test(scan, _LOADING_LEVEL, 1, path)
            self.tests.append(self.on_loadings)
        factors = even_factors(examiner.sample.values[start:stop], found)
        outcomes = examiner.whole.outcomes.values()
        factors, striking = whiten(factors, center=True), np.inf
        if any(outcome.rejects(_LAX_LEVEL) for outcome in outcomes):
            striking = break_penalty(factors, examiner.whole.n_series, False) + _MARGIN
        self.tests += self._on_factors(factors, striking)

    def at_end(self, is_last: bool) -> Unreached | None:
        """Return the break that a test finds at one end, if it lies out of reach."""
        for scan, level, block, path in self.tests:
            step, n_rows = -1 if is_last else 1, len(self.rows)
            if level and not self._rejection(scan, level, block, step, self.length):
                continue
            # Look past the trimmed rows too, in case the change began before them.
            depth = min(2 * self.reach, n_rows - 2)
            focus = (n_rows - depth, n_rows - 2) if is_last else (2, depth)
            whole = path(focus)[::step]
            evidence = whole[2 : depth + 1]
            if not level and evidence.max() < whole.max():  # it is at the other end
                continue
            length = 2 + middle_date(evidence)
            others = 2 + np.flatnonzero(evidence >= evidence.max() - _PLAUSIBLE)
            # Loadings that drift reject too, but leave every date plausible.
            if length <= self.reach and len(others) <= max(self.reach, FEWEST_UNITS**2):
                plausible = np.sort(self.rows[step * others[others != length]])
                return Unreached(
                    int(self.rows[step * length]), length, tuple(plausible), bool(level)
                )
        return None

    def missed(self, is_last: bool, level: float) -> Break | None:
        """Return a change in the loadings that leaves a short but allowed outer regime."""
        if not (test := self.on_loadings):
            return None
        step, n_rows = -1 if is_last else 1, len(self.rows)
        depth = max(2 * self.reach, int(_SHORT_SHARE * n_rows))
        # Both ends may have one, with room for a regime between.
        depth = min(depth, (n_rows - self.reach - 1) // 2)

        if depth <= self.reach:
            return None
        outcome = self._rejection(test.scan, level, 1, step, depth // self.unit)
        if not outcome:
            return None
        whole = test.path((n_rows - depth, n_rows - 2) if is_last else (2, depth))
        length = 2 + middle_date(whole[::step][2:-2])
        if not self.reach < length <= depth:
            return None
        position = int(self.rows[step * length])
        return Break(position, outcome.statistic, 2 * outcome.pvalue, END_TEST)

    def _rejection(
        self,
        scan: Callable[[Array], Array],
        level: float,
        block: int,
        step: int,
        length: int,
    ) -> Outcome | None:
        observed = float(scan(np.arange(self.n_units)[::step][None, :length])[0])
        sampler = sequence_sampler(scan, self.n_units, block, length)
        plan = DrawPlan(min(max(_DRAWS, draws_needed(level)), MAX_DRAWS), self.seed)
        outcome = Outcome(observed, make_draws(sampler, plan, (observed, level))[:, 0])
        return outcome if outcome.rejects(level) else None

    def _units(self, n_rows: int) -> int:
        return int(np.clip(-(-n_rows // self.unit), 1, self.n_units // FEWEST_UNITS))

    def _on_factors(self, factors: Array, striking: float) -> Iterator[_Test]:
        size = factors.shape[1]
        # Not so far out that a covariance would rest on a handful of rows.
        first = 2 * size + 4
        fewest = -(-first // self.unit)
        if fewest > self.length:
            return
        path = likelihood_ratio_path(as_stack(factors), first, False)[0]
        path = np.pad(path, first, constant_values=-np.inf)
        shocks = whiten(innovations(factors)[0], center=False)
        moments = block_moments(as_stack(shocks), self.edges)
        lengths = np.diff(self.edges).astype(float)
        scan = partial(largest_likelihood_ratio, moments, lengths, fewest)
        block = max(_BLOCK_ROWS, block_length(shocks, np.array([path.argmax()])))
        yield _Test(scan, _FACTOR_LEVEL, self._units(block), lambda _: path)
        if path.max() > striking:
            yield _Test(scan, None, 1, lambda _: path)
