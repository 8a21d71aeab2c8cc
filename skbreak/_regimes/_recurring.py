"""Regimes that return: which spells are the same one, and which one holds now."""

from functools import cache
from itertools import combinations

import numpy as np

from .._factors import Array, FactorModel
from ._models import Regime

# The least noise of a series, as a share of its variance over all rows.
_LEAST_NOISE = 1e-6


def merge_spells(
    spells: list[Regime], n_regimes: int, pooled: FactorModel
) -> tuple[list[Regime], Array]:
    """Join the two that lose least likelihood, until ``n_regimes`` remain.

    The regimes come in order of first appearance, and with them each spell's number.
    """
    size = min(max(spell.n_factors for spell in spells), pooled.loadings.shape[1])
    used = pooled.support
    variances = (pooled.loadings**2).sum(axis=1) + pooled.noise_variance
    floor = (_LEAST_NOISE * variances * pooled.scale**2)[used]

    def joined(group: tuple[int, ...]) -> Regime:
        return _join([spells[j] for j in group], pooled.scale)

    @cache
    def cost(group: tuple[int, ...]) -> float:
        """Return twice the negative log-likelihood of some spells, less a constant."""
        regime = joined(group)
        noise = regime.noise(size)[used] + floor
        loadings = regime.loadings[used, :size] / np.sqrt(noise)[:, None]
        sizes = np.linalg.eigvalsh(loadings.T @ loadings)
        return regime.n_rows * (np.log(noise).sum() + np.log1p(sizes.clip(0)).sum())

    groups: list[tuple[int, ...]] = [(j,) for j in range(len(spells))]
    while len(groups) > n_regimes:
        a, b = min(
            combinations(groups, 2),
            key=lambda pair: cost(pair[0] + pair[1]) - cost(pair[0]) - cost(pair[1]),
        )
        groups = [a + b if group == a else group for group in groups if group != b]
    numbers = np.empty(len(spells), dtype=np.intp)
    for number, group in enumerate(groups):
        numbers[list(group)] = number
    return [joined(group) for group in groups], numbers


def _join(spells: list[Regime], scale: Array) -> Regime:
    """Return the model of several spells' rows together, from their moments alone."""
    if len(spells) == 1:
        return spells[0]
    counts = np.array([spell.n_rows for spell in spells])
    shares, means = counts / counts.sum(), np.array([spell.mean for spell in spells])
    steps = means - shares @ means
    common = np.hstack(
        [
            np.sqrt(share) * np.column_stack([spell.loadings, step])
            for share, spell, step in zip(shares, spells, steps, strict=True)
        ]
    )
    standard = common / scale[:, None]
    axes = np.linalg.eigh(standard.T @ standard)[1][:, ::-1]
    loadings = common @ axes[:, : max(spell.loadings.shape[1] for spell in spells)]
    largest = np.abs(loadings / scale[:, None]).argmax(axis=0)
    loadings *= np.where(loadings[largest, np.arange(len(largest))] < 0, -1, 1)
    return Regime(
        int(counts.sum()),
        max(spell.n_factors for spell in spells),
        shares @ means,
        shares @ ([spell.variance for spell in spells] + steps**2),
        loadings,
        shares @ ([spell.observed_variance for spell in spells] + steps**2),
    )


def forward_filter(
    densities: Array, start: int, mean_spell: float
) -> tuple[Array, Array]:
    """Return each row's chance of each regime, and its log-density, given those before it.

    ``densities`` are logarithms, and ``start`` is the regime before the first row.
    """
    n_regimes = densities.shape[1]
    leaving = (n_regimes > 1) / mean_spell
    transition = np.full((n_regimes, n_regimes), leaving / max(n_regimes - 1, 1))
    np.fill_diagonal(transition, 1 - leaving)
    peaks = densities.max(axis=1)
    chances, totals = np.exp(densities - peaks[:, None]), np.empty(len(densities))
    known = np.eye(n_regimes)[start]
    for t, row in enumerate(chances):
        row *= known @ transition
        totals[t] = row.sum()
        row /= totals[t]
        known = row
    return chances, peaks + np.log(totals)
