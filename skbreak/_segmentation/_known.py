"""Breaks whose dates were given: no search, and a test of each between its neighbours."""

import numpy as np

from .._evidence import Break, Curve, Examiner


def known_breaks(examiner: Examiner, positions: tuple[int, ...]) -> list[Break]:
    """Return a break at each position, whatever the evidence."""
    spans = examiner.sample.neighbourhoods(list(positions))
    return [_known_break(examiner, *span) for span in spans]


def _known_break(examiner: Examiner, start: int, position: int, stop: int) -> Break:
    """Give it the p-value of all its tests together (Bonferroni's), and the clearest test."""
    shares = examiner.method.shares
    outcomes = {
        test.name: outcome
        for test in examiner.tests(shares, start, stop)
        if (outcome := test.known_outcome(position))
    }
    if not outcomes:
        return Break(position, np.nan, np.nan, examiner.method.headline)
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
