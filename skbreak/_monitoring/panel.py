"""The statistics of the whole panel, over windows of the latest rows.

A change in the factors or the noise shows in the size of the rows' surprises. New loadings
show in pairs of rows: where two have alike factors, their residuals are then alike too. Short
windows catch a large change quickly, and long ones a small change at all.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from .._arrays import Array, Pair, block_slices, unit_rows
from .._records import stored
from .filter import InnovationFilter, Innovations

# Windows run from 1 row to this many. Longer ones would add up the training's errors.
LONGEST_WINDOW = 20


@stored
class VarianceStabilizer(NamedTuple):
    """Puts rows of any number of cells on the scale of full ones.

    A mean over ``n`` cells has the variance ``floor + scatter / n``, where the floor is
    what the series share.
    """

    centre: float = 0.0  # of the errors' size
    floor: float = 0.0
    scatter: float = 2.0
    pair_floor: float = 0.0  # of the correlation of two rows, whose scatter is 1
    steady_variance: float = 1.5  # what chance alone gives a series in a window

    @classmethod
    def fit(cls, rows: Innovations) -> "VarianceStabilizer":
        """Return the one for the sizes of these rows. Pairs are measured apart."""
        powers = np.zeros((2, len(rows.sizes)))
        for columns in column_blocks(rows):
            squares = rows.errors[:, columns].astype(float) ** 2
            powers += squares.sum(axis=1), (squares**2).sum(axis=1)
        if not powers[0].all():
            return cls()
        n_cells = rows.used.sum(axis=1)
        n_free = _free_cells(rows)
        scatter = np.mean(n_cells * powers[1] / powers[0] ** 2 - 1) or 2.0
        sizes = rows.sizes[:, 1] + scatter / (2 * n_free)
        floor = max(sizes.var() - np.mean(scatter / n_free), 0.0)
        return cls(float(sizes.mean()), float(floor), float(scatter))

    def sizes(self, rows: Innovations, filter: InnovationFilter) -> Array:
        """Return the rows' sizes, with one law whatever their gaps."""
        n_free = _free_cells(rows)
        n_full = max(filter.n_spare, 1)
        misfit = rows.sizes[:, 1] + self.scatter / (2 * n_free) - self.centre
        misfit *= _relative_precision(self.floor / self.scatter, n_free, n_full)
        return np.column_stack([rows.sizes[:, 0], misfit * (filter.n_spare > 0)])

    def evened(self, errors: Array, squares: Array) -> Array:
        """Scale down each series whose ``squares`` over the last window are above the usual.

        Otherwise rows would agree or not by the few series that are restless just then.
        """
        variances = np.maximum(squares / LONGEST_WINDOW / self.steady_variance, 1)
        return errors / np.sqrt(variances)

    def pair_terms(self, pairs: "Pairs", filter: InnovationFilter) -> Pair:
        """Return ``(z_s'z_t)(e_s'e_t)`` for unit ``z`` and ``e``, and its bias' shape."""
        n_full = int(filter.model.support.sum())
        precision = _relative_precision(self.pair_floor, pairs.n_shared, n_full)
        alike = pairs.shocks * precision
        return alike * pairs.errors, alike * pairs.shape


class Pairs(NamedTuple):
    """How each of some rows agrees with each of some others."""

    shocks: Array  # the cosine
    errors: Array  # the correlation, over the cells that they share
    n_shared: Array
    # New rows all share the error in the fitted loadings, which makes their errors agree
    # in proportion to this.
    shape: Array

    @classmethod
    def of(
        cls, rows: Innovations, others: Innovations, filter: InnovationFilter
    ) -> "Pairs":
        youth = filter.counts.max() / np.maximum(filter.counts, 1)
        products, n_shared, young = np.zeros((3, len(rows.used), len(others.used)))
        my_squares = np.zeros(len(rows.used))
        their_squares = np.zeros(len(others.used))
        my_bounds = _bounds(rows)
        their_bounds = _bounds(others)
        for columns in column_blocks(rows if len(rows.used) > 1 else others):
            mine = 1.0 * rows.used[:, columns]
            theirs = 1.0 * others.used[:, columns]
            n_shared += mine @ theirs.T
            young += (mine * youth[columns]) @ theirs.T
            mine *= rows.errors[:, columns].clip(-my_bounds, my_bounds)
            theirs *= others.errors[:, columns].clip(-their_bounds, their_bounds)
            products += mine @ theirs.T
            my_squares += (mine**2).sum(axis=1)
            their_squares += (theirs**2).sum(axis=1)
        variances = np.outer(my_squares / _cells(rows), their_squares / _cells(others))
        scale = np.sqrt(variances)
        scale = np.where(scale * n_shared > 0, scale * n_shared, np.inf)
        # The shape takes the rows' scale too, as their correlation does.
        shape = rows.factors @ others.factors.T * young / filter.model.support.sum()
        alike = unit_rows(rows.shocks) @ unit_rows(others.shocks).T
        return cls(
            shocks=alike,
            errors=products / scale,
            n_shared=n_shared,
            shape=shape / scale,
        )

    @property
    def floor(self) -> float:
        """Return the correlations' variance beyond that of independent series."""
        is_pair = np.tril(self.n_shared > 0, -1)
        if not is_pair.any():
            return 0.0
        return max(np.mean(self.errors[is_pair] ** 2 - 1 / self.n_shared[is_pair]), 0.0)


def column_blocks(rows: Innovations) -> list[slice]:
    """Cut the series into blocks of bounded size."""
    return list(block_slices(*rows.errors.shape[::-1], fits_cache=True))


def _cells(rows: Innovations) -> Array:
    return np.maximum(rows.used.sum(axis=1), 1)


def _free_cells(rows: Innovations) -> Array:
    return np.maximum(rows.used.sum(axis=1) - rows.factors.shape[1], 1)


def _relative_precision(floor: float, n_cells: Array, n_full: int) -> Array:
    return np.sqrt((floor + 1 / n_full) * n_cells / (floor * n_cells + 1))


def _bounds(rows: Innovations, n_deviations: float = 2.5) -> Array:
    """Return where errors are cut, so that outliers in one series make no rows agree."""
    squares = np.einsum("ti,ti,ti->t", rows.errors, rows.errors, rows.used, dtype=float)
    return n_deviations * np.sqrt(squares / _cells(rows))[:, None]


def normal_scores(sizes: Array, reference: Array, n_tail: int = 10) -> Array:
    """Map sizes to standard normal scores by their ranks in sorted ``reference``.

    Beyond it they fall off twice as slowly as its tail, but no slower than a squared t(4).
    """
    count = len(reference)
    scores = np.zeros(sizes.shape)
    for j, known in enumerate(reference.T):
        new = sizes[:, j]
        n_smaller = np.searchsorted(known, new)
        n_no_larger = np.searchsorted(known, new, side="right")
        below = (n_smaller + n_no_larger) / 2
        excess = known[-n_tail:].mean() - known[-n_tail - 1]
        scale = np.clip(2 * excess, 0.05, 0.5)
        beyond = np.maximum(new - known[-1], 0) / scale
        tail = np.log((np.minimum(below, count - below) + 0.5) / (count + 1))
        scores[:, j] = np.sign(count / 2 - below) * ndtri_exp(tail - beyond)
    return np.nan_to_num(scores)


def level_windows(scores: Array, deviations: Array, of_fall: float = 0.8) -> Array:
    """Standardise the sums of the first 1, 2, ... ``scores`` on the last axis."""
    ratios = scores.cumsum(axis=-1) / deviations[..., : scores.shape[-1]]
    # A fall counts for less than a rise: held-out rows overstate sizes a little.
    return np.maximum(ratios, -of_fall * ratios)


def pair_windows(sums: Array) -> Array:
    """Standardise sums of pair terms over the last 1, 2, ... rows, on the last axis."""
    lengths = np.arange(1, sums.shape[-1] + 1)
    return sums / np.sqrt(np.maximum(lengths * (lengths - 1) / 2, 1))


def extend_pairs(sums: Array, terms: Array) -> Array:
    """Add a row to the sums over windows. Its ``terms`` go with the latest rows first."""
    longer = sums[..., : terms.shape[-1]] + terms.cumsum(axis=-1)
    return np.concatenate([np.zeros((*sums.shape[:-1], 1)), longer], axis=-1)
