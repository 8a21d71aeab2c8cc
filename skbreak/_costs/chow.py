"""Chow's statistic for a new level and new slopes, beside a ridge regression.

Series that swing slowly can take up much of a step, so each score is judged against what the
regression leaves of that step. The scores are linear in the errors, so flipping the signs of
blocks of them takes one product of matrices.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array
from .ridge import Ridge

# The slopes that may change are those of a component for so many rows, within these limits,
# and of the fitted value of the others. Tuned on new slopes among 3 to 300 series.
_ROWS_PER_COMPONENT = 40
_FEWEST = 3
_MOST = 8


class Chow(NamedTuple):
    """The test of one target, in each of some windows against the other rows."""

    ridge: Ridge
    design: Array  # the regressors whose slopes may change
    parts: Array  # what each block adds to the standardised scores, by window
    change: Array  # as fitted in the likeliest window
    errors: Array  # what that leaves

    @classmethod
    def of(
        cls, components: Array, target: Array, edges: Array, windows: Array
    ) -> "Chow":
        """Test the ``windows``, each of which flags some blocks between the ``edges``."""
        ridge = Ridge.fit(components, target)
        n_rows = len(target)
        size = np.clip(n_rows // _ROWS_PER_COMPONENT, _FEWEST, _MOST)
        design = ridge.basis[:, : size + 1]
        if components.shape[1] > size:
            # A held-out fit on the design's own components would add only minus the target,
            # and so react to its variance.
            fitted = ridge.held_out(target, first=size + 1)
            design = np.column_stack([design, fitted / (np.linalg.norm(fitted) + TINY)])
        contrasts = windows - (windows @ np.diff(edges) / n_rows)[:, None]
        shocks = ridge.residuals(target, power=0.5)
        scale = np.sqrt(np.mean(shocks**2) + TINY)
        width = design.shape[1]
        columns = np.column_stack([design, ridge.basis, shocks / scale])
        left = np.column_stack([design, shocks / scale])
        sums = np.array([left[a:b].T @ columns[a:b] for a, b in pairwise(edges)])
        crossed = np.tensordot(contrasts, sums[:, :-1, width:-1], 1)
        grams = np.tensordot(contrasts**2, sums[:, :-1, :width], 1)
        grams -= crossed * ridge.shares @ crossed.swapaxes(1, 2)
        # A feature that is constant in a window has no slope there.
        roots = np.linalg.inv(np.linalg.cholesky(grams + 1e-9 * np.eye(len(grams[0]))))
        own = sums[:, -1, :width].T
        common = sums[:, -1, width:-1].T
        taken = ridge.taken(power=0.5)
        parts = roots @ (contrasts[:, None] * own - crossed * taken @ common)
        best = statistics(parts).argmax()
        slopes = scale * parts[best].sum(axis=1) @ roots[best]
        change = contrasts[best].repeat(np.diff(edges)) * (design @ slopes)
        return cls(
            ridge=ridge,
            design=design,
            parts=parts,
            change=change,
            errors=ridge.residuals(target - change),
        )


def statistics(parts: Array) -> Array:
    """Return each window's statistic, from the ``parts`` of its scores."""
    return np.sum(parts.sum(axis=2) ** 2, axis=1)
