"""How much the loadings changed at a break, measured on held-out rows.

Loadings are known only up to a rotation, so two sets cannot be subtracted. Instead a regime's
rows are projected on its own components and on the other regime's. What the second projection
loses of the common variance is the size of the change.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array
from .blocks import Blocks, Estimate, jackknife, training_sums
from .segment import Segment

# A change that is surely larger than this needs no test. Tuned on simulated panels of 12 to
# 100 series, against factors whose volatility grows up to fivefold.
_PLAIN_CHANGE = 0.1
# No row counts for more than this many times its regime's median length. Tuned on real rows
# shuffled in blocks.
_LONGEST_ROW = 1.5


class LoadingLoss(NamedTuple):
    """The share of a regime's common variance that is lost with the other's loadings."""

    # Where nothing changed, the errors of the two fits cancel.
    mean: Estimate = Estimate()
    before: Estimate = Estimate()
    after: Estimate = Estimate()
    # The same two, if the other regime may have a factor more.
    before_nested: Estimate = Estimate()
    after_nested: Estimate = Estimate()

    @property
    def is_plain(self) -> bool:
        """Tell whether the loadings changed, whatever their test says.

        It may lack the rows, and wholly new loadings become factors that leave no residual.
        """
        return self.mean.lower > _PLAIN_CHANGE


def loss_at(whole: Segment, position: int, start: int, stop: int) -> LoadingLoss:
    """Return the loss between rows ``start:position`` and ``position:stop``."""

    def compute() -> LoadingLoss:
        sides = [whole.part(start, position), whole.part(position, stop)]
        own = [found.n_factors for side in sides if (found := side.own_factors)]
        segment = whole.part(start, stop)
        blocks = Blocks.of(segment, sides, _prewhitening(segment, max(own, default=0)))
        return loading_loss(blocks, max(own)) if blocks and own else LoadingLoss()

    if whole.rule.is_passthrough:
        return LoadingLoss()
    return whole.once(("loss", start, position, stop), compute)


def loading_loss(blocks: Blocks, n_factors: int) -> LoadingLoss:
    """Fit each regime's components without a block, and project that block on both sets.

    The components are those of the series' regressions on the pooled factors, which span
    both regimes' own. That spares each fit a decomposition of the panel.
    """
    factors = blocks.factors(2 * n_factors + 2)[0]
    n_series = len(blocks.columns)
    if (size := min(n_factors, factors.shape[-1], n_series - 2)) < 1:
        return LoadingLoss()
    cells = _compressed(blocks)
    # A few wild rows would make the components, and their luck the result.
    norms = np.where(blocks.rows < 0, np.nan, np.linalg.norm(cells, axis=-1))
    # With rare events most rows are one and the same, and must not be all that counts.
    usual = np.array([np.nanmedian(np.unique(side)) for side in norms])
    longest = _LONGEST_ROW * usual[:, None, None] + TINY
    weights = (longest / np.fmax(norms, longest))[..., None]
    cells = cells * weights.astype("f4")
    factors = factors * weights
    products = (factors.swapaxes(2, 3).astype("f4") @ cells).astype(float)
    moments = factors.swapaxes(2, 3) @ factors
    totals = np.einsum("sbti,sbti->sb", cells, cells).astype(float)

    def shares(kept: Array) -> Array:
        sums = (training_sums(each[:, kept]) for each in (products, moments))
        found = _components(*sums)[:, :, : size + 1]
        # Both regimes' axes for each block, so that one product serves.
        axes = np.zeros((2, cells.shape[1], 2, size + 1, cells.shape[-1]), dtype="f4")
        axes[:, kept, :, : found.shape[2]] = np.stack([found, found[::-1]], axis=2)
        along = axes.reshape(*axes.shape[:2], 2 * size + 2, -1) @ cells.swapaxes(2, 3)
        squares = np.einsum("sbjt,sbjt->sj", along, along).astype(float)
        own, other = np.hsplit(squares, 2)
        explained = own[:, :size].sum(axis=1)
        noise = (totals[:, kept].sum(axis=1) - explained) / (n_series - size)
        common = np.maximum(explained - size * noise, TINY)
        lost = (explained - other[:, :size].sum(axis=1)) / common
        nested = lost - (other[:, size] - noise).clip(0) / common
        return np.array([lost.mean(), *lost, *nested])

    return LoadingLoss(*jackknife(shares, cells.shape[1]))


def _prewhitening(segment: Segment, n_factors: int) -> tuple[float, ...]:
    """Return a filter for the average series' noise. It leaves the loadings as they are.

    Persistent noise would carry over into a held-out block, and pass for its own loadings.
    """
    levels = segment.residuals(segment.counting_rule, n_factors)
    if not levels or not (own := levels[0].prewhitened.autoregression):
        return (1.0,)
    first, second = own.typical
    return 1.0, -float(first * (1 - second)), -float(second)


def _components(products: Array, moments: Array) -> Array:
    """Return the unit axes of the fitted values, the largest first, as rows."""
    ridge = 1e-9 * (1 + moments.max()) * np.eye(moments.shape[-1])
    loadings = np.linalg.inv(np.linalg.cholesky(moments + ridge)) @ products
    sizes, turns = np.linalg.eigh(loadings @ loadings.swapaxes(2, 3))
    turns /= np.sqrt(np.maximum(sizes, 1e-9 * sizes[..., -1:] + TINY))[:, :, None]
    return turns.swapaxes(2, 3)[:, :, ::-1] @ loadings


def _compressed(blocks: Blocks) -> Array:
    """Return the cells, turned so as to have no more columns than rows."""
    parts = (cells for cells, _ in blocks.parts())
    if len(blocks.columns) <= 2 * blocks.rows.size:
        return np.concatenate(list(parts), axis=-1)
    flats = (cells.reshape(blocks.rows.size, -1) for cells in parts)
    gram = sum((flat @ flat.T for flat in flats), np.zeros(1))
    # The ridge is beyond single precision's error.
    gram[np.diag_indices(len(gram))] += 1e-5 * gram.max()
    return np.linalg.cholesky(gram).astype("f4").reshape(*blocks.rows.shape, -1)
