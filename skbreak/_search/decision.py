"""One answer to "did it change?", from several tests and the search that runs them.

Each test is run at a share of ``alpha``, so it would reject at any ``alpha`` above its
p-value over that share. The least such ``alpha``, of any test in any window, is the p-value
of them all (Bonferroni's). A change in volatility must also beat a volatility that wanders.
So the p-value is at most ``alpha`` when the search finds a break.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._inference.base import Break, SegmentTest
from .._inference.sample import Sample
from .._inference.table import TESTS
from .._resampling.draws import LEAST_PVALUE, Outcome
from .auto import Cuts, default_search
from .splitting import Splitter


class Decision(NamedTuple):
    """The test that decides whether a sample changed, and the p-value that it gives."""

    name: str
    outcome: Outcome  # of that test by itself
    pvalue: float
    positions: Array  # of the likeliest breaks
    candidates: Array
    path: Array  # the one-break statistic at each candidate
    share: float = 1.0  # of any level, at which that test then runs
    test: SegmentTest | None = None  # a plain step has none

    @classmethod
    def by(cls, test: SegmentTest, outcome: Outcome, positions: Array) -> "Decision":
        """Return that of a test which runs alone."""
        return cls(
            name=test.name,
            outcome=outcome,
            pvalue=outcome.pvalue,
            positions=positions,
            candidates=test.candidates,
            path=test.path,
            test=test,
        )

    @classmethod
    def by_step(cls, step: Break, n_draws: int) -> "Decision":
        """Return that of the scan which found a plain step. Quantiles stand in for draws."""
        assert step.curve is not None
        draws = np.quantile(step.curve.draws, np.arange(1, n_draws + 1) / (n_draws + 1))
        return cls(
            name=step.test,
            outcome=Outcome(step.statistic, draws),
            pvalue=step.pvalue,
            positions=np.array([step.position]),
            candidates=step.curve.positions,
            path=step.curve.path,
            share=step.curve.share,
        )

    def allowing_for(self, pvalue: float) -> "Decision":
        """Return it with the p-value of all tests together, and critical values to match."""
        own = max(np.exp(self.outcome.log_pvalue), LEAST_PVALUE)
        share = min(own / max(pvalue, LEAST_PVALUE), 1.0)
        return self._replace(pvalue=float(min(pvalue, 1.0)), share=float(share))


def decide(sample: Sample, alpha: float, level: float = 1.0) -> Decision:
    """Weigh the tests of the whole sample, and the breaks of a search at ``alpha``.

    There are draws enough for the p-value to reach ``level``.
    """
    cuts = default_search(sample, alpha, max_breaks=sample.most_breaks)
    n_draws = sample.method.plan.draws_for(level)
    floor = 1 / (n_draws + 1)
    weighed = []
    for evidence in _evidence(sample, cuts, alpha):
        # As in the search, the earlier test wins where the draws cannot rank them.
        if evidence.pvalue <= floor:
            return _describe(evidence, cuts, level, n_draws)._replace(pvalue=floor)
        weighed.append(evidence)
    # A sample too short for any test of the search shows no change.
    nothing = _Evidence(pvalue=1.0, share=1.0, test=sample.main_test)
    best = min(weighed, key=lambda evidence: evidence.pvalue, default=nothing)
    return _describe(best, cuts, level, n_draws).allowing_for(best.pvalue)


class _Evidence(NamedTuple):
    pvalue: float  # allowing for the other tests, and beyond what the draws resolve
    share: float  # of alpha
    test: SegmentTest | None
    found: Break | None = None


def _evidence(sample: Sample, cuts: Cuts, alpha: float) -> Iterator[_Evidence]:
    method = sample.method
    of_whole = Splitter(sample, alpha).own_share(0, sample.n_rows)
    for name, share in method.shares.items():
        if test := sample.test(name):
            # A test that runs alone keeps its own p-value.
            share = 1.0 if method.is_alone else share * of_whole
            outcome = test.settled_outcome(alpha, give_up_above=share)
            pvalue = np.exp(outcome.log_pvalue) / share
            if pvalue < 1:
                pvalue = max(pvalue, _to_confirm(sample, test, cuts, alpha))
            yield _Evidence(pvalue, share, test)
    for found in cuts.breaks:
        if rejection := found.rejection:
            test = rejection.test
            pvalue = max(
                alpha * rejection.margin, _to_confirm(sample, test, cuts, alpha)
            )
            yield _Evidence(
                pvalue=pvalue, share=rejection.level / alpha, test=test, found=found
            )
        else:  # a plain step
            yield _Evidence(
                pvalue=min(found.pvalue, alpha), share=1.0, test=None, found=found
            )


def _to_confirm(sample: Sample, test: SegmentTest, cuts: Cuts, alpha: float) -> float:
    """Return the least ``alpha`` at which a test would stand by any break of its own."""
    kept = [found for found in cuts.breaks if found.test == test.name]
    others = [found for found in cuts.breaks if found not in kept]
    taken = {found.position for found in others}
    own = kept or [found for found in cuts.withdrawn if found.test == test.name]
    own = own or [
        Break(
            position=test.date, statistic=test.statistic, pvalue=np.nan, test=test.name
        )
    ]
    own = [found for found in own if found.position not in taken]
    if not own:  # another test has explained it
        return 1.0
    pvalue = TESTS[test.name].confirming_pvalue(
        sample.whole, sample.method, own, others
    )
    # Dates are refined after they are confirmed, which must not undo that.
    return min(pvalue, alpha) if kept else pvalue


def _describe(best: _Evidence, cuts: Cuts, level: float, n_draws: int) -> Decision:
    """Return the decision of its test alone, dated as the search dates it."""
    if best.test:
        date = best.found.position if best.found else best.test.date
        dates = [found.position for found in cuts.breaks]
        nearest = min(dates, key=lambda position: abs(position - date), default=date)
        decision = Decision.by(best.test, best.test.outcome(level), np.array([nearest]))
        return decision._replace(share=best.share)
    assert best.found is not None
    return Decision.by_step(best.found, n_draws)
