"""Factors that are made of series which keep repeating a value."""

import numpy as np

from ._extraction import Extraction
from ._typing import Array

# A series is tied if it repeats its last value in this share of the rows.
_TIED_SHARE = 0.25
# Enough rows to tell.
_MOST_ROWS = 500
# Each direction of the factors should have this much variance that no tie can take away.
_LEAST_UNTIED = 0.1


def ridge_for_ties(values: Array, found: Extraction) -> float:
    """Return the variance that tied series leave some whitened factor short of.

    In a short regime they can all stand still by chance, and a likelihood would take
    that for a singular covariance. The result is 0 unless a factor is nearly all ties.
    """
    step, used = -(-len(values) // _MOST_ROWS), found.model.support
    repeats = values[1::step] == values[:-1:step]
    is_tied = repeats.mean(axis=0) * len(values) >= _TIED_SHARE * found.column_counts
    if not is_tied[used].any():
        return 0.0
    directions = np.linalg.qr(found.model.loadings[used])[0][is_tied[used]]
    return max(_LEAST_UNTIED - 1 + float(np.linalg.norm(directions, 2)) ** 2, 0.0)
