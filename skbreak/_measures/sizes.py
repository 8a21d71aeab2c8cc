"""How large a change is in the means, the noise or the factors' covariance.

Each is a share of variance. What would be positive by chance is fitted without a block, and
measured on that block.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, Pair, symmetric_power
from .._factors.blocks import Blocks, Estimate, jackknife, training_sums
from .._steps.plain import Shifts


class BlockMoments(NamedTuple):
    """Shaped (regime, block, series), in units of each series' deviation within regimes."""

    means: Array
    variances: Array  # about the regime's mean
    own_means: Array  # both again, of what the factors leave
    own_variances: Array

    @classmethod
    def of(cls, blocks: Blocks, n_factors: int) -> "BlockMoments":
        factors, factor_steps = blocks.factors(n_factors)
        weights = np.linalg.pinv(factors.reshape(-1, factors.shape[-1]))
        counts = blocks.counts[..., None]
        parts = []
        for cells, steps in blocks.parts():
            loadings = weights @ cells.reshape(weights.shape[1], -1)
            both = []
            own = (cells - factors @ loadings, steps - factor_steps @ loadings)
            for each, step in ((cells, steps), own):
                both.append(each.sum(axis=2) / counts + [[0 * step], [step]])
                both.append(np.einsum("sbti,sbti->sbi", each, each) / counts)
            parts.append(both)
        found = cls(*np.concatenate(parts, axis=-1))
        n_series = len(blocks.columns)
        # The factors take their share of the noise.
        found.own_variances[:] *= n_series / max(n_series - factors.shape[-1], 1)
        return found


def mean_share(moments: BlockMoments) -> Estimate:
    """Return the share of a series' variance that the step would make, in equal regimes."""

    def share(kept: Array) -> Array:
        unbiased, plain = _squared_steps(moments.means[:, kept])
        within = moments.variances[:, kept].mean(axis=(0, 1))
        return np.mean(unbiased / (plain + 4 * within + TINY))

    return jackknife(share, moments.means.shape[1])[0]


def shift_share(shifts: Shifts) -> Estimate:
    """Return the same share for a change that preparation took out of the series.

    The interval holds even if all series err together.
    """
    is_known = np.isfinite(shifts.sizes + shifts.errors)
    sizes = np.abs(shifts.sizes[is_known])
    errors = shifts.errors[is_known]
    unbiased = np.sqrt(np.maximum(sizes**2 - errors**2, 0))
    bounds = unbiased, np.maximum(sizes - 1.96 * errors, 0), sizes + 1.96 * errors
    shares = (np.sum(d**2 / (d**2 + 4)) / max(len(d), 1) for d in bounds)
    return Estimate(*map(float, shares))


def noise_share(moments: BlockMoments) -> Estimate:
    """Return the share of a series' variance that its own level and variance move."""

    def share(kept: Array) -> Array:
        unbiased, plain = _squared_steps(moments.own_means[:, kept])
        changes = np.diff(moments.own_variances[:, kept], axis=0)
        moved = np.mean(np.sign(training_sums(changes)) * changes, axis=(0, 1))
        total = moments.variances[:, kept].mean(axis=1).sum(axis=0)
        return np.mean((moved + unbiased / 2) / (total + plain / 2 + TINY))

    return jackknife(share, moments.means.shape[1])[0]


# The kinds of change that show in each series by itself.
SHARES = {"mean_shift": mean_share, "noise": noise_share}


def covariance_share(blocks: Blocks, n_factors: int) -> Estimate:
    """Return the share of both regimes' common variance that they do not have in common.

    It is the sum of the absolute eigenvalues of the difference, over the sum of the traces.
    """
    factors = blocks.factors(n_factors)[0]
    model = blocks.pooled.model
    used = blocks.columns
    loadings = blocks.pooled.leading(n_factors).model.loadings[used]
    loadings = loadings * (model.scale[used] / blocks.scale)[:, None]
    factors = factors @ symmetric_power(loadings.T @ loadings, power=0.5)
    moments = factors.swapaxes(2, 3) @ factors / blocks.counts[..., None, None]
    # Estimated factors hold as much noise as any other direction.
    if len(used) > (size := factors.shape[-1]):
        noise = BlockMoments.of(blocks, n_factors).own_variances.mean(axis=-1)
        moments -= noise[..., None, None] * np.eye(size)

    def share(kept: Array) -> Array:
        changes = np.diff(moments[:, kept], axis=0)
        values, axes = np.linalg.eigh(training_sums(changes))
        moved = np.sum(np.sign(values) * np.sum(axes * (changes @ axes), axis=2))
        return moved / (np.einsum("sbjj->", moments[:, kept]) + TINY)

    return jackknife(share, moments.shape[1])[0]


def _squared_steps(means: Array) -> Pair:
    """Return each series' squared step without the error of its estimate, and with it."""
    steps = means[1] - means[0]
    plain = steps.mean(axis=0) ** 2
    return plain - steps.var(axis=0, ddof=1) / len(steps), plain
