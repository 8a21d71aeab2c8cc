"""Recognising fitted rows by their values, for input that has no labels.

A row's fingerprint is a few fixed mixtures of its cells, so a revised row lands beside its
old self. People share pickles, so the mixtures are too few to give the cells back, even with
the factors. A narrow panel has few to spare, and its factors complete the fingerprint.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._arrays import Array, Pair
from .._factors.model import FactorModel
from .._factors.moments import column_moments
from .._records import stored

# With eight numbers, a new row all but never lands beside an old one.
_SIZE = 8
# A checksum is the remainder of a value's 64 bits after this prime.
_MODULUS = 2**31 - 1
# So many rows that seem fitted ones are no chance.
_DOUBTFUL_ROWS = 5
# A series tells which rows were fitted if at most this share of its values repeat.
_MOST_REPEATS = 0.3
# Rows this close are the same, even if one was stored in single precision.
_SAME = 1e-6
# A fitted row may have moved by so many deviations. A new row matches with this chance.
_REVISION = 0.05
_FALSE_MATCH = 1e-5


class Recognition(NamedTuple):
    """For each row, the fitted row that it is, or -1, and reasons to doubt that."""

    rows: Array
    is_repeated: Array  # it was fitted in several regimes, and got the latest
    n_near: int  # unmatched rows that are too close to fitted ones of an earlier regime


@stored
class Fingerprints(NamedTuple):
    """All that is kept of the fitted rows' values, beside their factors."""

    mixtures: Array  # of each row, in the caller's order
    # Of the distinct values in two columns. They tell only whether a value was there.
    checksums: dict[int, Array]
    # Rows are recognised as they come. If the fitted model describes prepared series, these
    # take the place of it and of its factors.
    model: FactorModel | None = None
    factors: Array | None = None

    @classmethod
    def of(cls, model: FactorModel, values: Array, order: Array) -> "Fingerprints":
        """Take them of the fitted ``values``, which ``order`` puts as the caller had them."""
        # Those two are among the first series, and seldom repeat a value.
        distinct = {j: checksums(cells) for j, cells in enumerate(values[:, :12].T)}
        chosen = sorted(distinct, key=lambda j: -len(distinct[j]))[:2]
        least = (1 - _MOST_REPEATS) * len(values)
        telling = {j: distinct[j] for j in chosen if len(distinct[j]) >= least}
        return cls(mix(model, values, count_mixtures(model))[order], telling)

    @classmethod
    def of_unprepared(
        cls, model: FactorModel, values: Array, order: Array
    ) -> "Fingerprints":
        """Do the same for ``values`` that were prepared before ``model`` was fitted."""
        _, means, variances = column_moments(values)
        model = model._replace(mean=means, scale=np.sqrt(variances + (variances == 0)))
        prints = cls.of(model, values, order)
        factors = np.empty((len(values), 0))
        if prints.needs_factors:
            factors = model.factors(values)[order]
        return prints._replace(model=model, factors=factors)

    @property
    def needs_factors(self) -> bool:
        """Tell whether the mixtures are too few to tell rows apart by themselves."""
        return self.mixtures.shape[1] < _SIZE

    def are_pieced_together(self, values: Array) -> bool:
        """Tell whether rows hold more of the fitted values than chance would give."""
        return len(values) >= _DOUBTFUL_ROWS and any(
            np.isin(_remainders(values[:, j]), known).sum() / len(values)
            > _MOST_REPEATS + 2 * (1 - len(known) / len(self.mixtures))
            for j, known in self.checksums.items()
        )


def count_mixtures(model: FactorModel) -> int:
    """Return how many to keep: for at most half of what the factors leave, rounded up."""
    n_left = int(model.support.sum()) - model.loadings.shape[1]
    return min((n_left + 1) // 2, _SIZE) if n_left > 1 else 0


def mixing_weights(model: FactorModel) -> Array:
    """Return them from a formula, since fingerprints must outlast any random generator."""
    series = np.arange(1, model.support.sum() + 1)
    return np.cos(np.outer(series**2, np.arange(2, _SIZE + 2) ** 0.6))


def checksums(cells: Array) -> Array:
    """Return one for each distinct value."""
    return np.sort(pd.unique(_remainders(cells)))  # several times as fast as np.unique


def _remainders(cells: Array) -> Array:
    bits = (cells[~np.isnan(cells)].astype(float) + 0.0).view(np.int64)  # -0.0 is 0.0
    return (bits % _MODULUS).astype(np.int32)


def mix(model: FactorModel, values: Array, n_mixtures: int) -> Array:
    """Return so many mixtures of each row's standardised cells."""
    weights = mixing_weights(model)[:, :n_mixtures]
    blocks = model.panel(values).row_blocks()
    return np.vstack(
        [np.where(np.isnan(cells), 0, cells) @ weights for _, cells in blocks]
    )


def are_same_rows(prints: Array, fitted: Array, rows: Array) -> Array:
    """Tell whether each row is the fitted one at its entry of ``rows``."""
    new, old = _in_standard_units(prints, fitted)
    return np.linalg.norm(new - old[rows], axis=1) <= _SAME * old.shape[1]


def recognize_rows(prints: Array, fitted: Array, regimes: Array) -> Recognition:
    """Match each row, by itself, to a fitted one that is far closer than any other."""
    new, old = _in_standard_units(prints, fitted)
    size = old.shape[1]
    latest_first = np.argsort(-regimes, kind="stable")
    # Repeats of a row can differ in their last bits.
    rounded = old[latest_first].round(9)
    _, first, groups = np.unique(
        rounded, axis=0, return_index=True, return_inverse=True
    )
    distinct = latest_first[first]
    groups = groups.ravel()
    is_elsewhere = regimes[latest_first] != regimes[distinct][groups]
    distances, nearest = KDTree(old[distinct]).query(new, k=2)
    # Among n dimensions, chance makes this ratio less than c with probability c^n.
    chances = (distances[:, 0] / np.clip(distances[:, 1], _SAME**2, 1 / _SAME)) ** size
    is_same = distances[:, 0] <= (_SAME * size if size > 1 else _SAME**2)
    is_close = distances[:, 0] <= _REVISION * np.sqrt(size)
    is_match = is_same | (is_close & (chances <= _FALSE_MATCH))
    closest = distinct[nearest[:, 0]]
    # One row raises doubt if it all but matches, and many if each is somewhat unlikely.
    is_near = ~is_match & (regimes[closest] < regimes.max()) & (chances <= 0.02)
    is_many = is_near.sum() >= max(_DOUBTFUL_ROWS, 0.15 * np.sum(~is_match))
    is_repeated = is_match & np.isin(nearest[:, 0], groups[is_elsewhere])
    n_altered = int(np.sum(is_near & ((chances <= _FALSE_MATCH / 100) | is_many)))
    return Recognition(np.where(is_match, closest, -1), is_repeated, n_altered)


def _in_standard_units(new: Array, old: Array) -> Pair:
    """Whiten both by the fitted rows, dropping directions in which those do not vary."""
    new = np.nan_to_num(new)
    old = np.nan_to_num(old)
    scale = np.maximum(np.abs(old).max(axis=0), np.finfo(float).tiny)
    new = new / scale
    old = old / scale
    values, axes = np.linalg.eigh(old.T @ old / len(old))
    is_kept = values > 1e-4 * values[-1]
    turn = axes[:, is_kept] / np.sqrt(values[is_kept])
    return new @ turn, old @ turn
