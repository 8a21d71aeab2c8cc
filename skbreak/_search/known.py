"""Breaks whose dates were given: no search, and a test of each between its neighbours."""

from dataclasses import replace

import numpy as np

from .._inference.base import Break, Curve, Rank
from .._inference.sample import Sample
from .large import as_break


def known_breaks(sample: Sample) -> list[Break]:
    """Return a break at each date, whatever the evidence."""
    return [_known_break(sample, int(position)) for position in sample.known]


def rank_known(sample: Sample, found: Break, alpha: float) -> Rank | None:
    """Compare a known date with the others between its neighbours, by its own test."""
    test = sample.test(found.test, *sample.around(found.position, sample.known))
    share = found.curve.share if found.curve else 1.0
    return test.rank(found.position, alpha * share) if test else None


def _known_break(sample: Sample, position: int) -> Break:
    """Give it the p-value of all its tests together (Bonferroni's), and the clearest test."""
    for step in sample.steps:  # which the prepared series do not show
        if step.first <= sample.positions[position] <= step.last:
            return replace(as_break(step, sample), position=position)
    if not (outcomes := sample.known_outcomes(position)):
        return Break(position, np.nan, np.nan, sample.method.headline)
    pvalues = {n: min(o.pvalue / share, 1.0) for n, (o, share) in outcomes.items()}
    # As in a search, the earlier test wins where the draws cannot rank them.
    beyond = [name for name, (each, _) in outcomes.items() if each.is_beyond_draws]
    name = beyond[0] if beyond else min(pvalues, key=pvalues.__getitem__)
    outcome, share = outcomes[name]
    curve = Curve(
        np.array([position]), np.array([outcome.statistic]), outcome.draws, share
    )
    return Break(position, outcome.statistic, min(pvalues.values()), name, curve=curve)
