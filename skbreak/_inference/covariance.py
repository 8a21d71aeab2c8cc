"""The test of whether the factors' covariance changes.

It is sup-LR as it runs beside the other tests, where it need not keep to the paper. Its
null has no slow swings in volatility, so its breaks must then beat a model that has them.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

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
        """Drop the weakest step again and again, and keep the set that pays its way best.

        A step must beat a wandering volatility of the factors. It must also show in their
        innovations, since smooth factors swing in variance by their own dynamics.
        """
        if not (test := FactorTest.of(whole, method)):
            return own
        steps, fixed = [b.position for b in own], [b.position for b in others]
        edges = _block_edges(len(whole), steps + fixed, method.min_size)
        factors, shocks = (
            Volatility(g, edges, alpha)
            for g in (test.factors, _innovations(test.factors))
        )
        # Against a wandering level, each block of rows is another chance of a step.
        penalty = chdtri(1, alpha / 200)
        # In a short sample any step could be a swing. So a lone one stands if there is no
        # sign of others, and its evidence is in proportion to the rows.
        if len(steps) == 1:
            fit = shocks.fit(steps[0], fixed)
            if not fit.wanders and fit.steady_evidence > penalty * len(whole) / 250:
                return own
        best, gain, best_gain = list(steps), 0.0, 0.0
        while steps:
            cuts = steps + fixed
            evidence = [
                min(factors.fit(k, cuts).evidence, shocks.fit(k, cuts).steady_evidence)
                for k in steps
            ]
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


class StepFit(NamedTuple):
    """Twice the log-likelihood without a step and with it, for each part and AR(1)."""

    without: Array
    with_it: Array
    chance: Array  # what the contrasts gain by chance, for each AR(1)

    @property
    def evidence(self) -> float:
        """Return twice the log Bayes factor for the step, over all the AR(1)s."""
        gains = 2 * (
            logsumexp(self.with_it / 2, axis=1) - logsumexp(self.without / 2, axis=1)
        )
        return float(
            gains[0] + max(gains[1] - self.chance[self.with_it[1].argmax()], 0)
        )

    @property
    def steady_evidence(self) -> float:
        """Return that with no AR(1)."""
        return StepFit(self.without[:, :1], self.with_it[:, :1], self.chance).evidence

    @property
    def wanders(self) -> bool:
        """Tell whether an AR(1) adds more to the step than it does by chance."""
        return bool(np.sum(self.with_it.max(axis=1) - self.with_it[:, 0]) > 3)


class Volatility:
    """Log variances in blocks of rows, as steps, a hidden AR(1) and noise of known size.

    Their sum and their contrasts are two parts, each with its own AR(1) from a grid, or
    none. The likelihood is Whittle's, on a cosine transform.
    """

    def __init__(self, series: Array, edges: Array, alpha: float) -> None:
        self.series, self.edges, self.alpha = series, edges, alpha
        noise, spectra = (
            polygamma(1, np.diff(edges) / 2).mean(),
            _spectra(len(edges) - 1),
        )
        self._weights = 1 / (noise + series.shape[1] * spectra), 1 / (noise + spectra)
        self._logs: dict[tuple[int, int, int], Array] = {}

    def fit(self, step: int, cuts: list[int]) -> StepFit:
        """Weigh a step, given those at the other ``cuts``."""
        start = max([0, *(k for k in cuts if k < step)])
        stop = min([len(self.series), *(k for k in cuts if k > step)])
        if (key := (start, step, stop)) not in self._logs:
            self._logs[key] = self._log_variances(*key)
        is_after = self.edges[:-1, None] >= [step, *sorted(set(cuts) - {step})]
        steps = dct(is_after.astype(float), axis=0, norm="ortho")[1:]
        parts = zip(np.hsplit(self._logs[key], [1]), self._weights, strict=True)
        fits = np.array([_regress(*part, steps) for part in parts])
        # The axes were fitted to the step. That feeds on the noise, and not on the AR(1).
        size, information = self.series.shape[1], fits[1, 2]
        n_free = (size - 1) * (1 + size / 2 * information / information[0])
        return StepFit(fits[:, 0], fits[:, 1], chdtri(n_free.clip(1), self.alpha / 5))

    def _log_variances(self, start: int, step: int, stop: int) -> Array:
        """Return them transformed, on axes that make both sides' covariances diagonal."""
        root = symmetric_power(second_moment(self.series[start:stop]), -0.5)
        axes = np.linalg.eigh(second_moment(self.series[start:step] @ root))[1]
        sums = sum_groups((self.series @ root @ axes) ** 2, self.edges)
        half = np.diff(self.edges)[:, None] / 2
        # Across the axes, the first cosine gives the sum and the others give contrasts.
        return dctn(np.log(sums + STILL_VARIANCE * half) - digamma(half), norm="ortho")[
            1:
        ]


def _innovations(factors: Array) -> Array:
    """Return those of a VAR(2). The first two rows, which have none, repeat the next."""
    pairs = np.hstack([factors[1:], factors[:-1]])
    shocks = fit_var(pairs - pairs.mean(axis=0))[0][1:, : factors.shape[1]]
    return whiten(np.vstack([shocks[:2], shocks]), center=False)


def _block_edges(n_rows: int, cuts: list[int], min_size: int) -> Array:
    """Cut the regimes into blocks of five rows, or longer ones if there would be over 150."""
    length = max(5, min(n_rows // 150, min_size // 4))
    regimes = pairwise([0, *np.unique(cuts), n_rows])
    edges = [a + even_edges(b - a, max((b - a) // length, 1)) for a, b in regimes]
    return np.unique(np.concatenate(edges))


def _spectra(n_blocks: int) -> Array:
    """Return the spectrum of no AR(1), and then of each in the grid.

    One that is more persistent would hardly come back within the sample.
    """
    rho = np.array([0.6, 0.8, 0.9])[:, None]
    cosines = np.cos(np.pi * np.arange(1, n_blocks) / n_blocks)
    shapes = (1 - rho**2) / (1 - 2 * rho * cosines + rho**2)
    return np.vstack([0 * cosines, *(v * shapes for v in (0.05, 0.15, 0.4, 1, 2.5))])


def _regress(series: Array, weights: Array, steps: Array) -> Array:
    """Return twice the log-likelihood without the first step and with it, and its precision.

    There is one of each for each row of ``weights``, which are inverse variances.
    """
    weighted = steps.T * weights[:, None]
    inverses, scores = np.linalg.inv(weighted @ steps), weighted @ series
    sizes, information = inverses @ scores, 1 / inverses[:, 0, 0]
    squares = weights @ np.sum(series**2, axis=1) - np.sum(scores * sizes, axis=(1, 2))
    with_it = series.shape[1] * np.log(weights).sum(axis=1) - squares
    gain = information * np.sum(sizes[:, 0] ** 2, axis=1)
    return np.array([with_it - gain, with_it, information])
