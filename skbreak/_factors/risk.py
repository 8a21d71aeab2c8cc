"""What a factor model's covariance misses: today's volatility, and pairs of twins."""

import numpy as np

from .._arrays import TINY, Array, block_slices
from .covariance import Covariance

# Today's volatility is pulled this share of the way to the usual. Tuned on daily shares.
_SHRINKAGE = 0.25
# A correlation above the first is told if the factors miss the second of it.
_STRONG, _MUCH = 0.8, 0.15


def rescaled(covariance: Covariance, deviations: Array, weights: Array) -> Covariance:
    """Scale the first factor, and the rest apart, to the weighted variance of some rows.

    Their ``deviations`` from the mean have NaN in the gaps.
    """
    is_known = covariance.groups >= 0
    units = np.sqrt(np.where(is_known, covariance.variances, np.inf))
    loadings, noise = covariance.loadings / units[:, None], covariance.noise / units**2
    axis = np.linalg.eigh(loadings.T @ loadings)[1][:, -1]
    first, is_seen = loadings @ axis, ~np.isnan(deviations) & is_known
    cells, rest = np.nan_to_num(deviations / units), np.maximum(1 - first**2, 0.01)
    # Each row's factor is a weighted sum of its cells, whose variance the model gives.
    sums = is_seen * first / rest
    scores, information = np.sum(sums * cells, axis=1), sums @ first + TINY
    usual = np.sum((sums @ loadings) ** 2, axis=1) + sums**2 @ noise
    misfits = cells**2 @ (1 / rest) - scores**2 / information
    found = np.array([scores**2 / information, misfits]) @ weights
    n_free = (is_seen.sum(axis=1) - 1).clip(0)
    expected = np.array([usual / information, n_free]) @ weights
    ratios = (found.clip(0) + TINY) / (expected + TINY)
    of_first, of_rest = np.sqrt(_SHRINKAGE + (1 - _SHRINKAGE) * ratios)
    turn = of_rest * np.eye(len(axis)) + (of_first - of_rest) * np.outer(axis, axis)
    noise = covariance.noise * of_rest**2
    return covariance._replace(loadings=covariance.loadings @ turn, noise=noise)


def missed_pairs(covariance: Covariance) -> Array:
    """Return the pairs of columns that are strongly correlated, but not by their factors."""
    loadings, noise, groups, signs = covariance
    if signs is None:
        return np.empty((0, 2), dtype=np.intp)
    above, below = np.unpackbits(signs, axis=1).astype(np.float32)
    signs, units = (above - below) * (groups >= 0), covariance.variances**0.5
    # In a thousand panels, chance takes one of all pairs so many deviations from 0.
    least, pairs = np.sqrt(2 * np.log(1000 * len(noise) ** 2)), []
    for part in block_slices(len(noise), len(noise)):
        sums, counts = (each[:, part].T @ each for each in (signs, np.abs(signs)))
        i, j = np.nonzero(np.triu(np.abs(sums) > least * counts**0.5, part.start + 1))
        # This is the correlation of Gaussian series whose signs agree so often.
        missed, i = np.sin(np.pi / 2 * sums[i, j] / counts[i, j]), i + part.start
        missed *= np.sqrt(noise[i] * noise[j]) / (units[i] * units[j])
        kept = np.sum(loadings[i] * loadings[j], axis=1) / (units[i] * units[j])
        is_strong = (np.abs(kept + missed) > _STRONG) & (np.abs(missed) > _MUCH)
        pairs.append(np.column_stack([i, j])[is_strong])
    return np.vstack(pairs)
