"""From rows to their surprises, which have one scale whatever their gaps.

A row is split into factors and residuals, and each is compared with what the row before led
one to expect. While nothing changes, those surprises are nearly independent from row to row.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import TINY, Array, Pair, block_slices, second_moment, symmetric_power
from .._factors.model import FactorModel, inverse_grams, projections
from .._factors.segment import Segment
from .._records import stored
from .._timeseries import burg_ratio, burg_sums, fit_var

# A series that the factors explain exactly must not turn rounding into an alarm.
_LEAST_NOISE = 0.01


@stored
class Innovations(NamedTuple):
    """What is kept of some rows. An unreadable row has NaN sizes and zero vectors."""

    factors: Array
    shocks: Array  # the factors' whitened innovations
    errors: Array  # the residuals' innovations, each over its deviation
    observed: Array
    used: Array  # the observed cells, less those of series that are set aside
    sizes: Array  # the logarithm of the shocks' mean square, and of the errors'

    def take(self, rows: Any) -> "Innovations":
        return Innovations(*(part[rows] for part in self))


class _Cells(NamedTuple):
    """The cells that count in some rows, and in the row before each."""

    before: Array
    now: Array


class _Geometry(NamedTuple):
    """What the gaps of some rows, and of the row before each, do to their readings."""

    past_weights: Array  # of the cells in the factors, for the row before
    weights: Array
    reweights: Array  # of the innovations in what the factors take of them
    deviations: Array  # of the innovations that are left
    blur: Array  # the covariance that the noise adds to the factors' innovations


@stored
@dataclass(frozen=True)
class InnovationFilter:
    """A factor model, with a VAR(1) of its factors and an AR(1) of each residual."""

    model: FactorModel
    transition: Array
    whitener: Array
    counts: Array  # each series' training rows
    persistence: Array
    excess: Array  # each innovation's deviation, over what the model gives it
    usual_blur: Array  # in the training rows

    @classmethod
    def fit(
        cls,
        values: Array,
        observed: Array,
        whole: Segment,
        watched: Array,
        seam: int = 0,
    ) -> "InnovationFilter":
        """Learn from the rows that ``whole`` was made of, to read the ``watched`` series.

        If rows were cut out before row ``seam``, the jump there is no innovation.
        """
        found = whole.extraction
        shocks, transition = fit_var(found.factors, int(whole.rows.searchsorted(seam)))
        support = found.model.support & watched
        loadings = found.model.loadings * support[:, None]
        ones = np.ones(len(support))
        model = found.model._replace(support=support, loadings=loadings)
        counts = found.moments.counts
        filter = cls(
            model=model,
            transition=transition,
            whitener=symmetric_power(second_moment(shocks), power=-0.5),
            counts=counts,
            persistence=0 * ones,
            excess=ones,
            usual_blur=0 * transition,
        )
        sides = slice(seam), slice(seam, None)
        blocks = [b for at in sides for b in filter.blocks(values[at], observed[at])]
        return filter._fit_persistence(blocks)._fit_scales(blocks)

    @property
    def n_spare(self) -> int:
        """Return how many more series there are than factors."""
        return int(self.model.support.sum()) - len(self.transition)

    def readable(self, observed: Array) -> Array:
        """Return the observed cells of watched series, in rows that have enough."""
        observed = observed & self.model.support
        n_spare = observed.sum(axis=1, keepdims=True) - len(self.transition)
        return observed & (n_spare >= min(2, max(self.n_spare, 0)))

    def read(self, values: Array, observed: Array, used: Array) -> Innovations:
        """Read all rows but the first, which is their past. The masks are `readable`."""
        return self._read(values, observed, used)[0]

    def _read(
        self, values: Array, seen: Array, kept: Array
    ) -> tuple[Innovations, _Geometry]:
        cells = self._paired(seen)
        counted = self._paired(kept)
        geometry = self._geometry(cells.before, counted)
        used = counted.now
        is_read = np.asarray(used.any(axis=1))
        observed = cells.now & is_read[:, None]
        weights = geometry.past_weights
        past_factors, past = self._residuals(values[:-1], cells.before, weights)
        factors, errors = self._residuals(values[1:], observed, geometry.weights)
        if self.persistence.any():
            # The past holds the error in its own factors, which must not count as news.
            errors -= self.persistence * past * observed
            errors -= _apply(geometry.reweights, errors) @ self.model.loadings.T
        errors *= observed / (geometry.deviations * self.excess)
        errors *= self.n_spare > 0
        shocks = self.shocks(past_factors, factors) * is_read[:, None]
        extra = self.whitener @ (geometry.blur - self.usual_blur) @ self.whitener
        spreads, axes = np.linalg.eigh(extra)
        # Full rows leave at least a quarter of the shocks' variance in rows with gaps.
        along = _apply(axes.swapaxes(1, 2), shocks)
        energy = along**2 / np.maximum(1 + spreads, 0.25)
        misfit = (errors**2 * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        sizes = np.log(np.column_stack([energy.mean(axis=1), misfit]) + TINY)
        sizes[~is_read] = np.nan
        rows = Innovations(
            factors=factors,
            shocks=shocks,
            errors=errors,
            observed=observed,
            used=used,
            sizes=sizes,
        )
        return rows, geometry

    def shocks(self, before: Array, factors: Array) -> Array:
        """Return the whitened innovations of factors."""
        return (factors - before @ self.transition.T) @ self.whitener

    def blocks(self, values: Array, observed: Array) -> Iterator[Pair]:
        """Yield rows with their readable cells, each block after its row before."""
        # Reading holds several arrays of a block's size at once.
        for rows in block_slices(len(values) - 1, 4 * self.model.loadings.size):
            rows = slice(rows.start, rows.stop + 1)
            yield values[rows], self.readable(observed[rows])

    def _fit_persistence(self, blocks: list[Pair]) -> "InnovationFilter":
        sums = np.zeros((2, len(self.counts)))
        for block, seen in blocks:
            both = self.readable(seen[:-1] & seen[1:])
            weights = _weights(both[:1] if both.all() else both, self.model.loadings)
            before = self._residuals(block[:-1], both, weights)[1]
            now = self._residuals(block[1:], both, weights)[1]
            sums += burg_sums(now, before)
        # A series that its past explains exactly must not turn rounding into an alarm.
        return replace(self, persistence=burg_ratio(sums, most=0.995))

    def _fit_scales(self, blocks: list[Pair]) -> "InnovationFilter":
        squares, counts = np.zeros((2, len(self.counts)))
        blur = 0 * self.transition
        n_read = 0
        for block, seen in blocks:
            rows, geometry = self._read(block, seen, seen)
            squares += (rows.errors**2).sum(axis=0)
            counts += rows.observed.sum(axis=0)
            is_read = np.asarray(rows.used.any(axis=1))
            blur += (geometry.blur * is_read[:, None, None]).sum(axis=0)
            n_read += is_read.sum()
        # Fitted rows fall short of the noise by as much as new rows exceed it.
        n_fitted = len(self.transition) + 2
        variances = squares / np.maximum(counts - n_fitted, 1)
        variances *= 1 + n_fitted / np.maximum(counts, 1)
        is_exact = (self.noise > self.model.noise_variance) | (variances == 0)
        excess = np.sqrt(np.maximum(variances, is_exact))
        return replace(self, excess=excess, usual_blur=blur / max(n_read, 1))

    def _paired(self, cells: Array) -> _Cells:
        # A persistent series is read only if the row before has it too: the training tells
        # the size of its steps far better than that of its swings.
        counts = (cells[:-1] & cells[1:]) | (np.abs(self.persistence) <= 0.5)
        return _Cells(*(self.readable(x & counts) for x in (cells[:-1], cells[1:])))

    def _residuals(self, values: Array, observed: Array, weights: Array) -> Pair:
        model = self.model
        cells = np.where(observed, (values - model.mean) / model.scale, 0.0)
        factors = _apply(weights, cells)
        return factors, (cells - factors @ model.loadings.T) * observed

    @cached_property
    def noise(self) -> Array:
        """Return the variance of each residual in a full row."""
        noise = self.model.noise_variance
        loadings = self.model.loadings
        least = _LEAST_NOISE * (noise + (loadings**2).sum(axis=1))
        return np.where(self.model.support, np.maximum(noise, least), 1.0)

    @cached_property
    def _variances(self) -> Array:
        """Return that of the noise before the factors took their share of it."""
        left = projections(self.model.support[None], self.model.loadings)[1][0]
        return self.noise / left

    @cached_property
    def complete(self) -> _Geometry:
        """Return the geometry of rows with no gap."""
        full = self.model.support[None]
        return self._any_geometry(full, _Cells(full, full))

    def _geometry(self, has_past: Array, used: _Cells) -> _Geometry:
        is_complete = all((cells == self.model.support).all() for cells in used)
        return self.complete if is_complete else self._any_geometry(has_past, used)

    def _any_geometry(self, has_past: Array, used: _Cells) -> _Geometry:
        loadings = self.model.loadings
        noise = self._variances
        rho = self.persistence
        past_weights, weights = (_weights(cells, loadings) for cells in used)
        # A cell with no past is less certain, so it has less say.
        unknown = 1 - rho**2 * has_past
        reweights = _weights(used.now * (1 - rho**2) / unknown, loadings)
        own = noise * unknown
        shared = _covariance(reweights, own[:, None]) @ loadings.T
        taken = np.einsum("trn,nr->tn", shared - 2 * own[:, None] * reweights, loadings)
        deviations = np.sqrt(np.maximum(own + taken, _LEAST_NOISE * own))

        carried = weights * rho - self.transition @ past_weights
        blur = _covariance(weights, noise * (1 - rho**2)) + _covariance(carried, noise)
        # After an unreadable row, the factors are predicted by their mean.
        blur[~used.before.any(axis=1)] += self.transition @ self.transition.T
        return _Geometry(past_weights, weights, reweights, deviations, blur)


def _weights(cells: Array, loadings: Array) -> Array:
    return inverse_grams(cells, loadings) @ loadings.T * cells[:, None]


def _covariance(weights: Array, variances: Array) -> Array:
    return (weights * variances) @ weights.swapaxes(1, 2)


def _apply(matrices: Array, vectors: Array) -> Array:
    """Multiply each vector by its own matrix, or all by the only one."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices @ vectors[..., None])[..., 0]
