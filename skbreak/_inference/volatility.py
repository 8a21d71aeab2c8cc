"""Steps in volatility, or a volatility that wanders: one decision for any number of steps.

Log variances in blocks of rows are steps, plus a hidden AR(1), plus noise. A step's evidence
is its Bayes factor over a grid of AR(1)s, given all other steps, so that none passes for
wandering. The residuals have a part of their own: they show a volatility that the whole
panel shares far more exactly than a few factors can.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import chdtrc, chdtri, comb, digamma, logsumexp, polygamma

from .._arrays import Array, even_edges, second_moment, sum_groups, symmetric_power
from .._factors.model import STILL_VARIANCE
from .._factors.residuals import Residuals

# The grid and its prior were tuned on GARCH and log-normal volatility in 120 to 800 rows,
# against factors that grow by 1.5 to 5 times. A swing halves within these shares of the
# sample: a slower one would hardly come back.
_HALF_LIVES = (1 / 50, 1 / 20, 1 / 8)
_VARIANCES = (0.05, 0.15, 0.4, 1.0)
# The prior chances that no factor wanders, that each does by itself, and that all do as one.
_PRIOR = (0.5, 0.45, 0.05)
# The residuals' log variance is a mean over many series, so far smaller swings show. Their
# tails and correlations are unknown, and so is its noise.
_RESIDUAL_VARIANCES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_RESIDUAL_NOISES = (0.004, 0.012, 0.04, 0.12)
# Steps are judged as the best of all partitions with this many dates to a shortest regime, at
# this share of alpha. Both were tuned as the grid was, and so was the next.
_DATES_PER_REGIME = 10
_SHARE_OF_ALPHA = 0.25
# What the contrasts and the residuals gain by chance is taken off at this level.
_CHANCE_LEVEL = 0.002


class WeighedSteps(NamedTuple):
    """Ever smaller sets of steps, down to none, and the evidence for each set."""

    sets: list[list[int]]
    evidence: Array  # twice its log Bayes factor against no step
    n_regimes: float  # that the sample has room for

    def confirmed(self, alpha: float) -> list[int]:
        """Return the set whose evidence exceeds its critical value by most."""
        levels = alpha * self._shares()
        sizes = [len(steps) for steps in self.sets[:-1]]
        excess = self.evidence[:-1] - chdtri(sizes, levels)
        return self.sets[int(np.append(excess, 0).argmax())]

    @property
    def pvalue(self) -> float:
        """Return the least ``alpha`` at which any set is confirmed."""
        sizes = [len(steps) for steps in self.sets[:-1]]
        chances = chdtrc(sizes, self.evidence[:-1].clip(min=0))
        return float(np.min(chances / self._shares()))

    def _shares(self) -> Array:
        """Return each set's share of ``alpha``, as the best of all with as many steps.

        Each further step costs less, since the others leave it fewer dates.
        """
        sizes = np.array([len(steps) for steps in self.sets[:-1]])
        n_dates = (_DATES_PER_REGIME * (self.n_regimes - sizes - 1)).clip(min=0) + sizes
        return _SHARE_OF_ALPHA / comb(n_dates, sizes)


def weigh_steps(
    shocks: Array,
    residuals: Residuals | None,
    steps: list[int],
    fixed: list[int],
    min_size: int,
    ridge: float = 0.0,
) -> WeighedSteps:
    """Drop the weakest step again and again.

    ``shocks`` are the factors' innovations, and the ``fixed`` breaks are not in question.
    The ``ridge`` is added to each variance, since tied series can stand still by chance.
    """
    edges = _block_edges(len(shocks), steps + fixed, min_size)
    shared = _log_mean_squares(residuals, edges) if residuals else 0 * edges[1:, None]
    model = LogVariances(shocks, shared, edges, ridge)
    sets = [steps]
    losses = [0.0]
    while left := sets[-1]:
        evidence = [model.evidence(step, left + fixed) for step in left]
        sets.append([k for k in left if k != left[np.argmin(evidence)]])
        losses.append(losses[-1] + min(evidence))
    return WeighedSteps(
        sets=sets,
        evidence=losses[-1] - np.array(losses),
        n_regimes=len(shocks) / min_size,
    )


class LogVariances:
    """Those of the factors and of the residuals, by Whittle's likelihood on cosines."""

    def __init__(
        self, shocks: Array, shared: Array, edges: Array, ridge: float = 0.0
    ) -> None:
        self.shocks = shocks
        self.edges = edges
        self.floor = STILL_VARIANCE + 2 * ridge
        n_blocks = len(edges) - 1
        noise = polygamma(1, np.diff(edges) / 2).mean()
        own = _spectra(n_blocks, _VARIANCES)
        # Each row is a hypothesis, and has precisions for the factors' sum and contrasts.
        self._of_sum = 1 / (noise + np.vstack([own, shocks.shape[1] * own[1:]]))
        self._of_contrasts = 1 / (noise + np.vstack([own, 0 * own[1:]]))
        counts = [1, len(own) - 1, len(own) - 1]
        self._prior = np.repeat(np.divide(_PRIOR, counts), counts)
        self._shared = _cosines(shared)
        slow = _spectra(n_blocks, _RESIDUAL_VARIANCES)
        self._of_shared = np.vstack([1 / (each + slow) for each in _RESIDUAL_NOISES])
        self._logs: dict[tuple[int, int, int], Array] = {}

    def evidence(self, step: int, cuts: list[int]) -> float:
        """Return twice the log Bayes factor of a step, given those at the other ``cuts``."""
        start = max([0, *(k for k in cuts if k < step)])
        stop = min([len(self.shocks), *(k for k in cuts if k > step)])
        if (key := (start, step, stop)) not in self._logs:
            self._logs[key] = self._log_variances(*key)
        total, contrasts = np.hsplit(self._logs[key], [1])
        steps = _cosines(self.edges[:-1, None] >= [step, *sorted(set(cuts) - {step})])
        without, gains, _ = _regress(total, self._of_sum, steps)
        rest, turned, information = _regress(contrasts, self._of_contrasts, steps)
        # The axes were fitted to the step. That feeds on the noise, and not on the AR(1).
        size = self.shocks.shape[1]
        n_free = (size - 1) * (1 + size / 2 * information / information[0])
        gains += (turned - chdtri(n_free.clip(1), _CHANCE_LEVEL)).clip(0)
        shared_without, shared_gains, _ = _regress(self._shared, self._of_shared, steps)
        shared = _log_bayes_factor(shared_without, shared_gains)
        own = _log_bayes_factor(without + rest + 2 * np.log(self._prior), gains)
        return own + max(shared - chdtri(1, _CHANCE_LEVEL), 0)

    def _log_variances(self, start: int, step: int, stop: int) -> Array:
        """Return the factors' over the residuals', on axes that make both sides diagonal."""
        root = symmetric_power(second_moment(self.shocks[start:stop]), power=-0.5)
        axes = np.linalg.eigh(second_moment(self.shocks[start:step] @ root))[1]
        sums = sum_groups((self.shocks @ root @ axes) ** 2, self.edges)
        half = np.diff(self.edges)[:, None] / 2
        logs = _cosines(np.log(sums + self.floor * half) - digamma(half))
        # Across the axes, the first cosine gives the sum and the others give contrasts.
        return dct(logs - self._shared, axis=1, norm="ortho")


def _block_edges(n_rows: int, cuts: list[int], min_size: int) -> Array:
    """Cut the regimes into blocks of five rows, or longer ones if there would be over 150."""
    length = max(5, min(n_rows // 150, min_size // 4))
    regimes = pairwise([0, *np.unique(cuts), n_rows])
    edges = [a + even_edges(b - a, max((b - a) // length, 1)) for a, b in regimes]
    return np.unique(np.concatenate(edges))


def _log_mean_squares(residuals: Residuals, edges: Array) -> Array:
    totals = np.zeros((2, len(edges) - 1, 1))
    for _, sums in residuals.unweighted().sums(edges):
        both = np.broadcast_arrays(sums.squares, sums.counts)
        totals += np.sum(both, axis=2, keepdims=True)
    return np.log(totals[0] / totals[1].clip(1) + STILL_VARIANCE)


def _cosines(series: Array) -> Array:
    return dct(series.astype(float), axis=0, norm="ortho")[1:]


def _spectra(n_blocks: int, variances: tuple[float, ...]) -> Array:
    """Return the spectrum of no AR(1), and then of each in the grid."""
    rho = 0.5 ** (1 / (n_blocks * np.array(_HALF_LIVES)[:, None]))
    cosines = np.cos(np.pi * np.arange(1, n_blocks) / n_blocks)
    shapes = (1 - rho**2) / (1 - 2 * rho * cosines + rho**2)
    return np.vstack([0 * cosines, *(each * shapes for each in variances)])


def _regress(series: Array, weights: Array, steps: Array) -> Array:
    """Return twice the log-likelihood without the first step, its gain, and its precision.

    There is one of each for each row of ``weights``, which are inverse variances.
    """
    weighted = steps.T * weights[:, None]
    inverses = np.linalg.inv(weighted @ steps)
    scores = weighted @ series
    sizes = inverses @ scores
    information = 1 / inverses[:, 0, 0]
    squares = weights @ np.sum(series**2, axis=1) - np.sum(scores * sizes, axis=(1, 2))
    with_it = series.shape[1] * np.log(weights).sum(axis=1) - squares
    gains = information * np.sum(sizes[:, 0] ** 2, axis=1)
    return np.array([with_it - gains, gains, information])


def _log_bayes_factor(without: Array, gains: Array) -> float:
    return 2 * float(logsumexp((without + gains) / 2) - logsumexp(without / 2))
