"""What a search needs of a test, whichever it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._calibration import (
    MAX_DRAWS,
    DrawPlan,
    Outcome,
    Sampler,
    draws_needed,
    make_draws,
)
from .._factors import Array
from .._statistics import Progress

# The 95% point of the likelihood ratio at the true date, whose limit has the
# distribution function (1 - exp(-x / 2))^2.
_DATE_CUT = -2 * np.log(1 - np.sqrt(0.95))
# Levels finer than this many draws resolve are judged by the draws' fitted tail.
TAIL_DRAWS = 999
# Fewer draws settle a test if their tail puts the p-value this many times below both the
# level and the least that all draws could show.
_FEWEST_DRAWS, _MARGIN = 100, 100
# No draws are made if `least_pvalue` is this many times the level. The margin is for
# data with lighter tails than the Gaussian.
_HOPELESS = 10
# A path is kept for pictures at about this many dates.
_MOST_DRAWN = 2000
# A row more or less, or another seed, can move a p-value by about this factor.
_WOBBLE = 10


def barely_passes(log_chance: float, level: float) -> bool:
    """Tell whether a test that rejects might not on nearly the same data."""
    return bool(log_chance > np.log(level / _WOBBLE))


class Curve(NamedTuple):
    """What a picture needs of a test. Its critical value is at this ``share`` of a level."""

    positions: Array
    path: Array
    draws: Array
    share: float = 1.0


@dataclass(frozen=True)
class Break:
    """A break, and the evidence for it."""

    position: int
    statistic: float
    pvalue: float
    test: str
    is_marginal: bool = False  # it barely passed its level, or the trim
    curve: Curve | None = field(default=None, compare=False)


class Profile(NamedTuple):
    """Twice the log-likelihood of a break at each position, trimmed rows included.

    Serial dependence and heavy tails overstate its differences by ``inflation``.
    """

    positions: Array
    path: Array
    inflation: float

    def plausible(self, position: int) -> Array:
        """Return the positions that do about as well as ``position``, or better."""
        return self.positions[self._gains(position) >= -_DATE_CUT]

    def preferred(self, position: int) -> int:
        """Return the likeliest position if it rules out ``position``, and else that."""
        is_ruled_out = self._gains(position).max() > _DATE_CUT
        return int(self.positions[self.path.argmax()]) if is_ruled_out else position

    def _gains(self, position: int) -> Array:
        own = self.path[np.count_nonzero(self.positions[:-1] < position)]
        return (self.path - own) / self.inflation


class Rejection(NamedTuple):
    """A test that has rejected, and how clearly."""

    test: "StretchTest"
    pvalue: float  # no less than its draws can show
    log_chance: float  # which goes on beyond them
    is_beyond_doubt: bool
    is_marginal: bool


class StretchTest(ABC):
    """A test for one break in a stretch, whose usable rows are at ``rows``.

    A subclass gives the statistic, draws from its null, and dates the break.
    """

    name: str

    def __init__(
        self, rows: Array, n_factors: int, min_size: int, plan: DrawPlan
    ) -> None:
        self.rows, self.n_factors = rows, n_factors
        self.min_size, self.plan = min_size, plan
        self.draws: Array = np.empty(0)
        self._profiles: dict[int, Profile] = {}
        self._known: dict[int, Outcome | None] = {}

    @property
    @abstractmethod
    def path(self) -> Array:
        """Return the statistic at each of the `candidates`."""

    @property
    @abstractmethod
    def candidates(self) -> Array:
        """Return the positions that `path` refers to."""

    @property
    @abstractmethod
    def date(self) -> int:
        """Return the likeliest position that leaves ``min_size`` rows on each side."""

    @abstractmethod
    def progress(self, row: int) -> Progress:
        """Return how far each of the `rows` is along a change at this one of them."""

    @abstractmethod
    def _known_outcome(self, row: int) -> Outcome | None:
        """Compute `known_outcome` at this one of the `rows`."""

    @abstractmethod
    def _profile(self, position: int) -> Profile:
        """Compute `profile`."""

    @abstractmethod
    def _sampler(self) -> Sampler:
        """Return a sampler of the statistic under the null."""

    @cached_property
    def statistic(self) -> float:
        return float(self.path.max())

    @property
    def least_pvalue(self) -> float:
        """Return the p-value of one known date in Gaussian rows. Draws would give more."""
        return 0.0

    @property
    def peak(self) -> int:
        """Return the position that the test by itself reports."""
        return self.date

    @property
    def untrimmed_date(self) -> int:
        """Return `date`, unless a position among the trimmed rows rules it out."""
        return self.profile(self.date).preferred(self.date)

    @property
    def curve(self) -> Curve:
        """Return the path, thinned but for its peak, and the draws that have been made."""
        path = self.path
        kept = np.union1d(
            np.arange(0, len(path), len(path) // _MOST_DRAWN + 1), path.argmax()
        )
        return Curve(self.candidates[kept], path[kept], self.draws[: self.plan.n_draws])

    def profile(self, position: int) -> Profile:
        """Return the evidence on the date of a break that was put at ``position``."""
        if position not in self._profiles:
            self._profiles[position] = self._profile(position)
        return self._profiles[position]

    def statistic_at(self, position: int) -> float:
        """Return the statistic for a break whose date was chosen elsewhere."""
        return self.statistic

    def outcome(
        self, level: float | None = None, give_up_above: float | None = None
    ) -> Outcome:
        """Run the test, with enough draws for the p-value to reach ``level``.

        Drawing ends as soon as the p-value must exceed ``give_up_above``.
        """
        n_draws = min(max(self.plan.n_draws, draws_needed(level or 1)), MAX_DRAWS)
        return self._draw(n_draws, lambda known: known.exceeds(give_up_above, n_draws))

    def known_outcome(self, position: int) -> Outcome | None:
        """Test for a break at this position and no other, if each side has the rows."""
        row = int(self.rows.searchsorted(position))
        if 0 < row < len(self.rows) and row not in self._known:
            self._known[row] = self._known_outcome(row)
        return self._known.get(row)

    def rejection(self, level: float, most_draws: int = TAIL_DRAWS) -> Rejection | None:
        """Test at ``level``, however small, with no needless draws."""
        if self.least_pvalue > _HOPELESS * level:
            return None
        n_draws = max(self.plan.n_draws, min(draws_needed(level), most_draws))
        least = 1 / (n_draws + 1)
        sure = np.log(min(level, least) / _MARGIN)

        def is_settled(known: Outcome) -> bool:
            if known.is_beyond_draws:
                return len(known.draws) >= _FEWEST_DRAWS and known.log_chance < sure
            return known.exceeds(level, n_draws)

        outcome = self._draw(n_draws, is_settled)
        if outcome.log_chance > np.log(level) + 1e-12:
            return None
        pvalue = least if outcome.is_beyond_draws else outcome.pvalue
        chance = outcome.log_chance
        return Rejection(
            self, pvalue, chance, chance < sure, barely_passes(chance, level)
        )

    def _drawn(self, statistic: float, sampler: Sampler) -> Outcome:
        return Outcome(float(statistic), make_draws(sampler, self.plan)[:, 0])

    def _draw(self, n_draws: int, is_settled: Callable[[Outcome], bool]) -> Outcome:
        # Draws always begin the same, so those made earlier may do.
        known = Outcome(self.statistic, self.draws[:n_draws])
        if len(known.draws) < n_draws and not (len(known.draws) and is_settled(known)):
            self.draws = make_draws(
                self._sampler(),
                replace(self.plan, n_draws=n_draws),
                lambda draws: is_settled(Outcome(self.statistic, draws[:, 0])),
            )[:, 0]
        return Outcome(self.statistic, self.draws[:n_draws])
