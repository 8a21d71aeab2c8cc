"""A given number of breaks, from tests that have no likelihood to maximise.

The significant breaks come first. Then the segment with the most evidence is split, however
little that is, until the number is reached.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._inference.base import Break, Breaks
from .._inference.sample import Sample
from .splitting import redate


def fill_up(sample: Sample, breaks: Breaks, n_breaks: int, name: str) -> Breaks:
    """Add the best date of the test ``name``, or else of the factors, until enough.

    Every split leaves room for the breaks still to come.
    """
    breaks = sorted(breaks, key=lambda b: b.position)
    min_size = sample.min_size
    while _room(sample, breaks) < n_breaks:
        breaks.remove(max(breaks, key=lambda found: found.pvalue))
    while len(breaks) < n_breaks:
        options = []
        spare = _room(sample, breaks) - n_breaks
        for start, stop in pairwise(sample.edges([b.position for b in breaks])):
            lengths = np.arange(min_size, stop - start - min_size + 1)
            if not spare:
                # Both remainders together must not waste a regime's worth of rows.
                left_over = (stop - start) % min_size
                lengths = lengths[lengths % min_size <= left_over]
            if len(lengths) == 0:
                continue
            allowed = start + lengths
            span = start, stop
            test = sample.test(name, span) or sample.paper_test(span)
            if test is None:  # the segment is flat
                name_of_factors = sample.factor_test.name
                options.append(
                    Break(
                        position=int(allowed[0]),
                        statistic=0.0,
                        pvalue=1.0,
                        test=name_of_factors,
                    )
                )
                continue
            position = int(allowed[np.abs(allowed - test.date).argmin()])
            pvalue = test.outcome().pvalue
            options.append(
                Break(
                    position=position,
                    statistic=test.statistic,
                    pvalue=pvalue,
                    test=test.name,
                )
            )
        breaks.append(min(options, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
    return redate(sample, [replace(found, window=None) for found in breaks])


def _room(sample: Sample, breaks: Breaks) -> int:
    """Return the most breaks that there can be, with these among them."""
    edges = sample.edges([found.position for found in breaks])
    return int(np.maximum(np.diff(edges) // sample.min_size, 1).sum() - 1)
