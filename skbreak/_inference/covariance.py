"""The test of whether the factors' covariance changes.

It is sup-LR as it runs beside the other tests, where it need not keep to the paper.
"""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from .._arrays import second_moment, symmetric_power, whiten
from .._costs.scores import n_scores
from .._factors.segment import Segment
from .._timeseries import fit_var, spectral_radius
from .base import Profile
from .loadings import LoadingTest
from .mean import MeanTest
from .method import Method
from .paper import FactorTest


class CovarianceTest(FactorTest):
    """The paper's likelihood ratio, with a steadier null and a sharper date."""

    name = "lr"
    label = "sup-LR"
    null = "the loadings and factor covariance never change"

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "CovarianceTest | None":
        base = FactorTest.of(segment, method)
        return cls(segment, method, base) if base else None

    def __init__(self, segment: Segment, method: Method, base: FactorTest) -> None:
        factors, (shocks, transition) = base.factors, fit_var(base.factors)
        # A short regime of persistent factors holds next to no independent rows, so the
        # far tail of the draws would hang on how well the dynamics were fitted.
        if spectral_radius(transition) > 0.7:
            shocks[0] = factors[0] @ symmetric_power(second_moment(shocks), 0.5)
            factors = whiten(shocks, center=True)
        super().__init__(segment, method, factors, base.n_series, base.kind.ridge)
        others = MeanTest.of(segment, method), LoadingTest.of(segment, method)
        self._others = [test for test in others if test]
        if factors is base.factors:
            self.draws = base.draws

    @property
    def least_pvalue(self) -> float:
        # A ridge shrinks the statistic below its usual limit.
        n_free = n_scores(self.n_factors, with_mean=False)
        return 0.0 if self.kind.ridge else float(chdtrc(n_free, self.statistic))

    @cached_property
    def date(self) -> int:
        positions, path, _ = self.profile(self.peak)
        is_allowed = (self.candidates[0] <= positions) & (
            positions <= self.candidates[-1]
        )
        return int(positions[is_allowed][path[is_allowed].argmax()])

    def _profile(self, position: int) -> Profile:
        """Add any evidence in the means and loadings, whose changes sup-LR dates badly."""
        positions, path, inflation = super()._profile(position)
        for test in self._others:
            other = test.profile(position)
            evidence = (
                np.interp(positions, other.positions, other.path) / other.inflation
            )
            evidence -= 15 + 2 * test.n_factors  # more than chance gives
            path = path + inflation * 2 * np.logaddexp(evidence / 2, 0)
        return Profile(positions, path, inflation)
