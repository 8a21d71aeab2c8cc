"""Following new rows one at a time, with work that does not grow with their number.

The state is the last window of surprises and a few sums. It is never changed in place, so an
update that fails halfway leaves the monitor as it was.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, unit_rows
from .._records import stored
from . import panel
from .alarm_limits import Limits
from .alarms import CAUSES, Alarm, Signs, contributions, suspects, with_new_alarm
from .feed import Faults, Feed, are_alive, informative_cells
from .filter import InnovationFilter, Innovations
from .panel import LONGEST_WINDOW, Pairs, VarianceStabilizer
from .series import SeriesLimits

# With a smaller share of its cells, one row's factors are too unsure to alarm alone.
_NEARLY_FULL = 0.8
# Noisier rows that agree by so many deviations have new loadings. Tuned on simulated breaks.
_SOME_AGREEMENT = 1.4


class _Reading(NamedTuple):
    """The latest rows, and what they show of each series by itself."""

    recent: Innovations
    ratios: Array  # to its limit
    lags: Array  # the rows since its change began


class Step(NamedTuple):
    """What came of one row."""

    ratios: Array  # to the limits, for each cause
    cleared: list[Alarm]
    faults: Faults


@stored
class Tracker(NamedTuple):
    """A monitor's whole state, but for its logs. Following a row gives a new one."""

    filter: InnovationFilter
    stabilizer: VarianceStabilizer
    limits: Limits
    series_limits: SeriesLimits
    feed: Feed
    recent: Innovations  # the rows of the longest window, newest first
    scores: Array  # of their sizes
    pair_sums: Array  # over the last 1, 2, ... of them
    n_seen: int = 0
    alarms: tuple[Alarm, ...] = ()  # that have not cleared

    def follow(self, row: Array) -> tuple["Tracker", Step]:
        """Return the state after a row, and what came of it."""
        filter = self.filter
        pair = np.vstack([self.feed.last, row])
        watched = np.where(filter.model.support, row, np.nan)
        observed = filter.readable(informative_cells(watched[None], self.feed.last))[0]
        feed, faults = self.feed.after(pair[1], observed, filter.model)
        recent, series_ratios, lags = self._read(pair, observed, feed)
        tracker = self._with(recent)._replace(feed=feed)
        signs = tracker._signs(series_ratios, lags)
        alarms = [alarm.after(signs) for alarm in self.alarms]
        lasting = [alarm for alarm in alarms if not alarm.has_cleared]
        cleared = [alarm for alarm in alarms if alarm.has_cleared]
        step = Step(np.append(signs.ratios, series_ratios.max()), cleared, faults)
        standing = tuple(with_new_alarm(lasting, signs, self._few))
        return tracker._replace(alarms=standing), step

    def should_relearn(self, rows: Sequence[Array]) -> bool:
        """Tell whether a change has lasted all of the latest rows, or a series has come back.

        One that is stuck has not changed, but failed.
        """
        if not self.recent.used[0].any():
            return False
        is_watched = self.filter.model.support
        if not (self.alarms or is_watched.all()):
            return bool(are_alive(np.array([row[~is_watched] for row in rows])).any())
        is_stuck = self.feed.repeats > self.series_limits.repeats
        return any(
            alarm.n_quiet == 0
            and self.n_seen - alarm.began >= len(rows)
            and (alarm.cause != "series" or not is_stuck[alarm.peaks > 0].all())
            for alarm in self.alarms
        )

    def contributions(self, cause: str) -> Array:
        """Return each series' share of what the latest rows show of a cause."""
        counts = self.filter.counts
        ratios, _ = self.series_limits.ratios(self.recent, counts, self.feed.repeats)
        return contributions(cause, self._sums(0), ratios)

    @property
    def _few(self) -> int:
        """Return how many series can be at fault before it is the panel that changed."""
        return int(np.clip(self.filter.model.support.sum() // 10, 1, 5))

    def _read(self, pair: Array, observed: Array, feed: Feed) -> _Reading:
        """Read a row without the few series that are at fault, lest they spoil the rest."""
        earlier = self.recent.take(slice(min(self.scores.shape[1], LONGEST_WINDOW - 1)))
        before = self.filter.model.support & (self.feed.silence == 0)
        masks = np.vstack([before, observed])
        used_before = before & (self.recent.used[0] | ~self.recent.observed[0])

        def read(used: Array) -> _Reading:
            new = self.filter.read(pair, masks, np.vstack([used_before, used]))
            recent = Innovations(*map(np.concatenate, zip(new, earlier, strict=True)))
            ratios, lags = self.series_limits.ratios(
                recent, counts=self.filter.counts, repeats=feed.repeats
            )
            return _Reading(recent, ratios, lags)

        aside = suspects(list(self.alarms), len(observed))
        while aside.sum() <= self._few:
            used = self.filter.readable((observed & ~aside)[None])[0]
            if not used.any():
                break
            found = read(used)
            others = found.ratios * ~aside
            if others.max() <= 1:
                return found
            aside[others.argmax()] = True
        return read(observed)

    def _with(self, recent: Innovations) -> "Tracker":
        limits = self.limits
        n_kept = len(recent.sizes) - 1
        errors = self.stabilizer.evened(recent.errors, (recent.errors**2).sum(axis=0))
        new = recent.take(slice(1))
        evened = recent._replace(errors=errors)
        newest = evened.take(slice(1))
        older = evened.take(slice(1, None))
        pairs = Pairs.of(newest, older, self.filter)
        terms, shape = (a[0] for a in self.stabilizer.pair_terms(pairs, self.filter))
        terms = terms - limits.bias[0] * shape
        terms[:1] -= limits.bias[1] * (terms[:1] != 0)
        sizes = self.stabilizer.sizes(new, self.filter)
        scores = panel.normal_scores(sizes, limits.reference).T
        scores = np.hstack([scores, self.scores[:, :n_kept]])
        terms /= limits.pair_deviations[:n_kept]
        sums = panel.extend_pairs(self.pair_sums, terms)
        count = self.n_seen + 1
        return self._replace(recent=recent, scores=scores, pair_sums=sums, n_seen=count)

    def _signs(self, series_ratios: Array, lags: Array) -> Signs:
        levels = panel.level_windows(self.scores, self.limits.deviations)
        windows = np.vstack([panel.pair_windows(self.pair_sums), levels])
        windows[1, 0] = max(windows[1, 0], self._extremity() * self.limits.limits[1])
        ratios = windows.max(axis=1) / self.limits.limits
        row = self.n_seen - 1
        cause = CAUSES[ratios.argmax()]
        lag = int(windows[ratios.argmax()].argmax())
        # New loadings raise the noise too, and sooner, but the rows then agree a little.
        # A burst in one series makes them agree too, in that series alone.
        window = self.recent.take(slice(lag + 1))
        squares = np.sum(window.errors**2 * window.used, axis=0)
        is_spread = squares.max() < squares.sum() / 3
        if cause == "noise" and windows[0, lag] > _SOME_AGREEMENT and is_spread:
            cause = "loadings"
        began = np.maximum(row - lags, 0)
        return Signs(
            row=row,
            ratios=ratios,
            cause=cause,
            began=row - lag,
            series_ratios=series_ratios,
            series_began=began,
            observed=self.recent.observed[0],
            sums=self._sums,
            direction=self._direction,
        )

    def _extremity(self) -> float:
        """Return the latest row's largest shock, over its limit for a single row."""
        if self.recent.used[0].sum() < _NEARLY_FULL * self.filter.model.support.sum():
            return 0.0
        shocks = np.abs(self.recent.shocks[0])
        # The row's size allows for its gaps, which make shocks noisy.
        most = np.sqrt(len(shocks) * np.exp(np.nan_to_num(self.recent.sizes[0, 0])))
        return float(np.max(np.minimum(shocks, most) / self.limits.extremes))

    def _direction(self, cause: str, first: int, column: int) -> str:
        """Say which way the rows from ``first`` on went: in one series, for that cause."""
        rows = slice(self.n_seen - first)
        if cause != "series":
            is_up = self.scores[int(cause == "noise"), rows].sum() > 0
        elif self.feed.repeats[column] > self.series_limits.repeats[column]:
            is_up = False  # it is stuck, and so has no variance
        else:
            errors = self.recent.errors[rows, column]
            is_up = errors.mean() > 0 or errors.var() - 1 > errors.mean() ** 2
        return "up" if is_up else "down"

    def _sums(self, first: int) -> Array:
        """Return what `contributions` needs of the rows from ``first`` on, as far as kept."""
        rows = self.recent.take(slice(self.n_seen - first))
        # The factors' squared norm, split among the series by their common components.
        directions = unit_rows(self.filter.model.loadings.T)
        common = (rows.factors @ directions) ** 2 * rows.observed
        totals = [a.sum(axis=0) for a in (rows.observed, rows.errors**2, common)]
        exposure = (rows.shocks**2).mean(axis=1) @ rows.observed
        return np.vstack([*totals, exposure, rows.shocks.T @ rows.errors])
