"""The moments of some rows: from a pass over them, or as a difference of running sums.

A search asks for the moments of many overlapping segments. With running sums, each costs two
short passes at its ends, however long it is.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, block_slices, even_edges, lines_per_block
from .panel import Panel


class Moments(NamedTuple):
    """The count, mean and variance of each column's observed cells."""

    counts: Array
    means: Array
    variances: Array

    @property
    def varying(self) -> Array:
        """Return the columns that take two values or more."""
        return np.flatnonzero(self.variances > 0)

    def has_gaps(self, n_rows: int) -> bool:
        """Tell whether a varying column has fewer cells than that."""
        return bool(np.any(self.counts[self.varying] < n_rows))

    def standardize(self, values: Array) -> Panel:
        """Return the varying columns of ``values`` with mean 0 and variance 1."""
        used = self.varying
        return Panel(
            values=values,
            columns=used,
            mean=self.means[used],
            scale=np.sqrt(self.variances[used]),
        )


def column_moments(values: Array, weights: Array | None = None) -> Moments:
    """Return the moments. A column that varies only by rounding gets variance 0."""
    # Sums are taken from one of the column's own values, so an offset costs no digits.
    origin = np.full(values.shape[1], np.nan)
    count = np.zeros(len(origin))
    total, squares = np.zeros((2, len(origin)))
    for rows in block_slices(*values.shape, fits_cache=True):
        block = values[rows]
        if np.isnan(origin).any():
            origin = np.where(np.isnan(origin), np.fmax.reduce(block), origin)
        each = np.ones(len(block)) if weights is None else weights[rows]
        block = block - origin
        sums = each @ block
        count += each.sum()
        if np.isnan(sums).any():
            gaps = np.isnan(block)
            count -= each.sum() - each @ ~gaps
            block[gaps] = 0.0
            sums = each @ block
        total += sums
        squares += each @ np.square(block, out=block)
    shift = total / count.clip(TINY)
    mean = np.nan_to_num(origin) + shift
    variance = squares / count.clip(TINY) - shift**2
    variance[variance <= (4 * np.finfo(float).eps * mean) ** 2] = 0.0
    return Moments(count, mean, variance)


class RunningMoments:
    """Sums of ``x`` and ``x x'`` up to the edge of each block, for a panel with no gaps."""

    def __init__(self, values: Array, moments: Moments, n_blocks: int) -> None:
        self._moments = moments
        self._panel = moments.standardize(values)
        self._edges = even_edges(len(values), n_blocks)
        size = self._panel.shape[1] + 1
        self._sums = np.zeros((n_blocks + 1, size, size))
        for i, rows in enumerate(pairwise(self._edges)):
            self._sums[i + 1] = self._sums[i] + self._sum(*rows)

    @classmethod
    def of(cls, values: Array, moments: Moments) -> "RunningMoments | None":
        """Return them if they take much less memory than the panel, and at most a block."""
        n_rows = len(values)
        columns = moments.varying
        n_fitting = lines_per_block(len(columns) ** 2)
        n_blocks = min(n_fitting, n_rows // (2 * len(columns)), 32)
        is_useful = n_blocks >= 4 and not moments.has_gaps(n_rows)
        return cls(values, moments, n_blocks) if is_useful else None

    def between(self, start: int, stop: int) -> tuple[Moments, Array] | None:
        """Return the moments of these rows, and the varying columns' correlations.

        With None, a column is so flat there that the difference has too few digits.
        """
        total = self._before(stop)
        n_rows = stop - start
        panel = self._panel
        sums = (total - self._before(start)) / n_rows
        shifts = sums[0, 1:]
        covariance = sums[1:, 1:] - np.outer(shifts, shifts)
        if np.any(covariance.diagonal() * n_rows <= 1e-5 * total.diagonal()[1:]):
            return None
        deviations = np.sqrt(covariance.diagonal())
        counts, means, variances = (part.copy() for part in self._moments)
        counts *= n_rows / len(panel.values)
        means[panel.columns] += shifts * panel.scale
        variances[panel.columns] *= deviations**2
        moments = Moments(counts.round(), means, variances)
        return moments, covariance / np.outer(deviations, deviations)

    def _before(self, row: int) -> Array:
        """Go to the nearest edge, and read only the rows from there."""
        nearest = int(np.abs(self._edges - row).argmin())
        edge = self._edges[nearest]
        rest = self._sum(*sorted((edge, row)))
        return self._sums[nearest] + np.sign(row - edge) * rest

    def _sum(self, start: int, stop: int) -> Array:
        """Sum ``x x'`` over some rows, with a 1 in front of ``x``."""
        total = np.zeros(self._sums.shape[1:])
        for rows in block_slices(stop, len(total), start=start, fits_cache=True):
            block = self._panel.read(rows, slice(None))
            total[0] += np.append(len(block), np.ones(len(block)) @ block)
            total[1:, 1:] += block.T @ block
        return total
