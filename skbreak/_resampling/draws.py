"""Draws from a null distribution in seeded batches, and what follows from them.

Each batch has a seed of its own. So the draws are the same with any number of workers, and a
test can stop early, or come back for more, without changing those that it has.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from scipy.special import bdtrc, chdtrc, chdtri

from .._arrays import Array
from .._records import stored

# A sampler maps (seed, batch number) to an array with one row for each draw. The
# batches are the same however they are shared out, so n_jobs changes no result.
Sampler = Callable[[int, int], Array]

MAX_DRAWS = 1_000_000
# Where a note must tell significant from not, and the call has no alpha.
USUAL_LEVEL = 0.05
# A p-value that underflows must not read as 0.
LEAST_PVALUE = np.finfo(float).tiny
# Most tests show no change, which this many draws usually settle.
BATCH_SIZE = 50
# Fewer draws give too rough a tail to stop by.
_MIN_DRAWS = 100


@dataclass(frozen=True)
class DrawPlan:
    """How many draws to make, from which seed, and where."""

    n_draws: int
    seed: int
    n_jobs: int | None = None
    verbose: bool = False

    def draws_for(self, level: float | None) -> int:
        """Return ``n_draws``, or more if a p-value needs them to reach ``level``."""
        return min(max(self.n_draws, draws_needed(level or 1)), MAX_DRAWS)


@stored
class ChiSquared(NamedTuple):
    """A null distribution that is a multiple of chi-squared."""

    n_free: int
    multiple: float


@dataclass(frozen=True)
class Outcome:
    """A statistic, and draws of it from the null."""

    statistic: float
    draws: Array
    law: ChiSquared | None = None

    @classmethod
    def drawn(cls, statistic: float, sampler: Sampler, plan: DrawPlan) -> "Outcome":
        """Return one with all the draws of the ``plan``."""
        return cls(float(statistic), make_draws(sampler, plan)[:, 0])

    @classmethod
    def chi_squared(
        cls, statistic: float, n_free: int, multiple: float, n_draws: int
    ) -> "Outcome":
        """Return one whose p-value is exact. Quantiles stand in for the draws."""
        chances = np.arange(1, n_draws + 1) / (n_draws + 1)
        quantiles = multiple * chdtri(n_free, chances)
        return cls(statistic, draws=quantiles, law=ChiSquared(n_free, multiple))

    @property
    def pvalue(self) -> float:
        if self.law:
            chance = chdtrc(self.law.n_free, max(self.statistic, 0) / self.law.multiple)
            return float(max(chance, LEAST_PVALUE))
        return monte_carlo_pvalue(self.statistic, self.draws)

    def critical_value(self, alpha: float) -> float:
        """Return it at any level. Beyond the draws, it follows their fitted tail."""
        if self.law:
            return float(self.law.multiple * chdtri(self.law.n_free, alpha))
        if len(self.draws) >= draws_needed(alpha) or len(self.draws) < 2 * self._n_tail:
            return upper_quantile(self.draws, alpha)
        limit = tail_limit(self.draws, self._n_tail, alpha * (len(self.draws) + 1))
        return max(limit, float(self.draws.max()))

    @property
    def _n_tail(self) -> int:
        """Return how many of the largest draws the tail is fitted to."""
        return max(len(self.draws) // 10, 10)

    @property
    def is_beyond_draws(self) -> bool:
        """Tell whether the p-value is the least that the draws allow."""
        return _count_reaching(self.draws, self.statistic) == 0

    @property
    def log_pvalue(self) -> float:
        """Return the log p-value. Beyond all draws, it follows their fitted tail.

        The tail is exponential, which is no lighter than those of the statistics, and
        the error in its fitted scale is integrated out.
        """
        count = self._n_tail
        if self.law or not self.is_beyond_draws or len(self.draws) < 2 * count:
            return float(np.log(self.pvalue))
        start, spread = _fit_tail(self.draws, count)
        spread += 1e-9 * (1 + abs(start))
        fitted = np.log((count + 1) * self.pvalue)
        fitted -= count * np.log1p((self.statistic - start) / spread)
        return float(min(fitted, np.log(self.pvalue)))

    def surely_rejects(self, level: float) -> bool:
        """Tell whether enough draws put the p-value a hundred times below ``level``."""
        return len(self.draws) >= _MIN_DRAWS and self.log_pvalue < np.log(level / 100)

    def is_out_of_reach(self, level: float) -> bool:
        """Tell whether further draws have next to no chance to bring it to ``level``."""
        if n_reaching := _count_reaching(self.draws, self.statistic):
            return bool(bdtrc(n_reaching - 1, len(self.draws), min(level, 1)) < 1e-4)
        if len(self.draws) < _MIN_DRAWS:
            return False
        # Even a tail that was known without error would miss the level tenfold.
        start, spread = _fit_tail(self.draws, self._n_tail)
        return self._n_tail * (self.statistic - start) < spread * np.log(0.01 / level)

    def rejects(self, level: float) -> bool:
        """Tell whether the p-value is at most ``level``, or as near as can be drawn."""
        return self.pvalue <= _reachable(level)

    def exceeds(self, level: float | None, n_draws: int) -> bool:
        """Tell whether these first of ``n_draws`` draws already rule out ``level``."""
        least = (1 + _count_reaching(self.draws, self.statistic)) / (1 + n_draws)
        return level is not None and least > _reachable(level)


def make_draws(
    sampler: Sampler, plan: DrawPlan, is_settled: Callable[[Array], bool] | None = None
) -> Array:
    """Return the draws, one row each. Drawing ends once ``is_settled`` of those so far."""
    batches = []
    n_made = 0
    next_look = 0.0
    for batch in _batches(sampler, plan, may_stop=is_settled is not None):
        batches.append(batch[: plan.n_draws - n_made])
        n_made += len(batches[-1])
        if plan.verbose:
            print(f"\r{n_made}/{plan.n_draws} draws", end="", file=sys.stderr)
        # Long runs are judged ever more seldom, or that would take longer than they do.
        if is_settled and n_made >= next_look:
            if is_settled(np.concatenate(batches)):
                break
            next_look = 1.1 * n_made
    if plan.verbose:
        print(file=sys.stderr)
    return np.concatenate(batches)


def batch_size(n_values: int) -> int:
    """Return how many draws, of so many values each, fit in the processor's cache."""
    return max(1, 2**17 // n_values)


def random_signs(seed: int, batch: int, shape: tuple[int, int]) -> Array:
    """Return a batch's tosses of a coin, as 1 or -1."""
    return 2.0 * np.random.default_rng([seed, batch]).integers(2, size=shape) - 1


def monte_carlo_pvalue(observed: float, draws: Array) -> float:
    """Count the sample as one more draw, so that the p-value is never 0."""
    return (1 + _count_reaching(draws, observed)) / (1 + len(draws))


def upper_quantile(draws: Array, alpha: float) -> float:
    """Return the value above which `monte_carlo_pvalue` is at most ``alpha``."""
    rank = int(alpha * (len(draws) + 1) + 1e-9)
    return float(np.sort(draws)[-max(rank, 1)])


def tail_limit(values: Array, count: int, expected: float) -> float:
    """Return what as many ``values`` again would exceed ``expected`` times on average.

    The ``count`` largest give an exponential tail, whose error is integrated out.
    """
    start, spread = _fit_tail(values, count)
    return float(start + spread * (max((count + 1) / expected, 1) ** (1 / count) - 1))


def draws_needed(alpha: float) -> int:
    """Return the fewest draws with which a p-value can be as small as ``alpha``."""
    return int(np.ceil(1 / alpha - 1e-9)) - 1


def _reachable(level: float) -> float:
    return max(level, 1 / MAX_DRAWS) + 1e-15


def _fit_tail(values: Array, count: int) -> tuple[float, float]:
    """Return where the ``count`` largest values begin, and their total excess over that."""
    start, *tail = np.sort(values)[-count - 1 :]
    return start, sum(tail) - count * start


def _count_reaching(draws: Array, observed: float) -> int:
    # A draw that repeats the sample is a tie, even if it rounds differently.
    return int(np.sum(draws + 1e-9 * (1 + np.abs(draws)) >= observed))


def _batches(sampler: Sampler, plan: DrawPlan, may_stop: bool) -> Iterator[Array]:
    first = sampler(plan.seed, 0)
    yield first
    numbers = np.arange(1, -(-plan.n_draws // len(first)))
    n_workers = effective_n_jobs(plan.n_jobs)
    if n_workers == 1 or len(numbers) == 0:
        yield from (sampler(plan.seed, int(number)) for number in numbers)
        return
    # Rounds let the caller stop early, or report, with no task left running. Without them,
    # a few tasks each keep the workers equally busy.
    is_in_rounds = may_stop or plan.verbose
    n_rounds = 8 if is_in_rounds else 1
    n_tasks = n_workers if is_in_rounds else 4 * n_workers
    for part in np.array_split(numbers, min(n_rounds, len(numbers))):
        tasks = np.array_split(part, min(n_tasks, len(part)))
        calls = (delayed(_run)(sampler, plan.seed, task) for task in tasks)
        results = Parallel(n_jobs=plan.n_jobs)(calls)
        yield from (batch for result in results for batch in result)


def _run(sampler: Sampler, seed: int, numbers: Array) -> list[Array]:
    return [sampler(seed, int(number)) for number in numbers]
