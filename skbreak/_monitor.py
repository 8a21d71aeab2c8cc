"""The estimator that says when the structure has just changed."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._base import FactorEstimator
from ._factors import Array
from ._input import Meaning, as_rows, check_monitor, continue_timeline, shortage
from ._migrations import upgrade_monitor
from ._preparation import prepare
from ._regimes import mean_over_observed
from ._report import (
    HorizonCase,
    SampleCase,
    StreamCase,
    TrainingCase,
    in_order,
    report,
    summarize_monitor,
)
from ._tracking import CAUSES, MIN_TRAINING_ROWS, Tracker, calibrate, training_break


class FactorBreakMonitor(FactorEstimator):
    """Follow new rows, and raise an alarm when they leave the fitted factor model.

    `fit` learns a stable stretch, and `update` takes the rows that follow it. The first
    alarm stays: later rows still extend ``history_`` and `contributions`. Past
    ``horizon`` rows monitoring goes on, with a warning, since false alarms then add up
    beyond ``alpha``. In both cases, fit again to start afresh.

    Parameters
    ----------
    n_factors : int or str, default="ic_p2"
        A number, or a criterion of `select_n_factors`.
    alpha : float, default=0.05
        The chance of any false alarm within ``horizon`` rows.
    horizon : int, default=100
        The number of new rows over which ``alpha`` holds.
    max_factors : int, default=10
        The most factors that a criterion may choose.
    n_draws : int, default=None
        Simulated stretches behind each limit. By default 1,999, or more for a small
        ``alpha``.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws.

    Attributes
    ----------
    alarm_ : label or None
        The row that raised the first alarm. If the training rows had no labels, new
        rows are numbered on from them.
    break_date_ : label or None
        The row at which the change most likely began.
    cause_ : {"loadings", "factors", "noise"} or None
        What changed. ``"noise"`` becomes ``"loadings"`` if the next few rows show that.
    history_ : pandas.DataFrame
        A row for each new row and a column for each cause, scaled so that 1 is the limit.
    n_factors_ : int
        Number of factors.
    notes_ : tuple of str
        Reasons to take care, each with what to do.
    loadings_, mean_, scale_, noise_variance_, support_, spectrum_ : ndarray
        The factor model, as in `PCAFactorExtractor`.

    Examples
    --------
    >>> from skbreak import FactorBreakMonitor
    >>> from skbreak.datasets import make_factor_panel
    >>> X, _ = make_factor_panel(
    ...     400, breakpoints=[350], kind="scale", magnitude=2, random_state=0
    ... )
    >>> monitor = FactorBreakMonitor().fit(X[:300])
    >>> monitor.update(X[300:350]).alarm_ is None
    True
    >>> monitor.update(X[350:]).cause_
    'factors'
    """

    def __init__(
        self,
        n_factors: int | str = "ic_p2",
        *,
        alpha: float = 0.05,
        horizon: int = 100,
        max_factors: int = 10,
        n_draws: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.n_factors = n_factors
        self.alpha = alpha
        self.horizon = horizon
        self.max_factors = max_factors
        self.n_draws = n_draws
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "FactorBreakMonitor":
        """Learn the stable stretch ``X``, and forget any rows seen. ``y`` is ignored."""
        with self._fitting():
            method, plan = check_monitor(**self._settings(FactorBreakMonitor))
            table = self._table_to_fit(X)
            examiner, timeline = prepare(table, method, is_exact=False)
            case = SampleCase(timeline.labels, table.names, examiner)
            notes, sample = report(case.extraction_case, case), examiner.sample
            limits = calibrate(sample, self.alpha, self.horizon, plan)
            position = (
                training_break(examiner) if limits and not shortage(examiner) else None
            )
            notes += report(
                TrainingCase(timeline.labels, sample, bool(limits), position)
            )
            self._store_extraction(sample.extraction)
            self._tracker_ = (
                Tracker.start(sample, limits).to_arrays() if limits else None
            )
            self._index_, self._meaning_ = timeline.labels, timeline.meaning.to_tuple()
            self._names_, self._settings_ = table.names, (self.alpha, self.horizon)
            self._labels_: list[Any] = []
            self._ratios_: list[Array] = []
            self.alarm_ = self.break_date_ = None
            self.cause_: str | None = None
            self.notes_ = in_order(notes)
        return self

    def update(self, X: Any) -> "FactorBreakMonitor":
        """Take the next row or rows. If that fails, nothing changes.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_features,)
            Rows that are later than all rows seen. NaN marks a gap.

        Returns
        -------
        FactorBreakMonitor
            The monitor.
        """
        table = self._table_to_apply(as_rows(X))
        tracker, n_seen = self._tracker(), len(self._labels_)
        timeline, is_doubtful = continue_timeline(
            table, Meaning(*self._meaning_), self._index_, self._labels_
        )
        tracker, ratios = tracker.follow(timeline.sort(table.values))
        horizon = self._settings_[1]
        is_over = bool(tracker.alarm and tracker.alarm[0] < horizon)
        notes = report(
            StreamCase(is_doubtful),
            HorizonCase(n_seen, n_seen + len(ratios), horizon, is_over),
        )
        self._tracker_ = tracker.to_arrays()
        self._labels_.extend(timeline.labels)
        self._ratios_.extend(ratios)
        self.notes_ += in_order(notes)
        if tracker.alarm:
            row, first, self.cause_ = tracker.alarm
            self.alarm_, self.break_date_ = self._labels_[row], self._labels_[first]
        return self

    @property
    def history_(self) -> pd.DataFrame:
        """Each cause's statistic over its limit, for each new row."""
        check_is_fitted(self)
        index = (
            pd.Index(self._labels_, name=self._index_.name)
            if self._labels_
            else self._index_[:0]
        )
        return pd.DataFrame(
            np.reshape(self._ratios_, (-1, len(CAUSES))), index, list(CAUSES)
        )

    def contributions(self) -> pd.Series:
        """Return each series' share of the evidence for ``cause_``.

        It covers the rows from ``break_date_`` on. Before an alarm it covers the last
        20 rows, for the cause that is nearest to its limit.
        """
        tracker = self._tracker()
        if not self._labels_:
            raise ValueError("No new row has been seen. Call update first.")
        shares = np.zeros(len(self.support_))
        shares[self.support_] = tracker.contributions(
            CAUSES[self._ratios_[-1].argmax()]
        )
        return pd.Series(shares, self._names_, name="contribution")

    def score_samples(self, X: Any) -> Array:
        """Return the Gaussian log-density of each row's observed cells."""
        values = self._table_to_apply(X).values
        return self._model().log_density(values)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean of `score_samples` over the rows that are not empty."""
        values = self._table_to_apply(X).values
        return mean_over_observed(
            self._model().log_density(values), self._model(), values
        )

    def summary(self) -> str:
        """Return the state of the monitor and its notes, as text.

        A notebook displays it as tables.
        """
        history, alarm = (
            self.history_,
            self._tracker().alarm if self._tracker_ else None,
        )
        shares = self.contributions() if alarm else None
        return summarize_monitor(
            self._index_,
            self.n_factors_,
            *self._settings_,
            history,
            alarm,
            shares,
            self.notes_,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_monitor(state))

    def _tracker(self) -> Tracker:
        check_is_fitted(self)
        if self._tracker_ is None:
            raise ValueError(
                "The training stretch had too few rows to set limits. Fit on at least "
                f"{MIN_TRAINING_ROWS} rows, and preferably 100."
            )
        return Tracker.from_arrays(self._model(), self._tracker_)
