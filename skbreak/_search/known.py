"""Breaks whose dates were given: no search, and a test of each between its neighbours.

A date that was not picked from the data is no maximum over many, so its statistic has lower
critical values. All the tests run there, and the clearest names the break.
"""

from dataclasses import replace

import numpy as np

from .._inference.base import Break, Curve, Rank
from .._inference.sample import Sample
from .._inference.table import TESTS
from .decision import Decision
from .large import as_break


def known_breaks(sample: Sample) -> list[Break]:
    """Return a break at each date, whatever the evidence."""
    return [_known_break(sample, int(position)) for position in sample.known]


def rank_known(sample: Sample, found: Break, alpha: float) -> Rank | None:
    """Compare a known date with the others between its neighbours, by its own test."""
    test = sample.test(found.test, sample.around(found.position, sample.known))
    share = found.curve.share if found.curve else 1.0
    return test.rank(found.position, alpha * share) if test else None


def decide_at(sample: Sample, position: int) -> Decision | None:
    """Return the p-value of all tests together (Bonferroni's), and the clearest test."""
    at = np.array([position])
    if step := _step_at(sample, position):
        return Decision.by_step(step, sample.method.plan.n_draws)._replace(positions=at)
    if not (outcomes := sample.known_outcomes(position)):
        return None
    pvalues = {name: each.pvalue / share for name, (each, share) in outcomes.items()}
    doubted = set()
    for name in outcomes:
        if (to_confirm := _to_confirm(sample, name, position)) > pvalues[name]:
            pvalues[name] = to_confirm
            doubted.add(name)
    # As in a search, the earlier test wins where the draws cannot rank them.
    beyond = [name for name, (each, _) in outcomes.items() if each.is_beyond_draws]
    beyond = [name for name in beyond if name not in doubted]
    name = beyond[0] if beyond else min(pvalues, key=pvalues.__getitem__)
    outcome, share = outcomes[name]
    decision = Decision(
        name=name,
        outcome=outcome,
        pvalue=min(*pvalues.values(), 1.0),
        positions=at,
        candidates=at,
        path=np.array([outcome.statistic]),
        share=share,
        test=sample.test(name, sample.around(position, sample.known)),
    )
    return decision.allowing_for(pvalues[name]) if name in doubted else decision


def _to_confirm(sample: Sample, name: str, position: int) -> float:
    """Return the least ``alpha`` at which a test would stand by a break at that date."""
    if sample.method.is_papers:
        return 0.0
    breaks = [
        Break(position=int(date), statistic=np.nan, pvalue=np.nan, test=name)
        for date in sample.known
    ]
    return TESTS[name].confirming_pvalue(
        sample.whole,
        sample.method,
        own=[found for found in breaks if found.position == position],
        others=[found for found in breaks if found.position != position],
    )


def _known_break(sample: Sample, position: int) -> Break:
    if step := _step_at(sample, position):
        return replace(step, position=position)
    if not (decision := decide_at(sample, position)):
        return Break(
            position=position,
            statistic=np.nan,
            pvalue=np.nan,
            test=sample.method.headline,
        )
    return Break(
        position=position,
        statistic=decision.outcome.statistic,
        pvalue=decision.pvalue,
        test=decision.name,
        curve=Curve(
            positions=decision.candidates,
            path=decision.path,
            draws=decision.outcome.draws,
            share=sample.known_outcomes(position)[decision.name][1],
        ),
    )


def _step_at(sample: Sample, position: int) -> Break | None:
    """Return a plain step at that date, which the prepared series do not show."""
    for step in sample.steps:
        if step.first <= sample.positions[position] <= step.last:
            return as_break(step, sample)
    return None
