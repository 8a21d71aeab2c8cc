"""The step "trend": a steady trend is taken out, and so are its turns.

`_steps.turns` tells whether the panel has a slope, and where it steps or turns. Each series
is then regressed on all of those, so that no step bends its slope. Only the slope and the
turns are subtracted: the steps stay for the tests to find, and the turns are reported as
breaks.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._arrays import TINY, Array, Pair, block_slices, column_medians, even_edges
from .._factors.moments import column_moments
from .._records import stored
from .._steps.plain import PlainStep, Shifts
from .._steps.turns import Course, find_course
from .._timeseries import persistence, robust_deviation
from .base import Rows, Series

# A quarter of the series must owe this share of their variance to a trend. Less is drift.
# A line with many steps and turns follows any drift, so it must explain more.
_LEAST_SHARE = 0.1
# A series' trend is left in if it lowers the squares by less than so many long-run variances.
_LEAST_GAIN = 4
# A turn takes a quarter of the series this many deviations from their old lines.
_LEAST_TURN = 1.0


@stored
class Trend(NamedTuple):
    """Lines that change their slopes at the ``knots``, starting at the first row."""

    columns: Array
    knots: Array
    slopes: Array  # what each knot adds, for each series
    means: Array  # of the lines over the fitted rows, which the series keep
    turns: list[PlainStep]
    flat: Array  # the series whose own slope does not show

    @classmethod
    def fit(cls, series: Series) -> "Trend | None":
        """Take the series that follow a line, if the panel has a slope."""
        columns = series.moments.varying
        times = series.rows.times
        if "difference" in series.allowed:
            columns = np.setdiff1d(columns, series.wandering)
        if len(columns) == 0:
            return None
        most = min(len(times) // 4, 64)
        cells = series.read(series.some_of(columns, most, n_cells=2**19))
        if not _may_trend(cells):
            return None
        cells = np.column_stack([_bridged(column) for column in cells.T])
        weights = _row_weights(cells)
        course, turns = find_course(cells, times, weights, series.jumps)
        if not course.has_slope:
            return None
        found = _regress(series, columns, course, weights)
        while turns:
            shifts = [
                _shifts(found, series, columns, course, which=i + 1)
                for i in range(len(turns))
            ]
            sizes = [np.nanquantile(np.abs(each.sizes), 0.75) for each in shifts]
            if min(sizes) >= _LEAST_TURN:
                turns = [
                    turn._replace(shifts=each)
                    for turn, each in zip(turns, shifts, strict=True)
                ]
                break
            course = course.minus("turns", turns.pop(int(np.argmin(sizes))).position)
            found = _regress(series, columns, course, weights)
        # The series that wander count as trending.
        shares = np.ones(len(series.moments.varying))
        shares[: len(columns)] = np.where(found.are_swings, 0.0, found.shares)
        if np.quantile(shares, 0.75) < _LEAST_SHARE * np.sqrt(1 + len(course.terms)):
            return None
        is_taken = found.gains > _LEAST_GAIN
        knots = times[[0, *course.turns]]
        if not is_taken.any():
            return None
        slopes = found.slopes[:, is_taken]
        means = _ramps(times, knots).mean(axis=0) @ slopes
        return cls(
            columns=columns[is_taken],
            knots=knots,
            slopes=slopes,
            means=means,
            turns=turns,
            flat=columns[~is_taken],
        )

    def with_flat_lines(self) -> "Trend":
        """Return it with a line of no slope for each of the ``flat`` series."""
        return self._replace(
            columns=np.append(self.columns, self.flat),
            slopes=np.pad(self.slopes, [(0, 0), (0, len(self.flat))]),
            means=np.pad(self.means, (0, len(self.flat))),
            flat=self.flat[:0],
        )

    @property
    def done(self) -> Array:
        return np.ones(len(self.columns), dtype=bool)

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Trend"]:
        return cells - _ramps(rows.times, self.knots) @ self.slopes + self.means, self


class _Regressions(NamedTuple):
    """Each series' regression on a course."""

    slopes: Array
    errors: Array  # of the slopes
    deviations: Array  # of what is left
    shares: Array  # of the variance, that the slopes explain
    gains: Array  # their fall in the squares, in long-run variances
    are_swings: Array


def _ramps(times: Array, knots: Array) -> Array:
    """Return the time since each knot. The first line also runs back before the first row."""
    ramps = times[:, None] - knots
    ramps[:, 1:] = np.maximum(ramps[:, 1:], 0)
    return ramps


def _may_trend(cells: Array, n_parts: int = 6) -> bool:
    """Tell cheaply whether the parts of the sample lie at different levels."""
    parts = np.split(cells, even_edges(len(cells), n_parts)[1:-1])
    means = np.array([column_moments(part).means for part in parts])
    between = means.var(axis=0)
    total = column_moments(cells).variances
    return bool(np.quantile(between / (total + TINY**3), 0.75) > _LEAST_SHARE * 0.8)


def _bridged(column: Array) -> Array:
    rows = np.flatnonzero(~np.isnan(column))
    return np.interp(np.arange(len(column)), rows, column[rows])


def _row_weights(cells: Array, reach: int = 8) -> Array:
    """Weigh down wild and turbulent rows, which would pull a line towards themselves."""
    moves = np.diff(cells, axis=0, prepend=cells[1:2])
    moves -= column_medians(moves)
    scale = np.maximum(robust_deviation(moves), moves.std(axis=0) / 10) + TINY**3
    squares = uniform_filter1d(np.mean((moves / scale) ** 2, axis=1), 2 * reach + 1)
    usual = 1.5 * np.quantile(squares, 0.5) + TINY
    return usual / np.maximum(squares, usual)


def _regress(
    series: Series, columns: Array, course: Course, weights: Array
) -> _Regressions:
    times = series.rows.times
    n_slopes = 1 + len(course.turns)
    design = course.design(times)
    corners = design[course.corners(len(times))]
    parts = []
    for part in block_slices(len(columns), len(times), fits_cache=True):
        cells = series.read(columns[part]) - series.moments.means[columns[part]]
        is_known = ~np.isnan(cells)
        coefficients, inverses = _least_squares(design, cells, weights)
        left = np.nan_to_num(cells - design @ coefficients) * np.sqrt(weights)[:, None]
        counts = is_known.sum(axis=0)
        variances = np.sum(left**2, axis=0) / (counts - design.shape[1]).clip(1)
        variances += TINY * series.moments.variances[columns[part]]
        rho = persistence(left, most=0.99)
        long_run = variances * (1 + rho) / (1 - rho)
        slopes = coefficients[:n_slopes]
        # What the steps could explain as well is not owed to the slopes.
        levels = design[:, n_slopes:]
        flat = cells - levels @ _least_squares(levels, cells, weights)[0]
        without_slopes = weights @ np.nan_to_num(flat) ** 2
        explained = (without_slopes - np.sum(left**2, axis=0)) / counts
        errors = np.sqrt(np.einsum("nii->in", inverses)[:n_slopes] * long_run)
        parts.append(
            _Regressions(
                slopes=slopes / np.ptp(times),
                errors=errors / np.ptp(times),
                deviations=np.sqrt(variances),
                shares=explained / (explained + variances),
                gains=counts * explained / long_run * (counts > 2 * design.shape[1]),
                are_swings=_are_swings(corners @ coefficients, slopes),
            )
        )
    return _Regressions(
        *(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    )


def _are_swings(paths: Array, slopes: Array) -> Array:
    """Flag the lines that turn back, and cover their range more often than one turn can."""
    rates = slopes.cumsum(axis=0)
    turns_back = (rates.min(axis=0) < 0) & (rates.max(axis=0) > 0)
    travelled = np.abs(np.diff(paths, axis=0)).sum(axis=0)
    return turns_back & (travelled > 2 * np.ptp(paths, axis=0))


def _least_squares(design: Array, cells: Array, weights: Array) -> Pair:
    """Return each column's coefficients from the rows that it has, and its inverse Gram."""
    weighted = design * weights[:, None]
    inverses = np.tile(np.linalg.pinv(weighted.T @ design), (cells.shape[1], 1, 1))
    for j in np.flatnonzero(np.isnan(cells).any(axis=0)):
        rows = ~np.isnan(cells[:, j])
        inverses[j] = np.linalg.pinv(weighted[rows].T @ design[rows], hermitian=True)
    sums = weighted.T @ np.nan_to_num(cells)
    return np.einsum("nij,jn->in", inverses, sums), inverses


def _shifts(
    found: _Regressions, series: Series, columns: Array, course: Course, which: int
) -> Shifts:
    """Return how far a turn takes each series from its old line, on its shorter side."""
    edges = series.rows.times[[0, *course.turns, -1]]
    reach = np.diff(edges)[which - 1 : which + 1].min() / 2
    sizes, errors = np.full((2, series.values.shape[1]), np.nan)
    sizes[columns] = reach * found.slopes[which] / found.deviations
    errors[columns] = reach * found.errors[which] / found.deviations
    return Shifts(sizes, errors)
