"""What a search needs of a test, whichever it is.

A test looks at one segment of rows. It has a statistic for each candidate date, which make
its path, and it rejects if their maximum is larger than nearly all draws from its null.
Draws are the costly part. So they are made in batches, and only until the verdict is sure.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from .._arrays import TINY, Array
from .._factors.blocks import Estimate
from .._factors.segment import Segment
from .._records import stored
from .._resampling.draws import Outcome, Sampler, draws_needed, make_draws
from .._steps.plain import Shifts
from .method import Method
from .transition import ProjectedScore, Transition, date_limit, fit_transition

# Levels finer than this many draws resolve are judged by the draws' fitted tail.
TAIL_DRAWS = 999
# Correlated series and heavy tails overstate the residuals' evidence on a date this much.
RESIDUAL_INFLATION = 1.5
# A test of the residuals needs this many rows.
MIN_RESIDUAL_ROWS = 32
# A row more or less, or another seed, can move a p-value by this factor.
BARELY = 0.1

_Test = TypeVar("_Test", bound="SegmentTest")


def barely_passes(log_pvalue: float, level: float) -> bool:
    """Tell whether a test that rejects might not on nearly the same data."""
    return bool(log_pvalue > np.log(BARELY * level))


@stored
class Curve(NamedTuple):
    """What a picture needs of a test. Its critical value is at this ``share`` of a level."""

    positions: Array
    path: Array
    draws: Array
    share: float = 1.0

    @classmethod
    def of(
        cls, positions: Array, path: Array, draws: Array, share: float = 1.0
    ) -> "Curve":
        """Keep the path at its peak, and at as many dates as a picture has pixels."""
        kept = np.union1d(np.arange(0, len(path), len(path) // 2000 + 1), path.argmax())
        return cls(positions=positions[kept], path=path[kept], draws=draws, share=share)


@dataclass(frozen=True)
class Break:
    """A break at a position among the usable rows, and the evidence for it."""

    position: int
    statistic: float
    pvalue: float
    test: str
    is_marginal: bool = False  # it barely passed its level, or the trim
    rejection: "Rejection | None" = field(default=None, compare=False)  # if a search's
    curve: Curve | None = field(default=None, compare=False)
    window: tuple[int, int] | None = None  # the rows that dated it
    transition: Transition | None = None  # of a plain step, which no test need follow
    shifts: Shifts | None = field(default=None, compare=False)  # which preparation hid

    def is_shown(self, alpha: float) -> bool:
        """Tell whether its p-value is at most ``alpha``, or as small as the draws allow."""
        if self.pvalue <= alpha or not (curve := self.curve):
            return self.pvalue <= alpha
        least = 1 / (len(curve.draws) + 1) / curve.share
        is_beyond = Outcome(self.statistic, curve.draws).is_beyond_draws
        return is_beyond and self.pvalue <= least + TINY


Breaks = list[Break]


@stored
class Rank(NamedTuple):
    """How a known date compares with the other dates that could have been named."""

    weaker: float  # the share of them with less evidence
    rejecting: float  # the share that would reject too


class Profile(NamedTuple):
    """Twice the log-likelihood of a break at each position, trimmed rows included.

    Serial dependence and heavy tails overstate its differences by ``inflation``.
    """

    positions: Array
    path: Array
    inflation: float

    def plausible(self, position: int) -> Array:
        """Return the positions that do about as well as ``position``, or better."""
        return self.positions[self._gains(position) >= -date_limit()]

    def preferred(self, position: int) -> int:
        """Return the likeliest position if it rules out ``position``, and else that."""
        is_ruled_out = self._gains(position).max() > date_limit()
        return int(self.positions[self.path.argmax()]) if is_ruled_out else position

    def _gains(self, position: int) -> Array:
        own = self.path[np.count_nonzero(self.positions[:-1] < position)]
        return (self.path - own) / self.inflation


class Rejection(NamedTuple):
    """A test that has rejected, and how clearly."""

    test: "SegmentTest"
    pvalue: float  # no less than its draws can show
    log_pvalue: float  # which goes on beyond them
    level: float
    is_marginal: bool

    @property
    def margin(self) -> float:
        """Return its p-value over the level that it had to meet."""
        return min(np.exp(self.log_pvalue) / self.level, 1.0)

    def as_break(self, position: int) -> Break:
        """Return a break at this position, with this evidence."""
        test = self.test
        return Break(
            position=position,
            statistic=test.statistic,
            pvalue=self.pvalue,
            test=test.name,
            is_marginal=self.is_marginal,
            rejection=self,
            curve=test.curve,
            window=(test.start, test.start + test.n_rows),
        )


class SegmentTest(ABC):
    """A test for one break in a segment.

    A subclass gives the statistic, draws from its null, and dates the break. Its ``row``
    counts from the segment's start, and a ``position`` from the sample's.
    """

    name: str
    # For summaries: what it is called, its null hypothesis, and when a change may come.
    label: ClassVar[str]
    null: ClassVar[str]
    when: ClassVar[str] = "one unknown date"
    # What a fit without it does not look for, and the statistic that does.
    subject: ClassVar[str]
    found_by: ClassVar[str] = "auto"
    # The kind of change that it is made for, that in words, and what its size is a share of.
    change: ClassVar[str]
    sentence: ClassVar[str]
    whole: ClassVar[str] = "common variance"
    # It can be named as the statistic. It then needs the factors' residuals, or else y.
    runs_alone: ClassVar[bool] = False
    needs_target: ClassVar[bool] = False

    def __init__(self, segment: Segment, method: Method, n_factors: int) -> None:
        self.start = segment.start
        self.n_rows = len(segment)
        self.n_factors = n_factors
        self.min_size = method.min_size
        self.plan = method.plan
        self.draws: Array = np.empty(0)
        self._profiles: dict[int, Profile] = {}
        self._transitions: dict[int, Transition] = {}
        self._known: dict[int, Outcome | None] = {}

    @classmethod
    def of(cls: type[_Test], segment: Segment, method: Method) -> _Test | None:
        """Return the segment's test, if its rows allow one. It is set up only once."""
        if len(segment) < 2 * method.min_size:
            return None
        return segment.once((cls, method.min_size), lambda: cls.set_up(segment, method))

    @classmethod
    @abstractmethod
    def set_up(cls: type[_Test], segment: Segment, method: Method) -> _Test | None:
        """Return a new test of a segment with room for two regimes, if it is possible."""

    @classmethod
    def confirm(
        cls, whole: Segment, method: Method, alpha: float, own: Breaks, others: Breaks
    ) -> Breaks:
        """Return those of its ``own`` breaks that still stand, seen in the whole sample."""
        return own

    @classmethod
    def confirming_pvalue(
        cls, whole: Segment, method: Method, own: Breaks, others: Breaks
    ) -> float:
        """Return the least ``alpha`` at which `confirm` keeps any of them."""
        return 0.0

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
    def project(self, row: int) -> ProjectedScore:
        """Return how far each row is along a change at ``row``."""

    @abstractmethod
    def _known_outcome(self, row: int) -> Outcome | None:
        """Compute `known_outcome`."""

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
    def one_break_path(self) -> Array:
        """Return the statistics that `known_outcome` would have at other dates."""
        return self.path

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
        """Return the path, and the draws so far."""
        return Curve.of(self.candidates, self.path, self.draws[: self.plan.n_draws])

    def profile(self, position: int) -> Profile:
        """Return the evidence on the date of a break that was put at ``position``."""
        if position not in self._profiles:
            self._profiles[position] = self._profile(position)
        return self._profiles[position]

    def transition(self, position: int) -> Transition:
        """Return how a change at ``position`` went, in rows of the segment."""
        row = position - self.start
        # Each side needs two rows for a ramp to fit between them.
        if not 1 < row < self.n_rows - 1:
            return Transition.unknown(self.n_rows)
        if row not in self._transitions:
            self._transitions[row] = fit_transition(self.project(row), row)
        return self._transitions[row]

    def size(self, position: int) -> Estimate:
        """Return that of a change in the target. The regimes' models give the others."""
        return Estimate()

    def statistic_at(self, position: int) -> float:
        """Return the statistic for a break whose date was chosen elsewhere."""
        return self.statistic

    def outcome(self, level: float = 1, give_up_above: float | None = None) -> Outcome:
        """Run the test, with enough draws for the p-value to reach ``level``.

        Drawing ends as soon as the p-value must exceed ``give_up_above``.
        """
        n_draws = self.plan.draws_for(level)
        return self._draw(n_draws, lambda known: known.exceeds(give_up_above, n_draws))

    def settled_outcome(self, level: float, give_up_above: float | None) -> Outcome:
        """Do as `outcome`, but stop drawing too once no draw is likely to count."""
        n_draws = self.plan.draws_for(level)
        least = 1 / (n_draws + 1)

        def is_settled(known: Outcome) -> bool:
            return known.surely_rejects(least) or known.exceeds(give_up_above, n_draws)

        return self._draw(n_draws, is_settled)

    def pvalue(self, level: float, give_up_above: float | None = None) -> float:
        """Return that of `outcome`, with no needless draws."""
        found = self.settled_outcome(level, give_up_above)
        least = 1 / (self.plan.draws_for(level) + 1)
        return least if found.is_beyond_draws else found.pvalue

    def known_outcome(self, position: int) -> Outcome | None:
        """Test for a break at this position and no other, if each side has the rows."""
        row = position - self.start
        if 0 < row < self.n_rows and row not in self._known:
            self._known[row] = self._known_outcome(row)
        return self._known.get(row)

    def rank(self, position: int, level: float) -> Rank | None:
        """Compare a known date with the others that leave ``min_size`` rows on each side."""
        if not (outcome := self.known_outcome(position)):
            return None
        others = self.one_break_path
        critical = outcome.critical_value(level)
        weaker = float(np.mean(others < outcome.statistic))
        return Rank(weaker, float(np.mean(others > critical)))

    def rejection(self, level: float, most_draws: int = TAIL_DRAWS) -> Rejection | None:
        """Test at ``level``, however small, with no needless draws."""
        # The margin is for tails lighter than Gaussian.
        if self.least_pvalue > 10 * level:
            return None
        n_draws = max(self.plan.n_draws, min(draws_needed(level), most_draws))
        least = 1 / (n_draws + 1)

        def is_settled(known: Outcome) -> bool:
            if known.surely_rejects(min(level, least)) or known.is_out_of_reach(level):
                return True
            return not known.is_beyond_draws and known.exceeds(level, n_draws)

        outcome = self._draw(n_draws, is_settled)
        if (log_pvalue := outcome.log_pvalue) > np.log(level) + TINY:
            return None
        pvalue = least if outcome.is_beyond_draws else outcome.pvalue
        return Rejection(
            test=self,
            pvalue=pvalue,
            log_pvalue=log_pvalue,
            level=level,
            is_marginal=barely_passes(log_pvalue, level),
        )

    def _positions(self, first: int, last: int) -> Array:
        """Return the positions that leave ``first`` rows before them, and ``last`` after."""
        return self.start + np.arange(first, self.n_rows - last + 1)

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
