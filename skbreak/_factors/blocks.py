"""The two regimes beside a break, cut into blocks for cross-validation and a jackknife.

A change that is fitted and measured on the same rows is never 0. So it is fitted without a
block and measured on that block, and leaving out each block in turn gives its interval.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._arrays import TINY, Array, Pair, block_slices, even_sample
from .extraction import Extraction
from .panel import Panel
from .segment import Segment
from .views import select_rows

_N_BLOCKS = 10
_FEWEST_BLOCKS = 4
# A regime is thinned to about this many cells, or rows. More would add only time.
_MOST_CELLS = 2**18
_FEWEST_ROWS = 300


class Estimate(NamedTuple):
    """A share from 0 to 1, and its 95% interval."""

    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def jackknife(shares: Callable[[Array], Array], n_blocks: int) -> list[Estimate]:
    """Return each of some ``shares``, which are a function of the blocks that are kept."""
    blocks = np.arange(n_blocks)
    values = np.atleast_1d(shares(blocks))
    without = np.array([shares(np.delete(blocks, j)) for j in blocks])
    error = np.sqrt((n_blocks - 1) * without.var(axis=0))
    margins = stdtrit(n_blocks - 1, 0.975) * error
    table = np.column_stack([values, values - margins, values + margins]).clip(0, 1)
    return [Estimate(*row) for row in table.tolist()]


def block_rows(lengths: list[int], n_series: int, n_lags: int = 0) -> Array | None:
    """Return the rows of two regimes by regime and block, filled up with -1.

    Each regime's first ``n_lags`` rows are left out, and it is thinned unless ``n_series``
    is 0. With None, one is too short.
    """
    starts = (n_lags, lengths[0] + n_lags)
    lengths = [n - n_lags for n in lengths]
    if (n_blocks := min(_N_BLOCKS, *lengths)) < _FEWEST_BLOCKS:
        return None
    most = max(_MOST_CELLS // n_series, _FEWEST_ROWS) if n_series else max(lengths)
    rows = np.full((2, n_blocks, -(-min(max(lengths), most) // n_blocks)), -1)
    for side, start, length in zip(rows, starts, lengths, strict=True):
        kept = start + even_sample(length, most)
        for block, own in zip(side, np.array_split(kept, n_blocks), strict=True):
            block[: len(own)] = own
    return rows


def training_sums(sums: Array) -> Array:
    """Return, for each regime and block, the sum over that regime's other blocks."""
    return sums.sum(axis=1, keepdims=True) - sums


@dataclass(frozen=True)
class Blocks:
    """Arrays from here are shaped (regime, block, row, ...), with 0 in the spare rows."""

    pooled: Extraction  # of both regimes together, so it favours neither
    columns: Array  # those that vary, and have cells in both
    rows: Array
    scale: Array  # the deviation of each, within the regimes
    weights: tuple[float, ...]  # of a filter of every series, at lags 0, 1, ...

    @classmethod
    def of(
        cls, segment: Segment, sides: list[Segment], weights: tuple[float, ...] = (1.0,)
    ) -> "Blocks | None":
        """Return those of the two ``sides`` of a segment, if they have rows and series."""
        rule = segment.rule if segment.rule.is_passthrough else segment.counting_rule
        if not (pooled := segment.extract(rule)):
            return None
        counts, _, variances = np.stack([side.moments for side in sides], axis=1)
        # Filled cells would speak for a series that has few of its own.
        needed = [[min(len(side) / 2, 2 * _N_BLOCKS)] for side in sides]
        is_used = (counts >= needed).all(axis=0) & (variances > 0).any(axis=0)
        is_used &= pooled.model.support
        lengths = [len(side) for side in sides]
        rows = block_rows(lengths, max(is_used.sum(), 1), len(weights) - 1)
        if rows is None or not is_used.any():
            return None
        before, after = variances[:, is_used]
        # In the units of a far more volatile regime, the calm one's uneven noise would pass
        # for its factors. So the two count alike.
        ratios = np.log((after + TINY * before) / (before + TINY * after))
        growth = np.exp(np.clip(np.median(ratios), -20, 20) / 2)
        scale = np.sqrt((before * growth + after / growth) / 2)
        return cls(
            pooled=pooled,
            columns=np.flatnonzero(is_used),
            rows=rows,
            scale=scale,
            weights=weights,
        )

    @property
    def counts(self) -> Array:
        """Return the number of rows in each block."""
        return np.sum(self.rows >= 0, axis=2)

    def factors(self, n_factors: int) -> Pair:
        """Return up to so many leading factors, centred in each regime, and their steps."""
        factors = self.pooled.leading(n_factors).factors
        return self._centred(factors, np.arange(len(factors)))

    def parts(self) -> Iterator[Pair]:
        """Yield some series at a time, centred in each regime, and the steps in their means.

        Both are in units of the deviation within regimes. The factors fill any gaps.
        """
        model = self.pooled.model
        rows = np.unique((self.rows[..., None] - np.arange(len(self.weights))).clip(0))
        values = select_rows(self.pooled.values, rows)
        factors = self.pooled.factors[rows]
        mean = model.mean[self.columns]
        scale = model.scale[self.columns]
        panel = Panel(values, self.columns, mean, scale)
        for part in block_slices(len(self.columns), self.rows.size):
            units = self.scale[part] / panel.scale[part]
            cells = panel.read_rough(slice(None), part, units)
            if self.pooled.has_gaps:
                fitted = factors @ model.loadings[self.columns[part]].T / units
                np.copyto(cells, fitted, "same_kind", np.isnan(cells))
            yield self._centred(cells, rows)

    def _centred(self, given: Array, rows: Array) -> Pair:
        """Filter the values ``given`` for some ``rows``, lay them out, and centre them."""
        lags = range(len(self.weights))
        places = [rows.searchsorted(self.rows - lag) for lag in lags]
        cells = given[places[0]]
        for weight, at in zip(self.weights[1:], places[1:], strict=True):
            cells += weight * given[at]
        cells[self.rows < 0] = 0.0
        means = cells.sum(axis=(1, 2)) / self.counts.sum(axis=1)[:, None]
        cells -= means[:, None, None].astype(cells.dtype)
        cells[self.rows < 0] = 0.0
        return cells, means[1] - means[0]
