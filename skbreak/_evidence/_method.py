"""Everything that defines a test, but for the data."""

from dataclasses import dataclass

from .._calibration import DrawPlan
from .._factors import FactorRule
from .._statistics import Statistic

# The tests of statistic="auto". The loading test has power to spare, and a step in the
# means is seldom subtle. Where several are beyond doubt, the first dates the break: a
# step upsets both others, and new loadings upset sup-LR.
AUTO_SHARES = {"mean": 0.06, "loadings": 0.24, "lr": 0.7}


@dataclass(frozen=True)
class Method:
    """Checked parameters. ``shares`` gives each test to run its share of ``alpha``."""

    rule: FactorRule
    trim: float | int
    statistic: Statistic  # of the test on the factors
    shares: dict[str, float]
    calibration: str
    plan: DrawPlan

    @property
    def is_papers(self) -> bool:
        """Tell whether one of the paper's tests runs alone."""
        return list(self.shares) == [self.statistic.name]

    @property
    def is_loadings(self) -> bool:
        """Tell whether the loading test runs alone."""
        return list(self.shares) == ["loadings"]

    def min_size(self, n_rows: int, n_factors: int) -> int:
        """Return the number of rows in the shortest regime."""
        trim = self.trim
        # The nudge keeps 0.29 * 100 from being floored to 28.
        asked = trim if isinstance(trim, int) else int(trim * n_rows + 1e-9)
        return max(asked, self.statistic.rows_per_regime(n_factors))
