"""The step "cycles": means that repeat, whose phases would pass for regimes.

The periodogram proposes periods, and the calendar has its own. Each is then judged by whether
its rounds agree. A series less its slow part is cut into rounds of the period, and each round
gives the size and phase of each harmonic. With no cycle those point anywhere, whatever the
noise, so the length of their sum has a known law (Rayleigh's test). The harmonics that agree
are fitted and taken out, and the search starts again on what is left.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter

from .._arrays import TINY, Array, Pair, block_slices, sum_groups
from .._factors.moments import column_moments
from .._records import stored
from .base import Rows, Series

# With two rounds, a random walk passes. With a few more, regimes that take turns would,
# so a period that the calendar does not have needs more.
_FEWEST_ROUNDS = 2.9
_CLEAR_ROUNDS = 6
_MOST_CYCLES = 3
# A week of hours has so many harmonics. Other periods are smooth, or no whole number of rows.
_MOST_HARMONICS = 84
_SMOOTH_HARMONICS = 12
_LEVEL = 0.01
# A cycle makes at least this share of the variance within a round, in a quarter of the
# series.
_LEAST_SHARE = 0.1
# A proposed peak has so many times the power of the frequencies around it.
_PROMINENCE = 4


@stored
class Cycle(NamedTuple):
    """The cosines and then the sines of some harmonics, with a weight for each series."""

    period: float
    harmonics: Array
    weights: Array

    def at(self, times: Array, series: Array | slice = slice(None)) -> Array:
        """Return the cycle's part of these series."""
        return _waves(times, self.period, self.harmonics) @ self.weights[:, series]


@stored
class Cycles(NamedTuple):
    """The series that have any of these cycles."""

    columns: Array
    cycles: list[Cycle]

    @classmethod
    def fit(cls, series: Series) -> "Cycles | None":
        """Find the cycles in some of the series, and fit them to all."""
        columns = series.moments.varying
        times = series.rows.times
        cells = series.read(series.some_of(columns, most=32, n_cells=2**17))
        found: list[Cycle] = []
        while len(found) < _MOST_CYCLES:
            known = [cycle.period for cycle in found]
            if not (cycle := _next_cycle(cells, times, series.calendar, known)):
                break
            found.append(cycle)
            cells = cells - cycle.at(times)
        if not found:
            return None
        for i, cycle in enumerate(found):
            weights = np.zeros((len(cycle.weights), len(columns)))
            found[i] = cycle._replace(weights=weights)
        for part in block_slices(len(columns), len(times)):
            cells = series.read(columns[part])
            for cycle in found:
                weights, _ = _fit(cells, times, cycle.period, cycle.harmonics)
                cycle.weights[:, part] = weights
                cells -= cycle.at(times, part)
        has_any = np.any([cycle.weights.any(axis=0) for cycle in found], axis=0)
        found = [cycle._replace(weights=cycle.weights[:, has_any]) for cycle in found]
        return cls(columns[has_any], found)

    @property
    def done(self) -> Array:
        periods = np.empty(len(self.columns), dtype=object)
        for j in range(len(periods)):
            own = (cycle for cycle in self.cycles if cycle.weights[:, j].any())
            periods[j] = tuple(sorted(round(float(cycle.period), 2) for cycle in own))
        return periods

    def apply(self, cells: Array, rows: Rows) -> tuple[Array, "Cycles"]:
        return cells - sum(cycle.at(rows.times) for cycle in self.cycles), self


def _next_cycle(
    cells: Array, times: Array, calendar: tuple[float, ...], known: list[float]
) -> Cycle | None:
    """Return the first proposed period whose rounds agree, and that matters."""
    for period, level in _proposed(cells, times, calendar):
        if period in known:
            continue
        harmonics, pvalue = _agreeing_harmonics(cells, times, period)
        if pvalue <= level:
            weights, shares = _fit(cells, times, period, harmonics)
            cycle = Cycle(period, harmonics, weights)
            is_cycle = period in calendar or not _makes_stairs(cycle, cells, times)
            if is_cycle and np.quantile(shares, 0.75) >= _LEAST_SHARE:
                return cycle
    return None


def _makes_stairs(cycle: Cycle, cells: Array, times: Array) -> bool:
    """Even stairs are a trend and a sawtooth, whose slopes cancel for most of a round."""
    phases = np.linspace(0, cycle.period, 50)
    lag = cycle.period / 4
    slopes = np.median(cycle.at(phases + lag) - cycle.at(phases), axis=0) / lag
    half = len(cells) // 2
    first, second = (column_moments(part).means for part in np.split(cells, [half]))
    trends = (second - first) / (times[half:].mean() - times[:half].mean())
    is_flat = np.abs(slopes + trends) < np.abs(trends) / 2
    # The sawtooth is as tall as one stair.
    is_low = np.ptp(cycle.at(phases), axis=0) < 2 * cycle.period * np.abs(trends)
    return bool(np.median(is_flat & is_low))


def _proposed(
    cells: Array, times: Array, calendar: tuple[float, ...]
) -> list[tuple[float, float]]:
    """Return periods with their levels. The calendar's were not picked among many."""
    span = times[-1] - times[0] + 1
    frequencies, prominences = _periodogram(cells, times)
    proposed = []
    # A week's harmonics hold the day's.
    for period in sorted(calendar, key=lambda period: period % 1 > 0 or -period):
        if 2 <= period <= span / _FEWEST_ROUNDS:
            own = np.arange(1, min(period // 2, 7) + 1) / period
            if np.interp(own, frequencies, prominences).max() > _PROMINENCE / 2:
                proposed.append((period, _LEVEL))
    prominences[frequencies < _CLEAR_ROUNDS / span] = 0.0
    # The longest period goes first, since the others may be its harmonics.
    peaks: list[float] = []
    while prominences.max() > _PROMINENCE and len(peaks) < _MOST_CYCLES:
        peaks.append(frequencies[prominences.argmax()])
        prominences[np.abs(frequencies - peaks[-1]) < 2 / span] = 0.0
    level = _LEVEL / (len(times) / 2)
    return proposed + [(_refined(cells, times, peak), level) for peak in sorted(peaks)]


def _periodogram(cells: Array, times: Array, fineness: int = 2) -> Pair:
    """Return frequencies, and the series' power at each over that of those around it."""
    # Rows that are very uneven in time are put on a coarser grid.
    step = max((times[-1] - times[0]) // (4 * len(times)), 1)
    ticks = np.round((times - times[0]) / step).astype(np.intp)
    grid = np.zeros((cells.shape[1], ticks[-1] + 1), dtype=np.float32)
    grid[:, ticks] = _standardized(_fast_part(cells, times, np.ptp(times) / 3)).T
    length = next_fast_len(fineness * grid.shape[1], real=True)
    power = np.mean(np.abs(rfft(grid, length)) ** 2, axis=0) + TINY
    around = median_filter(power[::fineness], 21, mode="mirror").repeat(fineness)
    return np.arange(len(power)) / length / step, power / around[: len(power)]


def _refined(cells: Array, times: Array, frequency: float) -> float:
    """Return the period at the top of a peak, or a whole number if that does as well."""
    span = times[-1] - times[0]
    fast = _standardized(_fast_part(cells, times, 1 / frequency))

    def power(frequency: float) -> float:
        return float(np.sum((_waves(times, 1 / frequency, np.ones(1)).T @ fast) ** 2))

    for width in 0.25 / span, 0.05 / span:
        low = power(frequency - width)
        middle = power(frequency)
        high = power(frequency + width)
        bend = max(2 * middle - low - high, TINY)
        frequency += width * np.clip((high - low) / (2 * bend), -2, 2)
    # Rows cannot show a period under 2.
    frequency = min(frequency, 0.5)
    whole = max(round(1 / frequency), 2)
    return float(whole if abs(1 / whole - frequency) * span < 0.1 else 1 / frequency)


def _agreeing_harmonics(
    cells: Array, times: Array, period: float
) -> tuple[Array, float]:
    """Return those worth fitting, and the p-value of the clearest."""
    most = _SMOOTH_HARMONICS if period % 1 else _MOST_HARMONICS
    harmonics = np.arange(1, min(int(period // 2), most) + 1)
    fast = _standardized(_fast_part(cells, times, period))
    rounds = _rounds(times, period)
    fast *= np.sqrt(_round_weights(fast, rounds))[:, None]
    total, squares = np.zeros((2, 2 * len(harmonics), cells.shape[1]))
    # Many short rounds are taken in groups.
    edges = np.union1d(rounds[:: len(rounds) // 50 + 1], len(times))
    for rows in map(slice, edges[:-1], edges[1:]):
        own = _waves(times[rows], period, harmonics).T @ fast[rows]
        total += own
        squares += own**2
    together = (total**2).reshape(2, len(harmonics), -1).sum(axis=(0, 2))
    apart = squares.reshape(2, len(harmonics), -1).sum(axis=(0, 2))
    ratios = together / (apart + TINY)
    # A short last round counts for less.
    lengths = np.diff(edges)
    n_rounds = lengths.sum() ** 2 / np.sum(lengths**2)
    pvalues = np.maximum(1 - ratios / n_rounds, 0) ** (n_rounds - 1)
    # The first harmonic is the likeliest, so it gets half of the level.
    pvalue = np.min(pvalues * harmonics * (harmonics + 1))
    # Beyond 2, a harmonic fitted to some rounds helps to predict the others.
    return harmonics[ratios > 2], float(pvalue)


def _fit(cells: Array, times: Array, period: float, harmonics: Array) -> Pair:
    """Return the weights by least squares, and the share of each series that they explain.

    A series gets none if chance could explain half as much.
    """
    fast = _fast_part(cells, times, period)
    rounds = _rounds(times, period)
    of_rows = _round_weights(_standardized(fast), rounds)[:, None] * ~np.isnan(fast)
    fast = np.nan_to_num(fast)
    # All rows of one phase have the same regressors.
    phases, of_phase = np.unique(np.round(times % period, 6), return_inverse=True)
    order = of_phase.argsort()
    edges = np.append(0, np.bincount(of_phase).cumsum())
    counts = sum_groups(of_rows[order], edges)
    sums = sum_groups((of_rows * fast)[order], edges)
    waves = _waves(phases, period, harmonics)
    # The constant takes up a mean that uneven phases would leave.
    design = np.column_stack([waves, np.ones(len(phases))])
    weights = np.zeros((design.shape[1], cells.shape[1]))
    patterns, of_series = np.unique(counts, axis=1, return_inverse=True)
    for i, pattern in enumerate(patterns.T):
        gram = design.T @ (pattern[:, None] * design)
        # The ridge keeps the cycle near 0 at phases that have no rows.
        gram += 1e-3 * np.eye(len(gram))
        own = of_series.ravel() == i
        weights[:, own] = np.linalg.solve(gram, design.T @ sums[:, own])
    explained = np.sum(counts * (waves @ weights[:-1]) ** 2, axis=0)
    shares = explained / (np.sum(of_rows * fast**2, axis=0) + TINY**3)
    n_values = counts.sum(axis=0)
    is_shown = shares * n_values > 2 * min(waves.shape) * (1 - shares)
    is_shown &= n_values > 2 * min(waves.shape)
    return weights[:-1] * is_shown, shares * is_shown


def _waves(times: Array, period: float, harmonics: Array) -> Array:
    angles = np.outer(times % period, 2 * np.pi * harmonics / period)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _rounds(times: Array, period: float) -> Array:
    """Return the edges of the rounds that have rows."""
    numbers = (times - times[0]) // period
    return np.concatenate([[0], 1 + np.flatnonzero(np.diff(numbers)), [len(times)]])


def _round_weights(fast: Array, rounds: Array) -> Array:
    """Weigh down the rows of a round that is far wilder than most, as one with a step is."""
    lengths = np.diff(rounds)
    squares = sum_groups(np.sum(fast**2, axis=1, keepdims=True), rounds)[:, 0] / lengths
    usual = 3 * np.median(squares) + TINY
    return (usual / np.maximum(squares, usual)).repeat(lengths) ** 2


def _fast_part(cells: Array, times: Array, period: float) -> Array:
    """Subtract the line through the means of the whole rounds, carried on to both ends."""
    edges = _rounds(times, period)
    if (times[-1] - times[0] + 1) % period >= 1 and len(edges) > 3:
        edges = edges[:-1]
    is_known = ~np.isnan(cells[: edges[-1]])
    counts = sum_groups(is_known.astype(float), edges)
    sums = sum_groups(np.where(is_known, cells[: edges[-1]], 0.0), edges)
    means = sums / np.where(counts > 0, counts, np.nan)
    middles = sum_groups(times[: edges[-1], None], edges)[:, 0] / np.diff(edges)
    if len(middles) < 2:
        return cells - means
    after = np.searchsorted(middles, times).clip(1, len(middles) - 1)
    along = (times - middles[after - 1]) / np.diff(middles)[after - 1]
    return cells - means[after - 1] - along[:, None] * np.diff(means, axis=0)[after - 1]


def _standardized(cells: Array) -> Array:
    """Return them with a mean square of 1, and 0 in the gaps."""
    _, means, variances = column_moments(cells)
    scale = np.sqrt(variances + means**2)
    return np.nan_to_num(cells / np.where(variances > 0, scale, np.inf))
