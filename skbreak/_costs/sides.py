"""A regression on each side of a date, judged on blocks of rows that it did not see.

Any fit does best on its own rows, so two fits always seem to differ. Held-out blocks take
that advantage away, and leave the true size of a change in the target.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array
from .._factors.blocks import Estimate, block_rows, jackknife, training_sums


class Sides(NamedTuple):
    """Sums of products by side and block. The design starts with a constant."""

    design: Array
    rows: Array
    grams: Array
    products: Array

    @classmethod
    def of(cls, design: Array, targets: Array, row: int) -> "Sides | None":
        """Return those before ``row`` and from it on, unless one is too short."""
        if (rows := block_rows([row, len(design) - row], n_series=0)) is None:
            return None
        blocks = design[rows] * (rows >= 0)[..., None]
        turned = blocks.swapaxes(2, 3)
        return cls(
            design=design,
            rows=rows,
            grams=turned @ blocks,
            products=turned @ targets[rows],
        )

    def forecasts(self) -> Array:
        """Return each side's forecast of every row."""
        forecasts = np.zeros((2, len(self.design) + 1, self.products.shape[-1]))
        forecasts[:, self.rows] = self.design[self.rows] @ self._slopes()[:, None]
        return forecasts[:, :-1]  # the last took the blocks' spare rows

    def share(self, variance: float) -> Estimate:
        """Return ``d / (d + 4 v)``, as for a step in the means.

        The other side's fit adds ``d`` to the mean squared error, and ``v`` is what the
        change leaves of the ``variance``.
        """

        def share(kept: Array) -> Array:
            slopes = self._slopes(kept)
            counts = np.sum(self.rows[:, kept] >= 0, axis=(1, 2))
            products = self.products[:, kept]
            grams = self.grams[:, kept]
            gains = (b * (2 * products - grams @ b) for b in (slopes, slopes[::-1]))
            own, other = (each.sum(axis=(1, 2, 3)) for each in gains)
            moved = np.mean((own - other) / counts)
            within = variance - own.sum() / counts.sum()
            return moved / (abs(moved) + 4 * within + TINY)

        return jackknife(share, self.rows.shape[1])[0]

    def _slopes(self, kept: Array | slice = slice(None)) -> Array:
        # Beforehand, new slopes are taken to explain as much as the noise does.
        spread = self.grams.sum((0, 1)).trace() / len(self.design)
        penalties = np.full(self.design.shape[1], spread)
        penalties[0] = TINY
        grams = training_sums(self.grams[:, kept])
        products = training_sums(self.products[:, kept])
        return np.linalg.solve(grams + np.diag(penalties), products)
