"""sup-LR as it runs beside the other tests, where it need not keep to the paper."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from .._calibration import spectral_radius
from .._statistics import innovations, n_scores, second_moment, symmetric_power, whiten
from ._factor_test import FactorTest
from ._loading_test import LoadingTest
from ._mean_test import MeanTest
from ._test import Profile, StretchTest

if TYPE_CHECKING:
    from ._examiner import Examiner

# From this autocorrelation on, the factors' innovations are tested in their place.
_PERSISTENT = 0.7
# Another test's evidence counts towards the date once it passes this, with some more
# for each factor: more than chance gives.
_DOUBT, _DOUBT_PER_FACTOR = 15, 2


class CovarianceTest(FactorTest):
    """The paper's likelihood ratio, with a steadier null and a sharper date."""

    @classmethod
    def on(cls, examiner: "Examiner", start: int, stop: int) -> "CovarianceTest | None":
        base = examiner.factor_test(start, stop)
        others = examiner.tests((MeanTest.name, LoadingTest.name), start, stop)
        return cls(base, others) if base else None

    def __init__(self, base: FactorTest, others: list[StretchTest]) -> None:
        factors, (shocks, transition) = base.factors, innovations(base.factors)
        # A short regime of persistent factors holds next to no independent rows, so the
        # far tail of the draws would hang on how well the dynamics were fitted.
        if spectral_radius(transition) > _PERSISTENT:
            shocks[0] = factors[0] @ symmetric_power(second_moment(shocks), 0.5)
            factors = whiten(shocks, center=True)
        options = base.n_series, base.kind.ridge, base.method, base.min_size
        super().__init__(base.rows, factors, *options)
        self._others = others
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
            evidence -= _DOUBT + _DOUBT_PER_FACTOR * test.n_factors
            path = path + inflation * 2 * np.logaddexp(evidence / 2, 0)
        return Profile(positions, path, inflation)
