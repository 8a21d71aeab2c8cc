"""Everything that defines a test, but for the data."""

from dataclasses import dataclass

from .._calibration import DrawPlan
from .._factors import FactorRule
from .._statistics import Statistic


@dataclass(frozen=True)
class Method:
    """Checked parameters. ``shares`` gives each test to run its share of ``alpha``."""

    rule: FactorRule
    trim: float | int
    statistic: Statistic  # of the test on the factors
    shares: dict[str, float]
    calibration: str
    plan: DrawPlan
    dates: tuple[int, ...] | None = None  # positions, if they are known

    @property
    def is_papers(self) -> bool:
        """Tell whether one of the paper's tests runs alone."""
        return list(self.shares) == [self.statistic.name]

    @property
    def headline(self) -> str:
        """Return the name of the test that gives the full sample's p-value."""
        return next(iter(self.shares)) if self.is_on_residuals else self.statistic.name

    @property
    def is_on_residuals(self) -> bool:
        """Tell whether a test of the residuals runs alone."""
        return self.statistic.name not in self.shares

    def min_size(self, n_rows: int, n_factors: int) -> int:
        """Return the number of rows in the shortest regime."""
        trim = self.trim
        # The nudge keeps 0.29 * 100 from being floored to 28.
        asked = trim if isinstance(trim, int) else int(trim * n_rows + 1e-9)
        return max(asked, self.statistic.rows_per_regime(n_factors))
