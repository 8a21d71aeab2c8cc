"""The test of whether the factors' covariance changes.

It is sup-LR as it runs beside the other tests, where it need not keep to the paper. Its
null has no slow swings in volatility, so its breaks must then beat a model that has them.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.fft import dct, dctn
from scipy.special import chdtrc, chdtri, digamma, logsumexp, polygamma

from .._arrays import (
    Array,
    even_edges,
    second_moment,
    sum_groups,
    symmetric_power,
    whiten,
)
from .._costs.scores import n_scores
from .._factors.model import STILL_VARIANCE
from .._factors.segment import Segment
from .._timeseries import fit_var, spectral_radius
from .base import Break, Profile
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

    @classmethod
    def confirm(
        cls,
        whole: Segment,
        method: Method,
        alpha: float,
        own: list[Break],
        others: list[Break],
    ) -> list[Break]:
        """Drop the weakest step again and again, and keep the set that pays its way best."""
        if not (test := FactorTest.of(whole, method)):
            return own
        steps, fixed = [b.position for b in own], [b.position for b in others]
        volatility = Volatility(test.factors, steps + fixed, method.min_size, alpha)
        # Against a wandering level, each block of rows is another chance of a step.
        penalty = chdtri(1, alpha / 150)
        # In a short sample any step could be a swing, so there must be signs of others.
        if (
            len(steps) == 1
            and volatility.steady_evidence(steps[0], fixed) > penalty / 2
        ):
            return own
        best, gain, best_gain = list(steps), 0.0, 0.0
        while steps:
            evidence = [volatility.evidence(k, steps + fixed) for k in steps]
            gain += penalty - min(evidence)
            steps.pop(int(np.argmin(evidence)))
            if gain > best_gain:
                best, best_gain = list(steps), gain
        return [found for found in own if found.position in best]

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


class Volatility:
    """The factors' log variances in blocks of rows: steps, a hidden AR(1), and noise.

    Their sum and their contrasts are two parts, each with its own AR(1) from a grid, or
    none. The likelihood is Whittle's, on a cosine transform.
    """

    def __init__(
        self, factors: Array, cuts: list[int], min_size: int, alpha: float
    ) -> None:
        (n_rows, size), self._logs = factors.shape, dict[tuple[int, int, int], Array]()
        # Smooth or oscillating factors would swing in variance by their own dynamics.
        pairs = np.hstack([factors[1:], factors[:-1]])
        shocks = fit_var(pairs - pairs.mean(axis=0))[0][1:, :size]
        self.shocks = whiten(np.vstack([shocks[:2], shocks]), center=False)
        length = max(5, min(n_rows // 150, min_size // 4))
        regimes = pairwise([0, *np.unique(cuts), n_rows])
        edges = [a + even_edges(b - a, max((b - a) // length, 1)) for a, b in regimes]
        self.edges = np.unique(np.concatenate(edges))
        noise = polygamma(1, np.diff(self.edges) / 2).mean()
        spectra = _spectra(len(self.edges) - 1)
        self._weights = 1 / (noise + size * spectra), 1 / (noise + spectra)
        # The axes are fitted to the step, which gives the contrasts this much by chance.
        self._chance = chdtri(max(n_scores(size, with_mean=False) - 1, 1), alpha / 5)

    def evidence(self, step: int, cuts: list[int]) -> float:
        """Return twice the log Bayes factor for one of the ``cuts``, given the others."""
        without, with_it = 2 * logsumexp(self._compare(step, cuts) / 2, axis=-1)
        return self._combine(with_it - without)

    def steady_evidence(self, step: int, others: list[int]) -> float:
        """Return that with no AR(1), or 0 if any adds to the fit of these steps."""
        without, with_it = self._compare(step, [step, *others])
        is_steady = np.sum(with_it.max(axis=-1) - with_it[:, 0]) < 3
        return self._combine(with_it[:, 0] - without[:, 0]) * is_steady

    def _combine(self, gains: Array) -> float:
        return float(gains[0] + max(gains[1] - self._chance, 0))

    def _compare(self, step: int, cuts: list[int]) -> Array:
        """Return twice the log-likelihood without and with a step, by part and AR(1)."""
        start = max([0, *(k for k in cuts if k < step)])
        stop = min([len(self.shocks), *(k for k in cuts if k > step)])
        if (key := (start, step, stop)) not in self._logs:
            self._logs[key] = self._log_variances(*key)
        is_after = self.edges[:-1, None] >= [step, *sorted(set(cuts) - {step})]
        steps = dct(is_after.astype(float), axis=0, norm="ortho")[1:]
        parts = list(zip(np.hsplit(self._logs[key], [1]), self._weights, strict=True))
        return np.array(
            [
                [_log_likelihoods(*part, x) for part in parts]
                for x in (steps[:, 1:], steps)
            ]
        )

    def _log_variances(self, start: int, step: int, stop: int) -> Array:
        """Return them transformed, on axes that make both sides' covariances diagonal."""
        root = symmetric_power(second_moment(self.shocks[start:stop]), -0.5)
        axes = np.linalg.eigh(second_moment(self.shocks[start:step] @ root))[1]
        sums = sum_groups((self.shocks @ root @ axes) ** 2, self.edges)
        half = np.diff(self.edges)[:, None] / 2
        # Across the axes, the first cosine gives the sum and the others give contrasts.
        return dctn(np.log(sums + STILL_VARIANCE * half) - digamma(half), norm="ortho")[
            1:
        ]


def _spectra(n_blocks: int) -> Array:
    """Return the spectrum of no AR(1), and then of each in the grid.

    One that is more persistent would hardly come back within the sample.
    """
    rho = np.array([0.6, 0.8, 0.9])[:, None]
    cosines = np.cos(np.pi * np.arange(1, n_blocks) / n_blocks)
    shapes = (1 - rho**2) / (1 - 2 * rho * cosines + rho**2)
    return np.vstack([0 * cosines, *(v * shapes for v in (0.05, 0.15, 0.4, 1, 2.5))])


def _log_likelihoods(series: Array, weights: Array, regressors: Array) -> Array:
    """Return twice that of a regression, for each row of inverse variances."""
    weighted = regressors.T * weights[:, None]
    scores = weighted @ series
    fitted = np.sum(
        scores * np.linalg.solve(weighted @ regressors, scores), axis=(1, 2)
    )
    squares = weights @ np.sum(series**2, axis=1) - fitted
    return series.shape[1] * np.log(weights).sum(axis=1) - squares
