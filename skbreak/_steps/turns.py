"""Steady trends, and the rows at which they turn.

A staircase looks like a trend, and a trend like a staircase. So two descriptions compete: one
has only steps, and the other a slope, its turns, and steps. Each takes the terms that lower
its sum of squares by more than chance would, and the cheaper description wins.

The sums run over the principal components of the series' moves, each in units of its own
long-run variance. A term's gain is then chi-squared, however the series move together.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._arrays import TINY, Array, Pair, even_edges, sum_groups
from .._timeseries import persistence, robust_deviation
from .plain import SHORTEST_REGIME, TURN, PlainStep

# A term may be chance with this probability at one date, which allows for the choice of
# dates.
_LEVEL = 1e-4
# A turn is plain if its gain would be this large in a quarter of the components.
_PLAIN_GAIN = 15
# Turns that lie closer than this share of the rows would only follow a drift.
_TURNS_APART = 0.15
_MOST_TERMS = 12
# Terms are chosen on the means of at most so many blocks, and then dated on the rows.
_MOST_BLOCKS = 300
# The dates within this much of the best gain are a turn's interval.
_DATE_LIMIT = 7.35


class Course(NamedTuple):
    """A line with steps and turns at these rows. Without a slope it has only steps."""

    has_slope: bool
    steps: tuple[int, ...] = ()
    turns: tuple[int, ...] = ()

    def design(self, times: Array) -> Array:
        """Return its regressors: the slope and the turns first, then the levels."""
        time = (times - times[0]) / (times[-1] - times[0])
        rows = np.arange(len(times))
        slopes = [time] * self.has_slope
        turns = [np.maximum(time - time[row], 0) for row in self.turns]
        levels = [rows >= row for row in (0, *self.steps)]
        return np.column_stack([*slopes, *turns, *levels]).astype(float)

    def corners(self, n_rows: int) -> Array:
        """Return the rows between which it runs straight."""
        before_steps = [row - 1 for row in self.steps]
        return np.unique([0, *self.turns, *before_steps, *self.steps, n_rows - 1])

    def plus(self, kind: str, row: int) -> "Course":
        """Return it with one more of its ``"steps"`` or ``"turns"``."""
        return self._with(kind, sorted({*getattr(self, kind), row}))

    def minus(self, kind: str, row: int) -> "Course":
        """Return it with one fewer."""
        return self._with(kind, [k for k in getattr(self, kind) if k != row])

    @property
    def terms(self) -> list[tuple[str, int]]:
        """Return the kind and the row of each step and turn."""
        return [(kind, k) for kind in ("turns", "steps") for k in getattr(self, kind)]

    def _with(self, kind: str, rows: list[int]) -> "Course":
        if kind == "steps":
            return self._replace(steps=tuple(rows))
        return self._replace(turns=tuple(rows))


def find_course(
    cells: Array, times: Array, weights: Array, jumps: list[int]
) -> tuple[Course, list[PlainStep]]:
    """Describe series without gaps, which have these ``jumps``. The turns come too."""
    components = _components(cells, weights)
    edges = even_edges(len(cells), min(len(cells), _MOST_BLOCKS))
    fit = _Fit(components, times, weights).in_blocks(edges)
    steps = tuple(np.unique(edges.searchsorted(jumps, side="right") - 1).tolist())
    level = fit.select(Course(has_slope=False, steps=steps))
    sloped = fit.select(Course(has_slope=True, steps=steps))
    # Slow noise shows only in what is left, and must not pass for a term.
    left = np.minimum(*map(fit.long_run_deviations, (level, sloped)))
    deviations = np.maximum(left, 1)
    cautious = replace(fit, components=fit.components / deviations)
    level = cautious.prune(level)
    best = cautious.prune(sloped)
    # Many steps make the noise seem slow, so a slope must also win by what is left alone.
    even = replace(fit, components=fit.components / left)
    if any(each.cost(level) <= each.cost(best) for each in (cautious, even)):
        return level, []
    steps = tuple(edges[list(best.steps)].tolist())
    turns = tuple(edges[list(best.turns)].tolist())
    fit = _Fit(components / deviations, times, weights)
    best = Course(has_slope=True, steps=steps, turns=turns)
    best = fit.redate(best, best.terms)
    return best, [fit.turn(best, row) for row in best.turns]


def _components(cells: Array, weights: Array) -> Array:
    """Return them in units of a long-run deviation that no trend or step affects."""
    moves = np.diff(cells, axis=0) * np.sqrt(weights[1:, None])
    moves -= moves.mean(axis=0)
    scale = moves.std(axis=0) + TINY * np.abs(cells).max(axis=0)
    variances, axes = np.linalg.eigh((moves / scale).T @ (moves / scale))
    components = cells / scale @ axes[:, variances > 1e-8 * variances[-1]]

    def half_variance(lag: int) -> Array:
        moves = components[lag:] - components[:-lag]
        moves -= np.median(moves, axis=0)
        moves *= np.sqrt(np.minimum(weights[lag:], weights[:-lag]))[:, None]
        return np.maximum(robust_deviation(moves), moves.std(axis=0) / 3) ** 2 / 2

    variance = half_variance(max(len(cells) // 40, 5)) + TINY
    rho = np.clip(1 - half_variance(1) / variance, 0, 0.99)
    return components / np.sqrt(variance * (1 + rho) / (1 - rho))


@dataclass(frozen=True)
class _Fit:
    """Weighted least squares of the components on any course."""

    components: Array
    times: Array
    weights: Array
    room: int = SHORTEST_REGIME  # from a term to an end, and to the next of its kind

    def in_blocks(self, edges: Array) -> "_Fit":
        """Return the fit to the means of blocks of rows."""
        weights = self.weights[:, None]
        totals = sum_groups(weights, edges)
        return _Fit(
            components=sum_groups(weights * self.components, edges) / totals,
            times=(sum_groups(weights * self.times[:, None], edges) / totals)[:, 0],
            weights=totals[:, 0],
            room=max(round(SHORTEST_REGIME * len(totals) / len(weights)), 2),
        )

    def select(self, course: Course) -> Course:
        """Add the best term while it pays, and then drop those that no longer do."""
        kinds = ["steps", "turns"] if course.has_slope else ["steps"]
        for _ in range(_MOST_TERMS):
            options = {kind: self.gains(course, kind) for kind in kinds}
            profits = {kind: options[kind].max() - self.price(kind) for kind in kinds}
            kind = max(kinds, key=profits.__getitem__)
            if profits[kind] <= 0:
                break
            course = course.plus(kind, int(options[kind].argmax()))
            # A step's date hardly depends on the other terms.
            course = self.redate(course, [("turns", row) for row in course.turns])
        course = self.prune(course)
        return self.redate(course, course.terms)

    def prune(self, course: Course) -> Course:
        """Drop the terms that do not pay, the worst first."""
        while True:
            smaller = [course.minus(kind, row) for kind, row in course.terms]
            if (best := min([course, *smaller], key=self.cost)) is course:
                return course
            course = best

    def price(self, kind: str) -> float:
        """Return the gain that a term must have."""
        size = self.components.shape[1]
        by_chance = float(chdtri(size, _LEVEL))
        return max(by_chance, _PLAIN_GAIN * size / 4) if kind == "turns" else by_chance

    def cost(self, course: Course) -> float:
        """Return the sum of squares and the price of the terms. A slope costs as a step."""
        prices = sum(self.price(kind) for kind, _ in course.terms)
        prices += course.has_slope * self.price("steps")
        return float(np.sum(self._project(course)[0] ** 2) + prices)

    def gains(self, course: Course, kind: str) -> Array:
        """Return the fall in the sum of squares from one more term, at each row."""
        errors, basis = self._project(course)
        roots = np.sqrt(self.weights)[:, None]
        weights = self.weights[:, None]
        if kind == "steps":
            products = _tail_sums(roots * errors)
            known = _tail_sums(roots * basis)
            squares = _tail_sums(weights)
        else:
            # Measured from the end, the sums near it keep their digits.
            time = ((self.times - self.times[-1]) / np.ptp(self.times))[:, None]
            products = _ramp_sums(roots * errors, time)
            known = _ramp_sums(roots * basis, time)
            squares = _ramp_sums(weights * time, time)
            squares -= time * _ramp_sums(weights, time)
        left = squares[:, 0] - np.sum(known**2, axis=1)
        gains = np.sum(products**2, axis=1) / np.maximum(left, TINY)
        gains[left <= 1e-9 * squares[:, 0]] = 0.0
        gains[: self.room] = gains[len(gains) - self.room + 1 :] = 0.0
        apart = self.room if kind == "steps" else int(_TURNS_APART * len(gains))
        for row in getattr(course, kind):
            gains[max(row - apart + 1, 0) : row + apart] = 0.0
        return gains

    def long_run_deviations(self, course: Course) -> Array:
        """Return those of what a course leaves."""
        errors = self._project(course)[0]
        rho = persistence(errors, most=0.99)
        return np.sqrt(errors.var(axis=0) * (1 + rho) / (1 - rho) + TINY)

    def turn(self, course: Course, row: int) -> PlainStep:
        """Return the evidence for one of a course's turns."""
        gains = self.gains(course.minus("turns", row), "turns")
        size = self.components.shape[1]
        plausible = np.flatnonzero(gains >= gains[row] - _DATE_LIMIT)
        shown = np.union1d(even_edges(len(gains) - 1, n_groups=200), row)
        # The gains at neighbouring dates are so alike that they count as this many tests.
        n_dates = 0.01 / _LEVEL
        return PlainStep(
            name=TURN,
            position=row,
            first=int(plausible[0]),
            last=int(plausible[-1]),
            statistic=float(gains[row]),
            pvalue=float(n_dates * chdtrc(size, gains[row])),
            rows=shown,
            path=gains[shown],
            draws=chdtri(size, np.arange(1, 200) / 200 / n_dates),
        )

    def redate(self, course: Course, terms: list[tuple[str, int]]) -> Course:
        """Move each of these terms to its best date, given the others."""
        for kind, row in terms:
            others = course.minus(kind, row)
            if (gains := self.gains(others, kind)).any():
                course = others.plus(kind, int(gains.argmax()))
        return course

    def _project(self, course: Course) -> Pair:
        """Return the weighted errors, and an orthonormal basis of the weighted design."""
        roots = np.sqrt(self.weights)[:, None]
        basis = np.linalg.qr(roots * course.design(self.times))[0]
        weighted = roots * self.components
        return weighted - basis @ (basis.T @ weighted), basis


def _tail_sums(values: Array) -> Array:
    """Return the products of the columns with a step at each row."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def _ramp_sums(values: Array, time: Array) -> Array:
    """Return their products with a turn at each row."""
    return _tail_sums(values * time) - time * _tail_sums(values)
