"""The test for breaks, as a function."""

from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from ._inference.base import Break
from ._inference.joint import DOUBLE_MAXIMA, joint_test
from ._inference.sample import Sample
from ._input.containers import read_panel
from ._parameters.options import (
    check_exclude,
    check_method,
    check_preparation,
    check_several_breaks,
)
from ._parameters.size_limits import MAX_BREAKS, shortage
from ._parameters.values import check_integer
from ._regimes.diagnostics import diagnose_breaks, diagnose_test
from ._report.on_input import warn_of_sample
from ._report.on_results import result_notes
from ._resampling.draws import USUAL_LEVEL
from ._result import BreakTestResult, make_result
from ._search.auto import Cuts, default_search
from ._search.decision import Decision, decide
from ._search.known import decide_at
from ._stages.samples import make_sample


def break_test(
    X: Any,
    n_factors: int | str = "auto",
    *,
    date: Any = None,
    exclude: Any = "auto",
    prepare: Any = "auto",
    trim: float | int | str = "auto",
    statistic: str = "auto",
    n_breaks: int | str = 1,
    max_breaks: int | None = None,
    calibration: str = "bootstrap",
    n_draws: int | None = None,
    max_factors: int = 10,
    center: bool = True,
    standardize: bool = True,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> BreakTestResult:
    """Test whether the factor structure of a panel changes.

    By default this is the detector's decision: its tests together, without the episodes.
    ``statistic="lr"`` is Bai, Duan and Han's test, on every row.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        One row for each period, oldest first. Dates, as the index
        or as one column, decide the order. NaN marks a gap.
    n_factors : int or str, default="auto"
        A number, a criterion of `select_n_factors`, or ``"passthrough"`` if the
        columns are the factors. ``"auto"`` is as in `FactorLoadingBreakDetector`.
    date : label or int, default=None
        Test this one date, chosen without looking at ``X``: the first row of the new
        regime, as a label such as ``"1984Q1"``, or as a position if the rows have no
        timeline. ``trim`` does not apply. By default the date is unknown.
    exclude : "auto", None or list of (first, last), default="auto"
        The rows to set aside, as in `FactorLoadingBreakDetector`. ``"auto"`` means the
        episodes, but the paper's statistics keep every row, and a note lists the episodes in
        this form.
    prepare : "auto", None or list of str, default="auto"
        The steps of `SeriesPreparer` that may be taken to make the series stationary. A
        panel that needs none is tested as it is, and with None any panel is.
    trim : "auto", float or int, default="auto"
        The shortest regime: a share of the rows in (0, 0.5), or a number of rows.
        ``"auto"`` means 0.15, but where several tests run together, a large change counts
        wherever it lies. ``"weighted_wald_mean"`` needs no trim and ignores it.
    statistic : str, default="auto"
        ``"auto"`` looks for changes in the loadings, in the means, and in the factors'
        covariance beyond what a wandering volatility explains. ``"all"`` adds ``"noise"``.
        With another ``calibration``, or several breaks, ``"auto"`` means ``"lr"``.
        Any other name runs one test: the paper's
        ``"lr"``; ``"lr_mean"``, which lets the factors' means change too; Han and
        Inoue's ``"wald"`` and ``"lm"``; ``"wald_mean"`` or ``"weighted_wald_mean"``;
        Chen, Dolado and Gonzalo's ``"cdg_lm"`` and ``"cdg_wald"``, which need two factors.
        These look at the factors alone. ``"loadings"`` looks at the residuals: it finds
        far smaller changes in the loadings, and ignores changes in volatility.
        ``"noise"`` looks there for a new level or variance in any series. For these two,
        an integer ``n_factors`` is the number within a regime.
    n_breaks : int or {"udmax", "wdmax"}, default=1
        Number of breaks under the alternative, or a double maximum test against up
        to ``max_breaks``. Anything but 1 needs ``"lr"`` or ``"lr_mean"``.
    max_breaks : int, default=None
        For the double maximum tests. By default 5, or as many as ``trim`` allows.
    calibration : {"bootstrap", "asymptotic", "gaussian"}, default="bootstrap"
        The null distribution: a bootstrap, the paper's limit with a HAC estimate,
        or the limit for i.i.d. Gaussian factors.
    n_draws : int, default=None
        Draws from the null. By default 999 for the bootstrap and 5,000 for a limit.
    max_factors : int, default=10
        The most factors that a criterion may choose.
    center : bool, default=True
        Whether to subtract each series' mean.
    standardize : bool, default=True
        Whether to divide each series by its standard deviation.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws. None takes it from NumPy's global generator.
    n_jobs : int, default=None
        Number of joblib workers for the draws. It never changes the result.
    verbose : int, default=0
        If positive, count the draws on standard error.

    Returns
    -------
    BreakTestResult
        The statistic, its p-value and critical values, and the likeliest dates. Its
        ``statistic_name`` names the test that decided.

    References
    ----------
    Bai, Duan and Han (2024), "The likelihood ratio test for structural changes in factor
    models", Journal of Econometrics 238(2).

    Han and Inoue (2015), "Tests for parameter instability in dynamic factor models".

    Chen, Dolado and Gonzalo (2014), "Detecting big structural breaks in large factor
    models". Their tests are built from the abstract and from another implementation,
    not from the paper.

    Bai and Perron (1998), "Estimating and testing linear models with multiple
    structural changes", for the double maxima.

    Examples
    --------
    >>> from skbreak import break_test
    >>> from skbreak.datasets import make_factor_panel
    >>> X, _ = make_factor_panel(random_state=0)
    >>> result = break_test(X)
    >>> result.pvalue, result.breakpoints.tolist()
    (0.001, [100])
    >>> break_test(X, statistic="lr").pvalue  # the paper's test
    0.001
    """
    settings = dict(locals())  # which so far are the arguments
    method = check_method(settings)
    request = check_preparation(settings)
    n_breaks = check_integer(
        "n_breaks", n_breaks, low=1, high=MAX_BREAKS, choices=DOUBLE_MAXIMA
    )
    if max_breaks is not None:
        max_breaks = check_integer("max_breaks", max_breaks, low=1, high=MAX_BREAKS)
        if isinstance(n_breaks, int):
            raise ValueError(
                f"max_breaks={max_breaks} has no meaning with n_breaks={n_breaks}. Leave "
                "it out, or use n_breaks='udmax' or 'wdmax'."
            )
    if n_breaks != 1:
        check_several_breaks(n_breaks, method.statistic.name, method.trim)
    if date is not None and (n_breaks != 1 or is_list_like(date)):
        raise ValueError(
            "date is one date, against one break. Leave n_breaks at 1, and for several "
            "dates use FactorLoadingBreakDetector(dates=[...])."
        )
    if not method.statistic.is_trimmed:
        method = replace(method, trim=1)

    is_joint = n_breaks != 1
    dates = None if date is None else [date]
    exclude = check_exclude(exclude)
    table = read_panel(X)
    data = make_sample(
        table,
        method,
        request,
        is_exact=is_joint,
        is_joint=is_joint,
        dates=dates,
        exclude=exclude,
    )
    sample = data.sample
    most = n_breaks if isinstance(n_breaks, int) else max_breaks
    most = most or int(np.clip(sample.most_breaks, 1, 5))  # as Bai and Perron choose
    if reason := shortage(sample, most):
        raise ValueError(reason)
    notes = warn_of_sample(data, is_joint=is_joint)
    known = None
    if is_joint:
        decision = _against_several(sample, n_breaks, most)
    elif date is None:
        decision = _at_any_date(sample)
    else:
        decision = _at_known_date(sample, date)
        known = int(sample.known[0])
    outcome = decision.outcome
    breaks = [
        Break(
            position=position,
            statistic=outcome.statistic,
            pvalue=decision.pvalue,
            test=decision.name,
        )
        for position in decision.positions
    ]
    cuts = Cuts(breaks)
    if date is None and len(method.shares) > 1:
        cuts = default_search(sample, USUAL_LEVEL, max_breaks=sample.most_breaks)
    diagnostics = diagnose_breaks(diagnose_test(decision, known), sample, cuts)
    notes += result_notes(data, outcome, found=diagnostics, breaks=cuts.breaks)
    return make_result(
        data,
        decision,
        notes,
        n_breaks=n_breaks,
        max_breaks=most,
        is_known=date is not None,
    )


def _at_any_date(sample: Sample) -> Decision:
    if len(sample.method.shares) > 1:
        return decide(sample, USUAL_LEVEL)
    test = sample.main_test
    assert test is not None
    return Decision.by(test, test.outcome(), np.array([test.peak]))


def _against_several(sample: Sample, n_breaks: int | str, most: int) -> Decision:
    double_maximum = n_breaks if isinstance(n_breaks, str) else None
    outcome, positions = joint_test(sample.factor_test, most, double_maximum)
    return Decision.by(sample.factor_test, outcome, positions)


def _at_known_date(sample: Sample, date: Any) -> Decision:
    if decision := decide_at(sample, int(sample.known[0])):
        return decision
    raise ValueError(
        f"The date {date!r} leaves too few rows on one side for "
        f"statistic={sample.method.headline!r}. Use statistic='lr', which needs fewer."
    )
