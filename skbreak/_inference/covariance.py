"""The test of whether the factors' covariance changes.

It is sup-LR as it runs beside the other tests, where it need not keep to the paper. It takes
the factors' innovations, since a short regime of persistent factors holds next to no
independent rows. Its null has no slow swings in volatility, so its breaks must then beat a
model that has them.
"""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from .._arrays import TINY, Array, whiten
from .._costs.scores import n_scores
from .._factors.loss import loss_at
from .._factors.residuals import Residuals
from .._factors.segment import Segment
from .._timeseries import innovations, long_run_variance
from .base import Breaks, Profile
from .loadings import LoadingTest
from .method import Method
from .paper import FactorTest
from .volatility import WeighedSteps, weigh_steps

# Stable loadings seldom give more evidence for any date than this, and 2 for each factor.
_BY_CHANCE = 15


class CovarianceTest(FactorTest):
    """The paper's likelihood ratio, with a steadier null and a sharper date."""

    name = "lr"
    label = "sup-LR"
    null = "the loadings and factor covariance never change"
    change = "rotation"
    sentence = "The factors' variances or correlations changed"
    subject = "steps in volatility"
    _loadings: LoadingTest | None

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "CovarianceTest | None":
        if not (base := FactorTest.of_strong(segment, method)):
            return None
        shocks = innovations(base.factors, max_order=1)
        test = cls(
            segment=segment,
            method=method,
            factors=shocks,
            width=base.n_series,
            ridge=base.kind.ridge,
        )
        if shocks is base.factors:
            test.draws = base.draws
        test._loadings = LoadingTest.of(segment, method)
        return test

    @classmethod
    def confirm(
        cls, whole: Segment, method: Method, alpha: float, own: Breaks, others: Breaks
    ) -> Breaks:
        """Keep the steps that beat a wandering volatility, which cannot move loadings."""
        if not (steps := _weigh(whole, method, own, others)):
            return own
        dropped = set(steps.sets[0]) - set(steps.confirmed(alpha))
        return [found for found in own if found.position not in dropped]

    @classmethod
    def confirming_pvalue(
        cls, whole: Segment, method: Method, own: Breaks, others: Breaks
    ) -> float:
        steps = _weigh(whole, method, own, others)
        return steps.pvalue if steps and len(steps.sets[0]) == len(own) else 0.0

    @property
    def least_pvalue(self) -> float:
        # A ridge shrinks the statistic below its usual limit.
        n_free = n_scores(self.n_factors, with_mean=False)
        return 0.0 if self.kind.ridge else float(chdtrc(n_free, self.statistic))

    @cached_property
    def date(self) -> int:
        positions, path, _ = self.profile(self.peak)
        is_allowed = np.isin(positions, self.candidates)
        return int(positions[is_allowed][path[is_allowed].argmax()])

    def _profile(self, position: int) -> Profile:
        """Add any clear evidence in the residuals: of new loadings, or of a new size."""
        positions, path, inflation = super()._profile(position)
        if test := self._loadings:
            other = test.profile(position)
            sizes = _size_path(test.levels[0])
            for each in other.path / other.inflation - 2 * test.n_factors, sizes:
                evidence = np.interp(positions, other.positions, each) - _BY_CHANCE
                path = path + inflation * 2 * np.logaddexp(evidence / 2, 0)
        return Profile(positions, path, inflation)


def _weigh(
    whole: Segment, method: Method, own: Breaks, others: Breaks
) -> WeighedSteps | None:
    """Weigh those of the ``own`` breaks at which the loadings did not plainly change."""
    edges = [0, *sorted(found.position for found in own + others), len(whole)]
    dates = edges[1:-1]
    spans = {date: (edges[i], edges[i + 2]) for i, date in enumerate(dates)}
    steps = []
    for found in own:
        start, stop = spans[found.position]
        if not loss_at(whole, found.position, start, stop).is_plain:
            steps.append(found.position)
    if not steps or not (test := FactorTest.of_strong(whole, method)):
        return None
    fixed = [k for k in spans if k not in steps]

    def weigh() -> WeighedSteps:
        # A step in the means would pass for persistence, and leave one huge innovation.
        centred = [part - part.mean(axis=0) for part in np.split(test.factors, fixed)]
        return weigh_steps(
            shocks=innovations(whiten(np.vstack(centred), center=False), max_order=2),
            residuals=next(iter(whole.residuals(whole.rule, test.n_factors)), None),
            steps=steps,
            fixed=fixed,
            min_size=min(method.min_size, np.diff(edges).min()),
            ridge=test.kind.ridge,
        )

    weighed = whole.once(("volatility", tuple(steps), tuple(fixed)), weigh)
    # Dates that were given are not the best of many.
    are_known = set(steps) <= set(whole.rows.searchsorted(method.dates or ()))
    return weighed._replace(n_regimes=0) if are_known else weighed


def _size_path(residuals: Residuals) -> Array:
    """Return the likelihood ratio of a step in the rows' log mean squares, at ``1..T-1``.

    Where all series grow together, they date that far better than a few factors can.
    """
    logs = residuals.log_mean_squares()
    n_rows = len(residuals.factors)
    before = np.arange(1, n_rows)
    logs -= logs.mean()
    gains = logs.cumsum()[:-1] ** 2 * n_rows / (before * (n_rows - before))
    sides = np.split(logs, [gains.argmax() + 1])
    left = np.hstack([side - side.mean() for side in sides])
    return gains / (long_run_variance(left, n_rows // 10) + TINY)
