"""The rows at which many series plainly jump.

A jump is plain if it is over within a few rows, lasts, and is larger than what the series
usually moves in a twentieth of the sample. That asks nothing else of a series, so it holds
for prices and trends as for returns. A series that wanders needs a larger jump.

Each series compares the six rows before a row with the six from it on. Its score is the gap
between the two sides' ranges, less the mean of those ranges, over its usual move. A range
leaves out the highest and the lowest value, so a lone wild row is no jump.

A row's score is the upper quartile of the series' scores, or 1 less than what a few of them
score beyond the single ones in the rows around. It is scaled down where the rows are
turbulent, and a jump is where it peaks above 1. Its p-value comes from the tail of the other
rows' scores.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, percentile_filter

from .._arrays import (
    TINY,
    Array,
    Pair,
    block_slices,
    column_medians,
    even_sample,
)
from .._factors.moments import column_moments
from .._factors.views import select_rows
from .._resampling.draws import USUAL_LEVEL, Outcome
from .._timeseries import robust_deviation
from .plain import JUMP, PlainStep

_SIDE = 6
# So many series tell what a quarter of all do, and so many rows tell what is usual.
_MOST_SERIES = 64
_MOST_ROWS = 1000
# So many series make a jump in a wider panel too, if they go further.
_FEW_SERIES = 5
# A value stands in for the gaps in so many rows after it.
_LONGEST_GAP = 2
# A series that mostly stands still is taken to move by this share of its deviation.
_LEAST_MOVE = 0.05


def find_jumps(
    values: Array, rows: Array, columns: Array, shortest: int
) -> list[PlainStep]:
    """Return the jumps in these cells that leave ``shortest`` of the rows on each side."""
    n_rows = len(rows)
    if n_rows < 2 * max(shortest, 2 * _SIDE) or len(columns) == 0:
        return []
    values = select_rows(values, rows)
    columns = columns[:: -(-len(columns) // _MOST_SERIES)]
    drift, unit = _usual_moves(values, columns)

    def read(start: int, stop: int) -> Array:
        time = np.arange(start, stop)[:, None]
        return (values[start:stop][:, columns] - drift * time) / unit

    ranked = np.empty((3, n_rows))
    moves = np.zeros(n_rows)
    inner = slice(_SIDE, n_rows - _SIDE + 1)
    for at in block_slices(
        inner.stop, len(columns), start=inner.start, fits_cache=True
    ):
        cells = read(at.start - _SIDE, at.stop + _SIDE - 1)
        ranked[:, at] = _ranked(_series_scores(cells))
        moves[at] = _mean_moves(cells[_SIDE - 1 : 1 - _SIDE])
    highest, of_few, of_quarter = ranked[:, inner]
    scores = np.full(n_rows, -np.inf)
    scores[inner] = _row_scores(highest, of_few, of_quarter)
    scores[inner] /= _turbulence(moves[inner], _longest_move(n_rows))
    is_near = maximum_filter1d(scores, 2 * _SIDE + 1) > 1
    is_usual = ~is_near & np.isfinite(scores)
    evidence = _evidence(scores)
    usual = evidence[is_usual][:: n_rows // (2 * _MOST_ROWS) + 1]

    # Peaks that tie can give one date.
    peaks = {}
    is_peak = (scores > 1) & (scores == maximum_filter1d(scores, 2 * _SIDE - 1))
    for row in np.flatnonzero(is_peak).tolist():
        # Any row could have been the one.
        pvalue = n_rows * np.exp(Outcome(evidence[row], usual).log_pvalue)
        date, first, last = row - _SIDE + _dates(read(row - _SIDE, row + _SIDE))
        if pvalue <= USUAL_LEVEL:
            peaks[date] = first, last, evidence[row], pvalue

    jumps = []
    edges = [0, *sorted(peaks), n_rows]
    for start, date, stop in zip(edges, edges[1:], edges[2:], strict=False):
        if min(date - start, stop - date) < shortest:
            continue
        first, last, statistic, pvalue = peaks[date]
        scored = start + np.flatnonzero(np.isfinite(scores[start:stop]))
        jump = PlainStep(
            name=JUMP,
            position=int(rows[date]),
            first=int(rows[first]),
            last=int(rows[last]),
            statistic=float(statistic),
            pvalue=float(pvalue),
            rows=rows[scored],
            path=evidence[scored],
            draws=usual,
        )
        jumps.append(jump)
    return jumps


def _longest_move(n_rows: int) -> int:
    return max(n_rows // 20, 8)


def _usual_moves(values: Array, columns: Array) -> Pair:
    """Return each series' drift in a row, and the deviation of its moves over many rows.

    Their number varies, or a cycle could come back to where it was in every move.
    """
    longest = _longest_move(len(values))
    starts = even_sample(len(values) - longest, _MOST_ROWS)
    lags = np.random.default_rng(0).integers(longest // 2, longest + 1, len(starts))
    before = values[np.ix_(starts, columns)].astype(float)
    moves = values[np.ix_(starts + lags, columns)] - before
    drift = column_medians(moves / lags[:, None])
    variances = column_moments(before - drift * starts[:, None]).variances
    usual = robust_deviation(moves - drift * lags[:, None])
    unit = np.maximum(usual, _LEAST_MOVE * np.sqrt(variances))
    return drift, np.where(unit > 0, unit, np.nan)


def _series_scores(cells: Array) -> Array:
    """Return them for each row with two full sides."""
    for _ in range(_LONGEST_GAP if np.isnan(cells).any() else 0):
        cells[1:] = np.where(np.isnan(cells[1:]), cells[:-1], cells[1:])
    low = _second_lowest(cells)
    high = -_second_lowest(-cells)
    gaps = np.maximum(low[_SIDE:] - high[:-_SIDE], low[:-_SIDE] - high[_SIDE:])
    ranges = high - low
    return gaps - (ranges[_SIDE:] + ranges[:-_SIDE]) / 2


def _ranked(scores: Array) -> Array:
    """Return each row's highest score, the one that a few reach, and the upper quartile."""
    # Where most series have gaps, the few others must not decide.
    n_known = np.maximum(np.sum(~np.isnan(scores), axis=1), scores.shape[1] / 2)
    quarters = np.ceil(n_known / 4).astype(np.intp)
    ranks = np.array([np.ones_like(quarters), quarters.clip(max=_FEW_SERIES), quarters])
    ranked = -np.sort(-scores, axis=1)[np.arange(len(scores)), ranks - 1]
    return np.where(np.isnan(ranked), -np.inf, ranked)


def _row_scores(highest: Array, of_few: Array, of_quarter: Array) -> Array:
    """Series that each jump at their own date now and then meet by chance."""
    around = percentile_filter(highest.clip(0), 75, size=8 * _SIDE + 1)
    return np.maximum(of_quarter, of_few - around - 1)


def _mean_moves(cells: Array) -> Array:
    """Return the mean size of the series' moves into each row but the first."""
    sizes = np.abs(np.diff(cells, axis=0))
    return np.nansum(sizes, axis=1) / np.sum(~np.isnan(sizes), axis=1).clip(1)


def _turbulence(moves: Array, longest: int) -> Array:
    """Return how many times their usual size the moves have on both sides of each row.

    A random walk's is the least that counts as usual, or series that mostly stand still
    would be turbulent whenever they move.
    """
    usual = max(np.median(moves), 1 / np.sqrt(longest))
    reach = 2 * _SIDE
    sides = [median_filter(moves, 2 * reach + 1, origin=k) for k in (-reach, reach)]
    return np.maximum(np.minimum(*sides) / usual, 1)


def _evidence(scores: Array) -> Array:
    """Put the scores on a scale where heavy-tailed shocks give an exponential tail."""
    finite = scores[np.isfinite(scores)]
    typical = np.median(finite) if len(finite) else 0.0
    return np.log1p(np.maximum(scores - typical, 0))


def _second_lowest(cells: Array) -> Array:
    """Return it for each run of `_SIDE` rows, several times faster than a sort."""
    n_runs = len(cells) - _SIDE + 1
    lowest = cells[:n_runs]
    second = np.full_like(lowest, np.inf)
    for lag in range(1, _SIDE):
        new = cells[lag : lag + n_runs]
        second = np.minimum(second, np.maximum(lowest, new))
        lowest = np.minimum(lowest, new)
    return second


def _dates(cells: Array) -> Array:
    """Return the rows, among these, from which a jump is half, a quarter and mostly made."""
    before, after = map(column_medians, np.split(cells, 2))
    step = np.nan_to_num(after - before)
    is_seen = ~np.isnan(cells - before)
    # How far each row is from the old level to the new. An empty row is halfway.
    along = np.nan_to_num(cells - (before + after) / 2) @ step
    progress = np.clip(0.5 + along / np.maximum(is_seen @ step**2, TINY), 0, 1)
    shortfalls = np.array([[0.5], [0.25], [0.75]]) - progress
    return np.argmax(shortfalls.cumsum(axis=1) - shortfalls, axis=1)
