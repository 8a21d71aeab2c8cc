"""Breaks whose dates were given: no search, and a test of each between its neighbours."""

import numpy as np

from .._inference.base import Break, Curve
from .._inference.sample import Sample


def known_breaks(sample: Sample) -> list[Break]:
    """Return a break at each date, whatever the evidence."""
    return [_known_break(sample, int(position)) for position in sample.known]


def _known_break(sample: Sample, position: int) -> Break:
    """Give it the p-value of all its tests together (Bonferroni's), and the clearest test."""
    shares, span = sample.method.shares, sample.around(position, sample.known)
    outcomes = {
        test.name: outcome
        for name in shares
        if (test := sample.test(name, *span))
        and (outcome := test.known_outcome(position))
    }
    if not outcomes:
        return Break(position, np.nan, np.nan, sample.method.headline)
    total = sum(shares[name] for name in outcomes)
    pvalues = {
        name: each.pvalue * total / shares[name] for name, each in outcomes.items()
    }
    # As in a search, the earlier test wins where the draws cannot rank them.
    beyond = [name for name, each in outcomes.items() if each.is_beyond_draws]
    name = beyond[0] if beyond else min(pvalues, key=pvalues.__getitem__)
    statistic, draws = outcomes[name].statistic, outcomes[name].draws
    curve = Curve(
        np.array([position]), np.array([statistic]), draws, shares[name] / total
    )
    return Break(position, statistic, min(*pvalues.values(), 1.0), name, curve=curve)
