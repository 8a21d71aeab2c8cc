"""The last few rows of a date, where a change in the loadings is large."""

import numpy as np

from .._evidence import Examiner, LoadingTest, StretchTest

# Where a change has become a factor, the likelihood is the sharper of two dates that
# agree to within this many rows.
AGREEMENT = 4
# Dates whose likelihood ratios are this close are both plausible: odds of 20 to 1.
_TIE = 6.0


def sharpest_date(examiner: Examiner, test: StretchTest, start: int, stop: int) -> int:
    """Return the date of ``test`` in ``start:stop``, or a better one beside it."""
    other = examiner.factor_test(start, stop) if test.name == LoadingTest.name else None
    if not other or abs(other.date - test.date) > AGREEMENT:
        return test.date
    found = examiner.extract(start, stop)
    has_new_factors = found and found.n_found > examiner.n_within
    if not (has_new_factors and other.statistic > other.penalty):
        return test.date
    is_near = np.abs(other.candidates - other.date) <= AGREEMENT
    tied = other.candidates[is_near & (other.path > other.statistic - _TIE)]
    if len(tied) < 2:
        return other.date
    # The rows in doubt are judged on all series, by models that were fitted without them.
    before, after = examiner.extract(start, tied[0]), examiner.extract(tied[-1], stop)
    if not (
        before and after and np.array_equal(before.model.support, after.model.support)
    ):
        return other.date
    rows = examiner.sample.values[tied[0] : tied[-1]]
    odds = before.model.log_density(rows) - after.model.log_density(rows)
    return int(tied[np.append(0, odds.cumsum())[tied - tied[0]].argmax()])
