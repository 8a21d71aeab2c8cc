"""What a monitor reads from each new row, and its statistics over recent rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from .._factors import Array, Extraction, FactorModel, inverse_grams
from .._statistics import innovations, second_moment, symmetric_power, unit_rows

# Windows run from 1 row to this many. Longer ones would add up the training's errors.
LONGEST_WINDOW = 20
# A series that the factors explain exactly must not turn rounding into an alarm.
_LEAST_NOISE = 0.01
# Above the training rows, sizes are taken to fall off twice as slowly as this many of
# the largest do, within a range that ends at the tail of a squared t(4).
_TAIL_ROWS, _TAIL_MARGIN, _TAIL_SCALES = 10, 2, (0.05, 0.5)
# A fall counts for less than a rise: held-out rows overstate sizes a little.
_FALL_WEIGHT = 0.8
# Outliers in one series must not make two rows agree, so they are cut at this many of
# their row's deviations.
_MOST_DEVIATIONS = 2.5
_TINY = 1e-100


class Readings(NamedTuple):
    """What is kept of some rows. An unreadable row has NaN sizes and zero vectors."""

    factors: Array
    shocks: Array  # the factors' whitened innovations
    errors: Array  # residuals, each over its series' deviation
    observed: Array
    sizes: Array  # the logarithm of the shocks' mean square, and of the errors'


class Reader(NamedTuple):
    """A factor model with a VAR(1) of its factors."""

    model: FactorModel
    transition: Array
    whitener: Array

    @classmethod
    def fit(cls, found: Extraction) -> "Reader":
        shocks, transition = innovations(found.factors)
        return cls(
            found.model, transition, symmetric_power(second_moment(shocks), -0.5)
        )

    def read(self, values: Array, previous: Array) -> Readings:
        """Read consecutive rows, given the factors of the ``previous`` one."""
        model, used = self.model, self.model.support
        loadings, (n_series, size) = model.loadings[used], model.loadings[used].shape
        cells = (values[:, used] - model.mean[used]) / model.scale[used]
        observed = ~np.isnan(cells)
        n_free = observed.sum(axis=1) - size
        is_readable = n_free >= min(2, n_series - size)
        observed &= is_readable[:, None]
        cells = np.where(observed, cells, 0.0)
        inverses = inverse_grams(observed, loadings)
        factors = np.einsum("tij,tj->ti", inverses, cells @ loadings)
        noise = model.noise_variance[used]
        noise = np.maximum(noise, _LEAST_NOISE * (noise + (loadings**2).sum(axis=1)))
        errors = (cells - factors @ loadings.T) * observed / np.sqrt(noise)
        before = np.vstack([previous, factors[:-1]])
        shocks = (
            (factors - before @ self.transition.T)
            @ self.whitener
            * is_readable[:, None]
        )

        # A row with fewer cells has noisier factors, and a less certain mean square.
        extra = noise.mean() * (inverses - np.linalg.inv(loadings.T @ loadings))
        spread = (
            np.eye(size)
            + self.whitener @ extra @ self.whitener * is_readable[:, None, None]
        )
        energy = np.einsum("ti,tij,tj->t", shocks, np.linalg.inv(spread), shocks) / size
        n_free, n_full = np.maximum(n_free, 1), max(n_series - size, 1)
        misfit = (
            np.log((errors**2).sum(axis=1) / n_free * n_full / n_series + _TINY)
            + 1 / n_free
        )
        misfit *= np.sqrt(n_free / n_full) * (n_series > size)
        sizes = np.column_stack([np.log(np.maximum(energy, _TINY)), misfit])
        sizes[~is_readable] = np.nan
        return Readings(factors, shocks, errors * (n_series > size), observed, sizes)


def normal_scores(sizes: Array, reference: Array) -> Array:
    """Map sizes to standard normal scores by their ranks in sorted ``reference``."""
    count, scores = len(reference), np.zeros(sizes.shape)
    for j, known in enumerate(reference.T):
        new = sizes[:, j]
        below = (np.searchsorted(known, new) + np.searchsorted(known, new, "right")) / 2
        excess = known[-_TAIL_ROWS:].mean() - known[-_TAIL_ROWS - 1]
        scale = np.clip(_TAIL_MARGIN * excess, *_TAIL_SCALES)
        beyond = np.maximum(new - known[-1], 0) / scale
        tail = np.log((np.minimum(below, count - below) + 0.5) / (count + 1))
        scores[:, j] = np.sign(count / 2 - below) * ndtri_exp(tail - beyond)
    return np.nan_to_num(scores)


def pair_terms(rows: Readings, others: Readings) -> tuple[Array, Array]:
    """Return ``(z_s'z_t)(e_s'e_t)`` for unit ``z`` and ``e``, and the shape of its bias.

    New rows all share the error in the fitted loadings, which makes the terms positive
    in proportion to the second matrix.
    """

    own, other = _tamed(rows.errors), _tamed(others.errors)
    alike = unit_rows(rows.shocks) @ unit_rows(others.shocks).T
    scale = np.outer(np.linalg.norm(own, axis=1), np.linalg.norm(other, axis=1))
    # Shorter rows agree more by chance.
    cover = np.outer(rows.observed.mean(axis=1), others.observed.mean(axis=1)) ** 0.25
    alike *= cover / np.where(scale > 0, scale, np.inf)
    return alike * (own @ other.T), alike * cover**2 * (rows.factors @ others.factors.T)


def _tamed(errors: Array) -> Array:
    bound = _MOST_DEVIATIONS * np.sqrt((errors**2).mean(axis=1, keepdims=True))
    return errors.clip(-bound, bound)


def level_windows(scores: Array, deviations: Array) -> Array:
    """Standardise the sums of the first 1, 2, ... ``scores`` on the last axis."""
    ratios = scores.cumsum(axis=-1) / deviations[..., : scores.shape[-1]]
    return np.maximum(ratios, -_FALL_WEIGHT * ratios)


def pair_windows(sums: Array) -> Array:
    """Standardise sums of pair terms over the last 1, 2, ... rows, on the last axis."""
    lengths = np.arange(1, sums.shape[-1] + 1)
    return sums / np.sqrt(np.maximum(lengths * (lengths - 1) / 2, 1))


def extend_pairs(sums: Array, terms: Array) -> Array:
    """Add a row to the sums over windows. Its ``terms`` go with the latest rows first."""
    longer = sums[..., : terms.shape[-1]] + terms.cumsum(axis=-1)
    return np.concatenate([np.zeros((*sums.shape[:-1], 1)), longer], axis=-1)
