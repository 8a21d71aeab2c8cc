"""What each test is called, and its hypotheses, in the only words that they have."""

from typing import NamedTuple

from .._costs.statistics import STATISTICS, Statistic
from .._inference.table import TESTS


class Wording(NamedTuple):
    """A test's name, its null hypothesis, and when the alternative has a change."""

    label: str
    null: str
    when: str = "one unknown date"

    @property
    def at_a_date(self) -> str:
        """Return the name of the statistic before any maximum is taken."""
        return self.label.removeprefix("sup-")


def _null(statistic: Statistic) -> str:
    if statistic.is_regression:
        return "the first factor's regression on the others never changes"
    moments = "means and covariance" if statistic.with_mean else "covariance"
    return f"the loadings and factor {moments} never change"


WORDINGS = {
    **{name: Wording(test.label, test.null, test.when) for name, test in TESTS.items()},
    **{name: Wording(each.label, _null(each)) for name, each in STATISTICS.items()},
    # Detectors stored by release 0.2 may name this one.
    "ends": Wording("end test", "the outer rows have the loadings of the rest"),
}
