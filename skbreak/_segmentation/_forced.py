"""A given number of breaks, from tests that have no likelihood to maximise."""

from itertools import pairwise

import numpy as np

from .._evidence import Break, Examiner
from ._auto import redate


def fill_up(
    examiner: Examiner, breaks: list[Break], n_breaks: int, name: str
) -> list[Break]:
    """Add the best date of the test ``name``, or else of the factors, until enough.

    Every split leaves room for the breaks still to come.
    """
    sample, breaks = examiner.sample, list(breaks)
    while _room(examiner, breaks) < n_breaks:
        breaks.remove(max(breaks, key=lambda found: found.pvalue))
    while len(breaks) < n_breaks:
        options, spare = [], _room(examiner, breaks) - n_breaks
        for start, stop in pairwise(sample.edges([b.position for b in breaks])):
            low, high = sample.usable_before([start, stop])
            lengths = np.arange(examiner.min_size, high - low - examiner.min_size + 1)
            if not spare:
                # Both remainders together must not waste a regime's worth of rows.
                left_over = (high - low) % examiner.min_size
                lengths = lengths[lengths % examiner.min_size <= left_over]
            if len(lengths) == 0:
                continue
            allowed = examiner.whole.rows[low + lengths]
            test = examiner.test(name, start, stop) or examiner.factor_test(start, stop)
            if test is None:  # the stretch is flat
                options.append(Break(int(allowed[0]), 0.0, 1.0, examiner.whole.name))
                continue
            position = int(allowed[np.abs(allowed - test.date).argmin()])
            options.append(
                Break(position, test.statistic, test.outcome().pvalue, test.name)
            )
        breaks.append(min(options, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
    return redate(examiner, breaks)


def _room(examiner: Examiner, breaks: list[Break]) -> int:
    """Return the most breaks that there can be, with these among them."""
    edges = examiner.sample.edges([found.position for found in breaks])
    return int(
        np.sum(np.diff(examiner.sample.usable_before(edges)) // examiner.min_size) - 1
    )
