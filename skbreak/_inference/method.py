"""Everything that defines a test, but for the data.

The user's parameters are checked once, and then travel through the package as one `Method`.
A few of its fields depend on the panel, such as the trim in rows, and a `Sample` fills those.
"""

from dataclasses import dataclass, replace

from .._costs.ridge import Regression
from .._costs.statistics import Statistic
from .._factors.criteria import count_strictly
from .._factors.extraction import FactorRule
from .._factors.residuals import Residuals
from .._factors.segment import Segment
from .._resampling.draws import DrawPlan
from .._steps.plain import SHORTEST_REGIME

# Andrews' choice, which holds wherever the caller has set none.
USUAL_TRIM = 0.15


@dataclass(frozen=True)
class Method:
    """Checked parameters. ``shares`` gives each test to run its share of ``alpha``."""

    rule: FactorRule
    trim: float | int
    statistic: Statistic  # of the test on the factors
    shares: dict[str, float]
    calibration: str
    plan: DrawPlan
    keeps_episodes: bool = False  # as the paper does, unless the caller names them
    only_plain_noise: bool = True  # small changes in single series are everywhere
    allows_short_regimes: bool = False  # beside a large change, whatever the trim
    dates: tuple[int, ...] | None = None  # positions, if they are known
    regression: Regression | None = None  # of y on the usable rows, for a test of that
    # A sample settles these: the rows of the shortest regime, the most factors that it can
    # estimate, and the factors within a regime.
    min_size: int = 0
    most_factors: int = 0
    n_within: int = 0
    dependence: float = 1.0  # so many rows of what those leave count as one
    fewest_factors: int = 0  # that a test takes, whatever a criterion counts

    @property
    def is_papers(self) -> bool:
        """Tell whether one of the paper's tests runs alone."""
        return list(self.shares) == [self.statistic.name]

    @property
    def headline(self) -> str:
        """Return the name of the test that gives the full sample's p-value."""
        return next(iter(self.shares)) if self.is_alone else self.statistic.name

    @property
    def is_alone(self) -> bool:
        """Tell whether one of our own tests runs alone."""
        return self.statistic.name not in self.shares

    @property
    def is_count_given(self) -> bool:
        """Tell whether ``n_factors`` is the number within a regime."""
        return self.is_alone and isinstance(self.rule.n_factors, int)

    def trimmed_rows(self, n_rows: int) -> int:
        """Return ``trim`` as a number of rows."""
        # The nudge keeps 0.29 * 100 from being floored to 28.
        return int(self.trim * (1 if isinstance(self.trim, int) else n_rows) + 1e-9)

    def shortest_regime(self, min_size: int) -> int:
        """Return the rows that a large change must leave, if others leave ``min_size``."""
        return min(min_size, SHORTEST_REGIME) if self.allows_short_regimes else min_size

    def rule_for(self, segment: Segment) -> FactorRule:
        """Return its rule, with no more factors than the shortest regime can estimate."""
        rule = segment.rule
        most = self.most_factors if segment.n_pooled else rule.max_factors
        return replace(rule, max_factors=min(rule.max_factors, most))

    def residuals(self, segment: Segment) -> list[Residuals]:
        """Return what the factors of one regime leave of a segment."""
        rule = self.rule_for(segment)
        n_factors = self.n_within
        if n_factors and not self.is_count_given and (found := segment.extract(rule)):
            own = count_strictly(found.spectrum, self.rule.max_factors)
            n_factors = min(n_factors, own)
        return segment.residuals(rule, n_factors)
