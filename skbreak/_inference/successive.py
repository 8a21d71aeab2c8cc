"""Factors that follow each other: one ends at the date where the other begins.

Wholly new loadings can split a factor into two principal components, one for each regime.
Neither then moves with the residuals, and the loading test has nothing to see. Their sum is
the factor that both regimes have, and its loadings plainly change.
"""

import numpy as np

from .._arrays import second_moment
from .._costs.gaussian import as_stack, likelihood_ratio_path
from .._factors.criteria import count_strong_factors
from .._factors.ragged import even_factors
from .._factors.residuals import Residuals
from .._factors.segment import Segment
from .._timeseries import fit_var
from .method import Method

# A factor is absent where it has less than this share of its variance on the other side.
_ABSENT = 1 / 5
# With fewer rows for each factor, a side could seem to lack one by chance.
_ROWS_PER_FACTOR = 8


def join_successive(
    segment: Segment, method: Method, own: Residuals
) -> Residuals | None:
    """Return the residuals with two such factors joined, if the segment has them.

    They can only be among more factors than a regime has, which leave its ``own`` residuals.
    """
    found = segment.extract(method.rule_for(segment))
    assert found is not None
    found = found.leading(count_strong_factors(found.spectrum, method.dependence))
    min_size = max(method.min_size, _ROWS_PER_FACTOR * found.n_factors)
    if found.n_factors <= own.factors.shape[1] or len(segment) < 2 * min_size:
        return None
    path = likelihood_ratio_path(
        as_stack(even_factors(found)), min_size, with_mean=False
    )
    row = min_size + int(path.argmax())
    # The factors are white, so the same axes make both sides' covariances diagonal.
    axes = np.linalg.eigh(second_moment(found.factors[:row]))[1]
    # A persistent factor can lie still for long, but its innovations cannot.
    squares = (fit_var(found.factors)[0] @ axes) ** 2
    before = squares[:row].mean(axis=0)
    after = squares[row:].mean(axis=0)
    if before[0] > _ABSENT * after[0] or after[-1] > _ABSENT * before[-1]:
        return None
    joined = (axes[:, 0] + axes[:, -1]) / np.sqrt(2)
    return segment.residuals_of(
        found.combined(np.column_stack([joined, axes[:, 1:-1]]))
    )
