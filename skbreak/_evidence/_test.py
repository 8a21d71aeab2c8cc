"""What a search needs of a test, whichever it is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._calibration import (
    MAX_DRAWS,
    DrawPlan,
    Outcome,
    Sampler,
    draws_needed,
    make_draws,
)
from .._factors import Array


@dataclass(frozen=True)
class Break:
    """A break, and the evidence for it."""

    position: int
    statistic: float
    pvalue: float
    test: str


class Profile(NamedTuple):
    """Twice the log-likelihood of a break at each position, trimmed rows included.

    Serial dependence and heavy tails overstate its differences by ``inflation``.
    """

    positions: Array
    path: Array
    inflation: float


class StretchTest(ABC):
    """A test for one break in a stretch, whose usable rows are at ``rows``.

    A subclass gives the statistic, draws from its null, and dates the break.
    """

    name: str

    def __init__(self, rows: Array, min_size: int, plan: DrawPlan) -> None:
        self.rows, self.min_size, self.plan = rows, min_size, plan
        self.outcomes: dict[int, Outcome] = {}
        self._profiles: dict[int, Profile] = {}

    @property
    @abstractmethod
    def statistic(self) -> float:
        """Return the observed statistic."""

    @property
    @abstractmethod
    def date(self) -> int:
        """Return the likeliest position that leaves ``min_size`` rows on each side."""

    @abstractmethod
    def _profile(self, position: int) -> Profile:
        """Compute `profile`."""

    @abstractmethod
    def _sampler(self) -> Sampler:
        """Return a sampler of the statistic under the null."""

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
        n_draws = self._n_draws(level)
        known, limit = self.outcomes.get(n_draws), give_up_above
        if known and (len(known.draws) == n_draws or known.exceeds(limit, n_draws)):
            return known
        give_up = (self.statistic, limit) if limit else None
        draws = make_draws(
            self._sampler(), replace(self.plan, n_draws=n_draws), give_up
        )
        self.outcomes[n_draws] = Outcome(self.statistic, draws[:, 0])
        return self.outcomes[n_draws]

    def rejection(self, level: float) -> Outcome | None:
        """Return the outcome if the test rejects at ``level``, with no needless draws."""
        # Draws for a laxer level begin the same, so they may have settled it.
        n_draws = self._n_draws(level)
        if any(
            known.exceeds(level, n_draws)
            for n, known in self.outcomes.items()
            if n <= n_draws
        ):
            return None
        outcome = self.outcome(level, give_up_above=level)
        return outcome if outcome.rejects(level) else None

    def _n_draws(self, level: float | None) -> int:
        return min(
            max(self.plan.n_draws, draws_needed(level) if level else 0), MAX_DRAWS
        )

    def found(self, outcome: Outcome) -> Break:
        """Return the break at `date`, with ``outcome`` as its evidence."""
        return Break(self.date, outcome.statistic, outcome.pvalue, self.name)
