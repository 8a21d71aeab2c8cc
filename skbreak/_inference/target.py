"""The test of whether the target follows the series in one way throughout.

The statistic is the largest of Chow's beside a ridge regression, once the errors' persistence
is filtered out. A draw keeps the series and flips the signs of blocks of errors, so a change
in the series themselves does not pass for one in the regression.
"""

from functools import cached_property, partial

import numpy as np
from scipy.special import chdtrc

from .._arrays import TINY, Array, edges_through, even_edges, sum_groups
from .._costs.chow import Chow, statistics
from .._costs.ridge import Regression
from .._costs.sides import Sides
from .._factors.blocks import Estimate
from .._factors.segment import Segment
from .._resampling.draws import BATCH_SIZE, Outcome, Sampler, random_signs
from .._timeseries import burg_ratio, burg_sums, long_run_variance, persistence
from .base import MIN_RESIDUAL_ROWS, Profile, SegmentTest
from .method import Method
from .transition import ProjectedScore

# The rows are cut into so many blocks. A window inside the segment ends at every fourth.
_N_BLOCKS = 64
_INNER_STEP = 4
# Where the errors and the series both persist, no filter makes their products independent, as
# when y is not linear in X. Neighbouring blocks then share one of about so many signs.
_N_SLOW_SIGNS = 21
# The filter has this many lags. Fewer leave too much of a slow error beneath a quick one.
_LAGS = 3
# In n rows the filter is so unsure that draws need 1 + this / n times their variance. Tuned
# on autoregressive errors in windows of 40 to 400 rows.
_SMALL_SAMPLE = 25
# The two sides of a date are compared on this many components.
_MOST_COMPARED = 50


class TargetTest(SegmentTest):
    """Sums the statistic over the targets. Least squares dates the change."""

    name = "target"
    label = "target test"
    null = "y follows X in one way throughout"
    when = "one unknown date, or for a while"
    change = "target"
    sentence = "The way y follows X changed"
    whole = "variance of y"
    subject = "changes in how y follows X"
    found_by = "target"
    runs_alone = True
    needs_target = True

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "TargetTest | None":
        if len(segment) < MIN_RESIDUAL_ROWS or not method.regression:
            return None
        features, targets = (x[segment.start : segment.stop] for x in method.regression)
        if not (varies := np.ptp(targets, axis=0) > 1e-8).any():
            return None
        return cls(segment, method, Regression.of(features, targets[:, varies]))

    def __init__(self, segment: Segment, method: Method, data: Regression) -> None:
        super().__init__(segment, method, method.n_within)
        n_blocks = min(self.n_rows // 2, _N_BLOCKS)
        # A regime of a few blocks has too few patterns of signs to be significant.
        if n_blocks < _N_BLOCKS and self.min_size < self.n_rows / 12:
            n_blocks = self.n_rows
        self._edges = even_edges(self.n_rows, n_blocks)
        shortest = max(n_blocks * self.min_size // self.n_rows, 1)
        self._ends = _window_ends(n_blocks, shortest)
        windows = np.not_equal(*(np.arange(n_blocks) < self._ends.T[..., None]))
        fits = _fit(data, self._edges, windows)
        # What a regression that allows for the change leaves, and the change.
        self.residuals = np.transpose([each.errors + each.change for each in fits])
        # Unfiltered, since further steps pass for persistence, and filtering erases them.
        errors = self.residuals[:, 0]
        self.errors_and_fit = np.column_stack([errors, data.targets[:, 0] - errors])
        self._variance = np.sum(data.targets**2) / self.n_rows
        self._design = np.insert(data.features[:, :_MOST_COMPARED], 0, 1.0, axis=1)
        # Cochrane and Orcutt's rounds, since persistent series take up persistent errors.
        self._filtered = data
        slopes = np.zeros(_LAGS)
        for _ in range(2):
            slopes += np.mean([_autoregression(each) for each in fits], axis=0)
            if slopes.sum() < np.sqrt(_LAGS / self.n_rows):
                break
            slopes /= max(slopes.sum(), 1.0)
            self._filtered = Regression.of(*(_filter(x, slopes) for x in data))
            fits = _fit(self._filtered, self._edges, windows)
        self._parts = _parts(fits)
        self._n_free = fits[0].design.shape[1]
        self._inflation = _inflation(fits, self._edges)
        leading = data.features[:, :1]
        are_series_slow = bool(np.any(persistence(leading, most=1.0) > 0.5))
        self._are_both_slow = are_series_slow and self._filtered is not data

    @cached_property
    def path(self) -> Array:
        """Return that of one break, but at its ends the best window's."""
        path = self.one_break_path
        found = statistics(self._parts)
        dates = np.unique(self._ends[:, 1])
        path[np.isin(dates, self._ends[found.argmax()])] = found.max()
        return path

    @property
    def one_break_path(self) -> Array:
        return statistics(self._parts[self._ends[:, 0] == 0])

    @property
    def least_pvalue(self) -> float:
        return float(chdtrc(self._n_free, self.statistic))

    @property
    def candidates(self) -> Array:
        return self.start + self._edges[np.unique(self._ends[:, 1])]

    @cached_property
    def date(self) -> int:
        position = int(self.candidates[self.path.argmax()])
        for _ in range(2):  # the first date is rough, and so are the fits beside it
            path = self.profile(position).path
            allowed = path[self.min_size - 1 : self.n_rows - self.min_size]
            position = self.start + self.min_size + int(allowed.argmax())
        return position

    def project(self, row: int) -> ProjectedScore:
        before, after = self._errors(row)
        squares = np.sum((before - after) ** 2, axis=1) + TINY
        along = np.sum(before * (before - after), axis=1)
        return ProjectedScore(along / squares, squares)

    def size(self, position: int) -> Estimate:
        sides = Sides.of(self._design, self.residuals, position - self.start)
        return sides.share(self._variance) if sides else Estimate()

    def _profile(self, position: int) -> Profile:
        """Return what the earlier side's fit gains over the later's, up to each date."""
        row = position - self.start
        before, after = self._errors(row)
        gains = np.sum(after**2 - before**2, axis=1).cumsum()[:-1]
        # The unit is the errors' variance along the change, which allows for persistence.
        errors = np.vstack([before[:row], after[row:]])
        along = np.sum(errors * (before - after), axis=1)
        variance = long_run_variance(along - along.mean(), int(self.n_rows**0.5) // 2)
        gains *= np.sum((before - after) ** 2) / self.n_rows / (variance + TINY)
        return Profile(self._positions(first=1, last=1), gains, inflation=1.0)

    def _errors(self, row: int) -> Array:
        """Return every row's errors under the fit before ``row``, and under that after."""
        sides = Sides.of(self._design, self.residuals, row)
        return self.residuals - (sides.forecasts() if sides else np.zeros((2, 1, 1)))

    def _known_outcome(self, row: int) -> Outcome | None:
        edges = edges_through(
            row, length=self.n_rows, n_groups=_N_BLOCKS, fewest=_N_BLOCKS // 8
        )
        fits = _fit(self._filtered, edges, edges[None, :-1] < row)
        parts = _parts(fits)
        sampler = partial(_draw, parts, _inflation(fits, edges), self._are_both_slow)
        return Outcome.drawn(statistics(parts).item(), sampler, self.plan)

    def _sampler(self) -> Sampler:
        return partial(_draw, self._parts, self._inflation, self._are_both_slow)


def _window_ends(n_blocks: int, shortest: int) -> Array:
    """Return the first block of each window, and the first beyond it."""
    dates = np.arange(shortest, n_blocks - shortest + 1)
    few = dates[::_INNER_STEP]
    inner = [(a, b) for a in few for b in few if b - a >= shortest]
    return np.array([*((0, b) for b in dates), *inner])


def _fit(data: Regression, edges: Array, windows: Array) -> list[Chow]:
    return [Chow.of(data.features, target, edges, windows) for target in data.targets.T]


def _parts(fits: list[Chow]) -> Array:
    return np.hstack([each.parts for each in fits])


def _autoregression(fit: Chow) -> Array:
    """Return that of the errors, with the persistence that the regressors took put back."""
    taken = persistence(fit.ridge.basis, most=1.0) @ fit.ridge.shares
    # The change takes twice as much, since its date was chosen too.
    taken += 2 * persistence(fit.design, most=1.0).sum()
    lags = np.transpose([fit.errors[_LAGS - j : -j] for j in range(1, _LAGS + 1)])
    slopes = np.linalg.lstsq(lags, fit.errors[_LAGS:], rcond=None)[0]
    return slopes + taken / len(fit.errors)


def _inflation(fits: list[Chow], edges: Array) -> Array:
    """Return how much each block's variance falls short of what a draw must give it."""
    sums = np.hstack([sum_groups(f.design * f.errors[:, None], edges) for f in fits])
    sums -= sums.mean(axis=0)
    rho = burg_ratio(burg_sums(sums[1:], sums[:-1]).sum(axis=1)) + 1 / len(sums)
    # Dependence is left between blocks. More than a half is the work of further changes.
    of_all = (2 / (1 - np.clip(rho, 0, 0.5)) - 1) * (1 + _SMALL_SAMPLE / edges[-1])
    # The fit takes most from the rows of high leverage, as in the HC3 standard error.
    left = np.array([1 - each.ridge.leverage for each in fits])
    squares = np.array([each.errors**2 + TINY for each in fits])
    restored = squares * (left.mean(axis=1, keepdims=True) / left) ** 2
    wanted = np.add.reduceat(restored.sum(axis=0), edges[:-1])
    observed = np.add.reduceat(squares.sum(axis=0), edges[:-1])
    return of_all * wanted / observed


def _filter(series: Array, slopes: Array) -> Array:
    """Return the innovations, as if the first row had always been there."""
    padded = np.pad(series, [(_LAGS, 0), (0, 0)], "edge")
    return series - sum(w * padded[_LAGS - j : -j] for j, w in enumerate(slopes, 1))


def _draw(
    parts: Array, inflation: Array, is_slow: bool, seed: int, batch: int
) -> Array:
    n_blocks = parts.shape[2]
    signs = random_signs(seed, batch, (n_blocks, BATCH_SIZE))
    if is_slow:
        signs = signs[np.arange(n_blocks) // max(n_blocks // _N_SLOW_SIGNS, 1)]
    signs *= np.sqrt(inflation)[:, None]
    scores = (parts.reshape(-1, len(signs)) @ signs).reshape(len(parts), -1, BATCH_SIZE)
    return np.einsum("kjd,kjd->kd", scores, scores).max(axis=0)[:, None]
