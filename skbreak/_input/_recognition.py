"""Recognising fitted rows by their values, for input that has no labels."""

import numpy as np
from scipy.spatial import KDTree

from .._factors import Array, FactorModel

# With eight numbers, a new row all but never lands beside an old one.
_SIZE = 8
# The chance that a new row is taken for a fitted one, and that it raises doubt.
_CHANCE_MATCH, _CHANCE_DOUBT = 1e-5, 0.02
# One row alone raises doubt only if it is this unlikely to be new.
_CHANCE_ALONE = 1e-7
# Otherwise it takes this many rows, which are this share of the unmatched ones.
_DOUBTFUL_ROWS, _DOUBTFUL_SHARE = 5, 0.15
# Rows this close are the same, even if one was stored in single precision.
_SAME = 1e-6
# A row that moved by more than this many deviations was revised, not rounded. That is
# believed if this share of the rows are near fitted ones, and otherwise raises doubt.
_ROUNDED, _NEAR_SHARE = 0.003, 0.2
# A whole panel whose rows each moved by less than this was rounded or revised.
_REVISED = 0.4


def fingerprints(model: FactorModel, values: Array) -> Array:
    """Return a few fixed mixtures of each row's standardised cells."""
    panel = model.panel(values)
    n_series = panel.shape[1]
    if n_series <= _SIZE:
        return np.vstack([np.nan_to_num(block) for _, block in panel.row_blocks()])
    # A formula, since stored fingerprints must outlast any random generator.
    mixtures = np.cos(
        np.outer(np.arange(1, n_series + 1) ** 2, np.arange(2, _SIZE + 2) ** 0.6)
    )
    prints = []
    for _, block in panel.row_blocks():
        mixed = block @ mixtures
        prints.append(
            np.nan_to_num(block) @ mixtures if np.isnan(mixed).any() else mixed
        )
    return np.vstack(prints)


def recognize_rows(prints: Array, fitted: Array, labels: Array) -> tuple[Array, int]:
    """Give each fitted row its label and any other the last, and count the doubtful.

    A row is a fitted one if it is far closer to it than to any other. A row that was
    fitted more than once gets its latest label, unless the whole matrix is given.
    """
    new, old = _in_standard_units(np.nan_to_num(prints), np.nan_to_num(fitted))
    size = old.shape[1]
    moves = (
        np.linalg.norm(new - old, axis=1)
        if new.shape == old.shape
        else np.array([np.inf])
    )
    if moves.max() <= _SAME * size:
        return labels.copy(), 0
    latest_first = np.argsort(-labels, kind="stable")
    # Repeats of a row can differ in their last bits.
    _, first = np.unique(old[latest_first].round(9), axis=0, return_index=True)
    distinct = latest_first[first]
    distances, nearest = KDTree(old[distinct]).query(new, k=2)
    # Among n dimensions, chance makes this ratio less than c with probability c^n.
    chances = (distances[:, 0] / np.clip(distances[:, 1], _SAME**2, 1 / _SAME)) ** size
    is_same = distances[:, 0] <= (_SAME * size if size > 1 else _SAME**2)
    is_near = is_same | (chances <= _CHANCE_MATCH)
    is_match = is_near & (distances[:, 0] <= _ROUNDED * np.sqrt(size))
    if is_near.mean() >= _NEAR_SHARE:
        is_match = is_near
    closest = labels[distinct][nearest[:, 0]]
    found = np.where(is_match, closest, labels.max())
    if np.median(moves) < _REVISED * np.sqrt(size):
        is_other = is_match & (distances[:, 0] < moves / 2) & (is_same | (size > 2))
        return np.where(is_other, found, labels), 0
    is_doubtful = (closest != found) & (chances <= _CHANCE_DOUBT)
    is_many = is_doubtful.sum() >= max(
        _DOUBTFUL_ROWS, _DOUBTFUL_SHARE * np.sum(~is_match)
    )
    return found, int(np.sum(is_doubtful & ((chances <= _CHANCE_ALONE) | is_many)))


def _in_standard_units(new: Array, old: Array) -> tuple[Array, Array]:
    """Whiten both by the fitted rows, dropping directions in which those do not vary."""
    old = old.astype(float)
    scale = np.maximum(np.abs(old).max(axis=0), np.finfo(float).tiny)
    new, old = new / scale, old / scale
    values, axes = np.linalg.eigh(old.T @ old / len(old))
    is_kept = values > 1e-4 * values[-1]
    turn = axes[:, is_kept] / np.sqrt(values[is_kept])
    return new @ turn, old @ turn
