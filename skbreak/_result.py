"""The result of a test for breaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array
from ._inference.base import Rank
from ._migrations import pack, unpack
from ._parameters.values import check_number
from ._report.layout import Notes, format_labels, format_pvalue, make_summary
from ._report.sentences import WORDINGS, describe_rank
from ._resampling.draws import USUAL_LEVEL, ChiSquared, Outcome, draws_needed
from ._search.decision import Decision
from ._stages.samples import Prepared

_CALIBRATIONS = {
    "bootstrap": "bootstrap",
    "asymptotic": "asymptotic limit with a HAC estimate",
    "gaussian": "limit for i.i.d. Gaussian factors",
}


@dataclass(frozen=True, eq=False, repr=False)
class BreakTestResult:
    """The immutable result of `break_test`.

    Attributes
    ----------
    statistic : float
        The statistic of the test that decided.
    pvalue : float
        The p-value, which allows for any other tests that ran. It is at least
        ``1 / (n_draws + 1)``, but a limit at a known date that is chi-squared gives the exact
        one.
    n_factors : int
        Number of pseudo-factors tested. For ``"loadings"`` and ``"noise"``, the factors
        within a regime.
    statistic_name : str
        The test that decided, such as ``"loadings"`` or ``"lr"``: the one that was asked
        for, or the clearest of several.
    calibration : str
        Where the draws from the null came from.
    n_breaks : int or str
        The alternative: a number of breaks, ``"udmax"`` or ``"wdmax"``.
    max_breaks : int
        The most breaks under the alternative.
    min_size : int
        Rows in the shortest regime allowed.
    notes : tuple of str
        Reasons to take care with this result, each with what to do.

    Examples
    --------
    >>> from skbreak import break_test
    >>> from skbreak.datasets import make_factor_panel
    >>> result = break_test(make_factor_panel(random_state=0)[0])
    >>> bool(result.statistic > result.critical_value(0.01))
    True
    >>> result.statistic_name, result.breakpoints.tolist()
    ('loadings', [100])
    """

    statistic: float
    pvalue: float
    n_factors: int
    statistic_name: str
    calibration: str
    n_breaks: int | str
    max_breaks: int
    min_size: int
    notes: tuple[str, ...]
    _breakpoints: Array
    _labels: pd.Index
    _candidates: Array
    _path: Array
    _draws: Array
    _is_known: bool
    _law: ChiSquared | None
    _rank: Rank | None  # of a known date
    _n_aside: int
    _tests: tuple[str, ...]  # the names of those that ran together
    _share: float  # of any level, at which the one that decided runs

    @property
    def breakpoints(self) -> Array:
        """The known position, or those that maximise the statistic, significant or not."""
        return self._breakpoints.copy()

    @property
    def break_dates(self) -> pd.Index:
        """Index labels of `breakpoints`: the first row of each new regime."""
        return self._labels[self._breakpoints]

    @property
    def path(self) -> pd.Series:
        """The one-break statistic at each candidate, indexed by its label.

        For ``"loadings"`` and ``"noise"`` the candidates are the edges of blocks of rows.
        """
        index = self._labels[self._candidates]
        return pd.Series(self._path.copy(), index=index, name=self.statistic_name)

    @property
    def n_draws(self) -> int:
        """Number of draws from the null."""
        return len(self._draws)

    def critical_value(self, alpha: float = 0.05) -> float:
        """Return the value that the statistic must exceed at level ``alpha``.

        Parameters
        ----------
        alpha : float, default=0.05
            The level, from ``1 / (n_draws + 1)`` to below 1.

        Returns
        -------
        float
            The critical value. It comes from the same draws as the p-value, and allows for
            the same other tests.
        """
        check_number("alpha", value=alpha, low=0, high=1)
        if self.n_draws == 0:
            raise ValueError("There is no critical value: X had too few rows to test.")
        if self.n_draws < draws_needed(alpha) and not self._law:
            raise ValueError(
                f"alpha={alpha} is finer than {self.n_draws} draws resolve. Test again "
                f"with n_draws of at least {draws_needed(alpha)}."
            )
        outcome = Outcome(self.statistic, self._draws, self._law)
        return outcome.critical_value(alpha * self._share)

    def summary(self) -> str:
        """Return the hypotheses, the evidence and the notes, as text.

        A notebook displays it as a table.
        """
        facts = describe_test(self)
        if self.n_draws and not self._is_known:
            dates = format_labels(self._labels, self._breakpoints)
            facts["Likeliest break"] = ", ".join(dates)
        if self._rank:
            facts["Rank"] = describe_rank(self._rank)
        title = "Test for breaks in a factor model"
        return make_summary(title, [facts, Notes(self.notes)])

    def __repr__(self) -> str:
        return (
            f"BreakTestResult(statistic={self.statistic:.6g}, pvalue={self.pvalue:.3g}, "
            f"breakpoints={self._breakpoints.tolist()}, n_factors={self.n_factors})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return pack(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unpack("result", state))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()  # type: ignore[attr-defined]


def make_result(
    data: Prepared,
    decision: Decision | None,
    notes: tuple[str, ...],
    n_breaks: int | str = 1,
    max_breaks: int = 1,
    is_known: bool = False,
) -> BreakTestResult:
    """Store a decision, or the lack of one for a sample too short to test."""
    sample = data.sample
    method = sample.method
    nothing = np.empty(0, dtype=np.intp)
    decision = decision or Decision(
        name=method.headline,
        outcome=Outcome(np.nan, np.empty(0)),
        pvalue=np.nan,
        positions=nothing,
        candidates=nothing,
        path=np.empty(0),
    )
    rank = None
    if is_known and decision.test:
        level = USUAL_LEVEL * decision.share
        rank = decision.test.rank(int(decision.positions[0]), level)
    return BreakTestResult(
        statistic=decision.outcome.statistic,
        pvalue=decision.pvalue,
        n_factors=(sample.main_test or sample.factor_test).n_factors,
        statistic_name=decision.name,
        calibration=method.calibration,
        n_breaks=n_breaks,
        max_breaks=max_breaks,
        min_size=sample.min_size,
        notes=notes,
        _breakpoints=sample.positions[decision.positions],
        _labels=data.timeline.labels,
        _candidates=sample.positions[decision.candidates],
        _path=decision.path,
        _draws=decision.outcome.draws,
        _is_known=is_known,
        _law=decision.outcome.law,
        _rank=rank,
        _n_aside=len(data.aside),
        _tests=tuple(method.shares),
        _share=decision.share,
    )


def describe_test(result: BreakTestResult) -> dict[str, str]:
    """Return the facts of a test, in words."""
    labels = result._labels
    wording = WORDINGS[result.statistic_name]
    first, last = format_labels(labels, [0, -1])
    name = wording.label
    when = wording.when
    if result._is_known:
        name = wording.at_a_date
        when = format_labels(labels, result._breakpoints)[0]
    elif result.max_breaks > 1:
        when = f"{result.max_breaks} unknown dates"
        when = f"up to {when}" if isinstance(result.n_breaks, str) else when
    if isinstance(result.n_breaks, str):
        name = f"{result.n_breaks[:2].upper()}max of {name}"
    facts = {
        "Sample": f"{len(labels)} rows, {first} to {last}",
        "Factors": str(result.n_factors),
        "Shortest regime": f"{result.min_size} rows",
        "Null": wording.null,
        "Alternative": f"a change at {when}",
    }
    if len(result._tests) > 1:
        facts["Null"] = "the loadings, the means and the factor covariance never change"
        facts["Alternative"] = f"a change at {when if result._is_known else 'any date'}"
        facts["Decided by"] = f"{name}, allowing for the other tests"
    if result._n_aside:
        facts["Sample"] += f", less {result._n_aside} set aside"
    if result._is_known:
        del facts["Shortest regime"]
    if np.isnan(result.pvalue):
        return facts | {name: "not computed: see the notes"}
    facts[name] = f"{result.statistic:.2f}"
    source = _CALIBRATIONS[result.calibration]
    if result._law:
        source += f": chi-squared with {result._law.n_free} degrees of freedom"
    facts["p-value"] = f"{format_pvalue(result.pvalue)} ({source})"
    if not result._law:
        resolution = 1 / (result.n_draws + 1)
        facts["Draws"] = f"{result.n_draws}, so the resolution is {resolution:.2g}"
    levels = [a for a in (0.1, 0.05, 0.01) if result.n_draws >= draws_needed(a)]
    if levels:
        values = (f"{result.critical_value(a):.2f} at {a:.0%}" for a in levels)
        facts["Critical values"] = ", ".join(values)
    return facts
