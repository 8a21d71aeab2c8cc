"""The result of a test for breaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array
from ._inference.base import Rank
from ._input.parameters import check_number
from ._input.samples import Prepared
from ._migrations import pack, unpack
from ._report.layout import Notes, format_labels, format_pvalue, make_summary
from ._report.sentences import WORDINGS, describe_rank
from ._resampling.draws import USUAL_LEVEL, ChiSquared, Outcome, draws_needed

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
        The test statistic.
    pvalue : float
        Its p-value, which is at least ``1 / (n_draws + 1)``. But a limit at a known date that
        is chi-squared gives the exact one.
    n_factors : int
        Number of pseudo-factors tested. For ``"loadings"`` and ``"noise"``, the factors
        within a regime.
    statistic_name : str
        The ``statistic`` that was asked for, such as ``"lr"``.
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
    >>> int(result.path.idxmax())
    100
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
            The critical value, from the same draws as the p-value.
        """
        check_number("alpha", alpha, 0, 1)
        if self.n_draws == 0:
            raise ValueError("There is no critical value: X had too few rows to test.")
        if self.n_draws < draws_needed(alpha) and not self._law:
            raise ValueError(
                f"alpha={alpha} is finer than {self.n_draws} draws resolve. Test again "
                f"with n_draws of at least {draws_needed(alpha)}."
            )
        return Outcome(self.statistic, self._draws, self._law).critical_value(alpha)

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
    outcome: Outcome | None,
    notes: tuple[str, ...],
    rows: Array | None = None,
    n_breaks: int | str = 1,
    max_breaks: int = 1,
    is_known: bool = False,
) -> BreakTestResult:
    """Store an outcome, or the lack of one for a sample too short to test."""
    sample, method = data.sample, data.sample.method
    test, nothing = sample.main_test if outcome else None, np.empty(0, dtype=np.intp)
    if rows is None:
        rows = np.array([test.peak]) if test else nothing
    candidates, path, rank = nothing, np.empty(0), None
    if outcome and test and is_known:
        candidates, path = rows, np.array([outcome.statistic])
        rank = test.rank(int(rows[0]), USUAL_LEVEL)
    elif test:
        candidates, path = test.candidates, test.path
    return BreakTestResult(
        statistic=outcome.statistic if outcome else np.nan,
        pvalue=outcome.pvalue if outcome else np.nan,
        n_factors=(test or sample.factor_test).n_factors,
        statistic_name=method.headline,
        calibration=method.calibration,
        n_breaks=n_breaks,
        max_breaks=max_breaks,
        min_size=sample.min_size,
        notes=notes,
        _breakpoints=sample.positions[rows],
        _labels=data.timeline.labels,
        _candidates=sample.positions[candidates],
        _path=path,
        _draws=outcome.draws if outcome else np.empty(0),
        _is_known=is_known,
        _law=outcome.law if outcome else None,
        _rank=rank,
        _n_aside=len(data.aside),
    )


def describe_test(result: BreakTestResult) -> dict[str, str]:
    """Return the facts of a test, in words."""
    labels, wording = result._labels, WORDINGS[result.statistic_name]
    first, last = format_labels(labels, [0, -1])
    name, when = wording.label, wording.when
    if result._is_known:
        name, when = wording.at_a_date, format_labels(labels, result._breakpoints)[0]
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
    if result._n_aside:
        facts["Sample"] += f", less {result._n_aside} set aside"
    if result._is_known:
        del facts["Shortest regime"]
    if np.isnan(result.pvalue):
        return facts | {name: "not computed: see the notes"}
    facts[name], source = f"{result.statistic:.2f}", _CALIBRATIONS[result.calibration]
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
