"""The estimator that says when the structure has just changed."""

from collections import deque
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._factors.extraction import NoVariationError
from ._inference.method import Method
from ._input.containers import Table
from ._monitoring.alarms import CAUSES, Alarm, Entry
from ._monitoring.tracker import Tracker
from ._monitoring.training import (
    ENOUGH_ROWS,
    MIN_TRAINING_ROWS,
    find_training_breaks,
    train,
)
from ._parameters.options import check_monitor, check_preparation
from ._parameters.values import check_integer
from ._placing.stream import (
    LastRow,
    as_rows,
    continue_timeline,
    gather_labels,
    has_no_rows,
)
from ._preparation.recipe import Request
from ._preparer import SeriesPreparer, fitted_preparer
from ._report import on_monitor
from ._report.layout import name_span
from ._report.monitor_summary import summarize_monitor
from ._report.on_input import disordered_labels, not_positive, warn_of_sample
from ._report.summary import describe_preparation
from ._report.tables import tabulate_log
from ._report.warn import warn
from ._sklearn.base import FactorDensity
from ._stages.episodes import Episode, find_episodes
from ._stages.samples import Prepared, make_sample

# Up to this size, a lone wild row is an ordinary tail of returns, and is learned from.
_LARGEST_TAIL = 30


class FactorBreakMonitor(FactorDensity):
    """Follow new rows, and raise an alarm when they leave the fitted factor model.

    `fit` learns the last regime of its rows, without any episodes, and `update` takes the
    rows that follow. An alarm clears when the rows fit again, and others can follow. The
    statistics and their limits are our own, with simulations behind them and no theorem.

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
        Simulated segments behind each limit. By default 1,999, or more for a small
        ``alpha``.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws.
    relearn : int, default=None
        Once a change has lasted this many rows, at least 20, fit again on them, clear the
        alarms and carry on. A series that is stuck is no such change. ``alpha`` then holds
        for each ``horizon`` rows. With None the model stays, and passing the horizon brings a
        warning.
    prepare : "auto", None or list of str, default="auto"
        The steps of `SeriesPreparer` that may be taken to make the series stationary. New
        rows get the steps that the training rows did, but a series that sticks in them is a
        change and no gap. With None the series are used as they are.

    Attributes
    ----------
    alarms_ : pandas.DataFrame
        A row for each alarm: the labels at which it was ``raised``, the change began
        (``break_date``) and it ``cleared`` (missing while it lasts); its ``cause``; a
        tuple of the ``series`` that add most; and the ``direction``, ``"up"`` or ``"down"``,
        of the variance or the level, which is None for the loadings. If the training rows had
        no labels, new rows are numbered on from them.
    alarm_, break_date_ : label or None
        When the first alarm was raised, and when its change most likely began.
    cause_ : {"loadings", "factors", "noise", "series"} or None
        The first alarm's cause. The last two can give way to another in the next rows.
    history_ : pandas.DataFrame
        A row for each new row and a column for each cause, scaled so that 1 is the limit.
    preparer_ : SeriesPreparer
        What is done to the series, as it was last learned.
    n_factors_ : int
        Number of factors.
    notes_ : tuple of str
        Reasons to take care, each with what to do. They begin with any series that are not
        being watched.
    loadings_, mean_, scale_, noise_variance_, support_, spectrum_ : ndarray
        The factor model that is in use, as in `PCAFactorExtractor`.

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

    _kind = "monitor"

    def __init__(
        self,
        n_factors: int | str = "ic_p2",
        *,
        alpha: float = 0.05,
        horizon: int = 100,
        max_factors: int = 10,
        n_draws: int | None = None,
        random_state: Any = 0,
        relearn: int | None = None,
        prepare: Any = "auto",
    ) -> None:
        self.n_factors = n_factors
        self.alpha = alpha
        self.horizon = horizon
        self.max_factors = max_factors
        self.n_draws = n_draws
        self.random_state = random_state
        self.relearn = relearn
        self.prepare = prepare

    def fit(self, X: Any, y: Any = None) -> "FactorBreakMonitor":
        """Learn the last regime of ``X``, and forget any rows seen. ``y`` is ignored."""
        with self._fitting():
            settings = self._settings(FactorBreakMonitor)
            plan = check_monitor(settings)[1]
            self._settings_ = settings | {"random_state": plan.seed}
            table = self._table_to_fit(X)
            warn(on_monitor.long_fit(self.horizon, plan))
            data, self._tracker_, self._notes_ = _learn(table, self._settings_)
            self._store_training(data)
            timeline = table.timeline()
            self._index_ = timeline.labels
            self._meaning_ = timeline.meaning
            self._last_row_ = LastRow.of(table, timeline.meaning)
            self._labels_: list[Any] = []
            self._ratios_: list[Array] = []
            self._cleared_: list[Entry] = []
            self._rows_: list[Array] = []  # the latest, to learn from
            self.alarm_ = self.break_date_ = None
            self.cause_: str | None = None
        return self

    def update(self, X: Any) -> "FactorBreakMonitor":
        """Take the next row or rows. If that fails, nothing changes.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_features,), or dicts
            Rows that are later than all rows seen. NaN marks a gap. There may be none.
            A dict, or each of a list, is matched by name. A missing key is a gap, and one
            more key may hold the date.

        Returns
        -------
        FactorBreakMonitor
            The monitor.
        """
        check_is_fitted(self)
        if has_no_rows(X):
            return self
        table = self._table_to_apply(as_rows(X, self._names_, self._index_))
        timeline = continue_timeline(
            table,
            self._meaning_,
            fitted=self._index_,
            seen=self._labels_,
            last_row=self._last_row_,
        )
        warn(disordered_labels(table.index[timeline.order]))
        warn(not_positive(self._names_, self._preparation_, table.values))
        before = dict(vars(self))
        try:
            ratios = self._follow(timeline.sort(table.values), timeline.labels)
        except BaseException:
            self.__dict__ = before
            raise
        self._last_row_ = LastRow.of(table, self._meaning_)
        self._labels_.extend(timeline.labels)
        self._ratios_.extend(ratios)
        if log := self._log():
            first = log[0]
            self.alarm_ = self._labels_[first.raised]
            self.break_date_ = self._labels_[first.began]
            self.cause_ = first.cause
        return self

    @property
    def alarms_(self) -> pd.DataFrame:
        """A row for each alarm, oldest first."""
        check_is_fitted(self)
        return tabulate_log(self._log(), self._seen(), self._names_)

    @property
    def history_(self) -> pd.DataFrame:
        """Each cause's statistic over its limit, for each new row."""
        check_is_fitted(self)
        ratios = np.reshape(self._ratios_, (-1, len(CAUSES)))
        return pd.DataFrame(ratios, self._seen(), list(CAUSES))

    @property
    def preparer_(self) -> SeriesPreparer:
        """What is done to the series."""
        check_is_fitted(self)
        return fitted_preparer(self, self._settings_["prepare"], self._preparation_)

    @property
    def notes_(self) -> tuple[str, ...]:
        """Reasons to take care, each with what to do."""
        check_is_fitted(self)
        if self._tracker_ is None:
            return self._notes_
        return (
            *on_monitor.standing_notes(
                self._names_, self._tracker(), bool(self._settings_["relearn"])
            ),
            *self._notes_,
        )

    def contributions(self, alarm: int = 0) -> pd.Series:
        """Return each series' share of the evidence for an alarm's cause.

        It covers the rows from that alarm's ``break_date`` until it clears. Before any alarm
        it covers the last 20 rows, for the cause that is nearest to its limit.

        Parameters
        ----------
        alarm : int, default=0
            A row of ``alarms_``. Negative numbers count from the latest.

        Returns
        -------
        pandas.Series
            The shares, by series.
        """
        tracker = self._tracker()
        log = self._log()
        if not self._labels_:
            raise ValueError("No new row has been seen. Call update first.")
        alarm = check_integer(
            "alarm", alarm, low=-max(len(log), 1), high=max(len(log) - 1, 0)
        )
        if log:
            shares = log[alarm].shares
        else:
            shares = tracker.contributions(CAUSES[self._ratios_[-1].argmax()])
        return pd.Series(shares, self._names_, name="contribution", copy=True)

    def summary(self) -> str:
        """Return the state of the monitor and its notes, as text.

        It explains the alarm that still stands, or else the latest. A notebook displays it
        as tables.
        """
        return summarize_monitor(
            history=self.history_,
            training=self._learned_,
            n_factors=self.n_factors_,
            settings=self._settings_,
            log=self._log(),
            names=self._names_,
            preparation=describe_preparation(self.preparer_.steps_),
            notes=self.notes_,
        )

    def _store_training(self, data: Prepared) -> None:
        found = data.sample.extraction
        self._learned_ = data.timeline.labels
        self._store_model(found.model, found.spectrum)
        self._preparation_ = data.preparation
        self._follower_ = data.preparation.follower()

    def _prepared(self, table: Table) -> Array:
        return self._preparation_.apply(table)

    def _prepare_next(self, row: Array, label: pd.Index) -> Array:
        if self._follower_ is None:
            return row
        place = self._preparation_.next_rows(self._follower_, label)
        self._follower_, row = self._follower_.follow(row, place, usual=self.mean_)
        return row

    def _follow(self, values: Array, labels: pd.Index) -> list[Array]:
        """Take in rows and return their ratios. No attribute is changed in place."""
        tracker = self._tracker()
        history = []
        relearn = self._settings_["relearn"]
        horizon = self._settings_["horizon"]
        rows = deque(self._rows_, maxlen=relearn or 0)
        late = on_monitor.beyond(horizon)
        for i, row in enumerate(values):
            tracker, step = tracker.follow(self._prepare_next(row, labels[i : i + 1]))
            history.append(step.ratios)
            rows.append(row.copy())
            self._clear(step.cleared, tracker)
            if (faults := step.faults).are_any:
                label = name_span(labels, i, i)
                seen = tracker.recent.observed[0]
                warn(
                    on_monitor.silence(label, self._names_, faults, is_read=seen.any())
                )
                self._notes_ += warn(on_monitor.padded_row(label, faults))
            if tracker.n_seen > horizon and not relearn and late not in self._notes_:
                self._notes_ += warn([late])
            if len(rows) == relearn and tracker.should_relearn(rows):
                latest = [*self._labels_[-len(rows) :], *labels[: i + 1][-len(rows) :]]
                index = gather_labels(latest[-len(rows) :])
                tracker = self._relearn(np.array(rows), index, tracker)
                rows.clear()
        self._tracker_ = tracker
        self._rows_ = list(rows)
        return history

    def _relearn(self, values: Array, labels: pd.Index, old: Tracker) -> Tracker:
        """Return a tracker of these rows, or the ``old`` one if they are of no use."""
        # Their order is settled, so labels that tell no time must not be read again.
        end = len(self._index_) + old.n_seen
        is_timed = self._meaning_.kind != "none"
        index = labels if is_timed else pd.RangeIndex(end - len(values), end)
        values = old.series_limits.without_repeats(values)
        try:
            table = Table(
                values=values,
                names=self._names_,
                index=index,
                is_frame=True,
                is_labelled=True,
            )
            data, tracker, notes = _learn(table, self._settings_, is_again=True)
        except NoVariationError:
            tracker = None
        if tracker is None:
            self._notes_ += warn(on_monitor.nothing_learned(labels))
            return old
        self._notes_ += notes
        self._store_training(data)
        self._clear(list(old.alarms), old)
        return tracker._replace(n_seen=old.n_seen)

    def _clear(self, alarms: list[Alarm], tracker: Tracker) -> None:
        """Log alarms that end with the ``tracker``'s latest row."""
        for alarm in alarms:
            self._cleared_ = [*self._cleared_, alarm.entry(tracker.n_seen - 1)]

    def _log(self) -> list[Entry]:
        lasting = self._tracker_.alarms if self._tracker_ else ()
        log = self._cleared_ + [alarm.entry() for alarm in lasting]
        return sorted(log, key=lambda entry: entry.raised)

    def _seen(self) -> pd.Index:
        if not self._labels_:
            return self._index_[:0]
        return gather_labels(self._labels_, self._index_.name)

    def _tracker(self) -> Tracker:
        check_is_fitted(self)
        if self._tracker_ is None:
            cure = on_monitor.MORE_ROWS
            raise ValueError(f"Too few rows were fitted to set limits. {cure}")
        return self._tracker_


def _learn(
    table: Table, settings: dict[str, Any], is_again: bool = False
) -> tuple[Prepared, Tracker | None, tuple[str, ...]]:
    """Fit the model without any episodes, and note what may be wrong with it."""
    method, plan = check_monitor(settings)
    data = make_sample(
        table, method, check_preparation(settings), find=_training_episodes
    )
    labels = data.timeline.labels
    prefix = f"On learning from {name_span(labels)}: " if is_again else ""
    data, start, stop = _last_regime(data, method)
    data.sample.whole.forget()  # the training needs the memory
    notes = warn_of_sample(data, prefix=prefix)
    tracker = train(
        data.table.values,
        data.aside,
        data.sample.whole,
        alpha=settings["alpha"],
        horizon=settings["horizon"],
        plan=plan,
    )
    if tracker:
        notes += on_monitor.training_notes(data, tracker, prefix)
        notes += tuple(prefix + note for note in on_monitor.last_regime(labels, start))
        notes += warn(on_monitor.recent_break(labels, stop), prefix)
    elif not is_again:
        notes += warn([on_monitor.NO_LIMITS])
    return data, tracker, notes


def _last_regime(data: Prepared, method: Method) -> tuple[Prepared, int, int]:
    """Return the last regime that is long enough to learn from, with its start and stop.

    A fit of those rows finds no break. They stay prepared as all the rows were.
    """
    start = 0
    stop = len(data.table.values)
    while breaks := find_training_breaks(data.sample):
        edges = [0, *data.sample.positions[breaks].tolist(), stop - start]
        usable = np.diff(data.sample.edges(breaks))
        if usable.max() <= MIN_TRAINING_ROWS:
            break
        last = np.flatnonzero(usable > MIN_TRAINING_ROWS)[-1]
        rows = slice(edges[last], edges[last + 1])
        table = data.table._replace(
            values=data.table.values[rows], index=data.table.index[rows]
        )
        try:
            regime = make_sample(table, method, Request(), find=_training_episodes)
        except NoVariationError:
            break
        data = regime._replace(preparation=data.preparation)
        stop = start + rows.stop
        start += rows.start
    return data, start, stop


def _training_episodes(
    values: Array, rows: Array, min_size: int, labels: pd.Index
) -> list[Episode]:
    """Return those to set aside. The limits must know the ordinary tails of the rows.

    A training as short as `relearn` makes it may have an episode in any part.
    """
    episodes = find_episodes(
        values, rows, min_size=max(min_size, ENOUGH_ROWS), labels=labels
    )
    return [episode for episode in episodes if not _is_ordinary_tail(episode)]


def _is_ordinary_tail(episode: Episode) -> bool:
    return episode.stop - episode.start == 1 and episode.size <= _LARGEST_TAIL
