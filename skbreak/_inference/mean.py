"""The test of whether the means take a step.

A large step becomes a factor of its own, so the factors show it whatever its direction. The
statistic is a likelihood ratio in their VAR, and a draw flips the sign of each innovation,
which keeps their path of volatility.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import chdtrc

from .. import _arrays as arrays
from .._arrays import Array, Stack, aligned_edges, even_edges, whiten
from .._costs.dates import Dates
from .._costs.gaussian import VARIANCE_FLOOR, as_stack, likelihood_ratio_path
from .._factors.segment import Segment
from .._resampling.bootstrap import Bootstrap
from .._resampling.draws import BATCH_SIZE, Outcome, Sampler, random_signs
from .._timeseries import fit_var
from .base import Profile, SegmentTest
from .method import Method
from .paper import FactorTest
from .transition import ProjectedScore, project_moments

# Smooth factors need this many lags. Others get one, since more would track a step.
_LAGS = 2


class MeanTest(SegmentTest):
    """The largest likelihood ratio of a step, on rows that are averaged in groups."""

    name = "mean"
    label = "mean test"
    null = "the means never change"
    change = "mean_shift"
    sentence = "The means moved"
    whole = "variance"
    subject = "steps in the means"

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "MeanTest | None":
        base = FactorTest.of_strong(segment, method)
        if not base or len(segment) < _rows_needed(base.n_factors):
            return None
        return cls(segment, method, base.factors)

    def __init__(self, segment: Segment, method: Method, factors: Array) -> None:
        super().__init__(segment, method, factors.shape[1])
        self.factors = whiten(factors, center=True)
        n_rows = self.n_rows
        # Groups make the draws cost the same for any length. With under ten to a regime,
        # the other steps would pass for persistence.
        wanted = int(np.clip(10 * n_rows // self.min_size, 128, 1000))
        n_groups = min(n_rows, max(wanted, _rows_needed(self.n_factors)))
        self._edges = even_edges(n_rows, n_groups)
        self._shortest = max(n_groups * self.min_size // n_rows, _LAGS + 1)
        self._groups = self._means(self._edges)
        shocks = whiten(fit_var(self._groups)[0], center=False)
        self._n_lags = _LAGS if np.sum(shocks[1:] * shocks[:-1]) > 0 else 1

    @cached_property
    def path(self) -> Array:
        return step_path(as_stack(self._groups), self._shortest, self._n_lags)[0]

    @property
    def least_pvalue(self) -> float:
        return float(chdtrc(self.n_factors, self.statistic))

    @property
    def candidates(self) -> Array:
        return self.start + self._edges[self._shortest : -self._shortest]

    @cached_property
    def date(self) -> int:
        first = _LAGS + 1
        low = max(self.min_size, first)
        allowed = self._evidence[low - first : self.n_rows - low - first + 1]
        return self.start + low + int(allowed.argmax())

    def plain_ratios(self, position: int) -> tuple[float, float]:
        """Return the likelihood ratios of new means, and of a new covariance as well.

        They take the rows to be independent.
        """
        row = position - self.start
        n_rows = self.n_rows
        explained = np.sum(self.factors[:row].sum(axis=0) ** 2) / (row * (n_rows - row))
        dates = Dates.only(row, n_rows)
        both = likelihood_ratio_path(
            as_stack(self.factors), dates.min_size, with_mean=True
        )
        step = -n_rows * np.log(max(1 - explained, VARIANCE_FLOOR))
        return float(step), dates.largest(both).item()

    def project(self, row: int) -> ProjectedScore:
        scores = project_moments(
            self.factors[:, None], row, in_means=True, in_covariance=False
        )[:, 0]
        return ProjectedScore(scores)

    @cached_property
    def _evidence(self) -> Array:
        """Return the statistic on single rows. Without lags, a drift would set the date."""
        return step_path(as_stack(self.factors), _LAGS + 1, _LAGS)[0]

    def _profile(self, position: int) -> Profile:
        return Profile(
            self._positions(_LAGS + 1, _LAGS + 1), self._evidence, inflation=1.0
        )

    def _means(self, edges: Array) -> Array:
        sums = np.add.reduceat(self.factors[: edges[-1]], edges[:-1])
        return whiten(sums / np.diff(edges)[:, None], center=True)

    def _known_outcome(self, row: int) -> Outcome | None:
        edges = aligned_edges(
            row, length=self.n_rows, n_groups=len(self._groups), fewest=_LAGS + 1
        )
        if edges is None:
            return None
        means = self._means(edges)
        group = int(edges.searchsorted(row))
        dates = Dates.only(group, len(means))
        observed = _largest_step(dates, self._n_lags, as_stack(means)).item()
        return Outcome.drawn(observed, self._sign_flips(means, group, dates), self.plan)

    def _sampler(self) -> Sampler:
        row = self._shortest + int(self.path.argmax())
        return self._sign_flips(self._groups, row, Dates(self._shortest))

    def _sign_flips(self, means: Array, row: int, dates: Dates) -> Sampler:
        """Sample the null, on the innovations that a step at ``row`` leaves.

        The step itself would be a huge innovation, and come back in every draw.
        """
        model = Bootstrap.fit(
            means, breakpoints=None, scan=partial(_largest_step, dates, self._n_lags)
        )
        shocks = _shocks_beside(means, row, self._n_lags)
        root = arrays.symmetric_power(
            arrays.second_moment(model.innovations.T), power=0.5
        )
        return partial(_draw, replace(model, innovations=root @ shocks.T))


def step_path(stack: Stack, min_size: int, n_lags: int) -> Array:
    """Return the likelihood ratio of a step, given the ``n_lags`` rows before each row.

    It is shaped (n_draws, n_dates), for the dates ``min_size..T - min_size``. With the
    lags in the regression, a persistent factor does not pass for a step.
    """
    size, _, n_rows = stack.shape
    n_used = n_rows - n_lags
    shifts = [stack[..., lag : lag + n_used] for lag in range(n_lags + 1)]
    columns = np.concatenate([shift.swapaxes(0, 1) for shift in shifts], axis=1)
    columns -= columns.mean(axis=-1, keepdims=True)
    gram = columns @ columns.swapaxes(1, 2)
    floor = VARIANCE_FLOOR * (1 + gram.max(axis=(1, 2), keepdims=True))
    gram += floor * np.eye(gram.shape[1])
    # The first part of this basis spans the lags, and the rest what they leave.
    roots = np.array([arrays.inverse_root(each) for each in gram])
    lengths = np.arange(min_size, n_rows - min_size + 1) - n_lags
    sums = roots @ columns[..., : lengths[-1]]
    sums = np.cumsum(sums, axis=-1, out=sums)[..., lengths[0] - 1 :]
    parts = np.hsplit(sums, [-size])
    in_lags, in_rest = (np.einsum("djt,djt->dt", part, part) for part in parts)
    return step_ratio(in_lags, in_rest, lengths, n_rows=n_used)


def step_ratio(in_lags: Array, in_rest: Array, lengths: Array, n_rows: int) -> Array:
    """Compute it from the squared sums of each part of the basis over the first rows."""
    least = 1e-5  # rounding error in single precision
    left = np.maximum(lengths * (1 - lengths / n_rows) - in_lags, least)
    return -n_rows * np.log(np.maximum(1 - in_rest / left, least))


def _shocks_beside(series: Array, row: int, n_lags: int) -> Array:
    """Return the whitened residuals of a VAR with a step. The first rows repeat the next."""
    is_after = np.arange(n_lags, len(series)) >= row
    lags = (series[j : j - n_lags] for j in range(n_lags))
    design = np.column_stack([is_after, ~is_after, *lags])
    fitted = design @ np.linalg.lstsq(design, series[n_lags:], rcond=None)[0]
    shocks = series[n_lags:] - fitted
    return whiten(np.vstack([shocks[:n_lags], shocks]), center=False)


def _rows_needed(n_factors: int) -> int:
    return 4 * (n_factors + 2)


def _largest_step(dates: Dates, n_lags: int, stack: Stack) -> Array:
    return dates.largest(step_path(stack, dates.min_size, n_lags))


def _draw(model: Bootstrap, seed: int, batch: int) -> Array:
    signs = random_signs(seed, batch, (BATCH_SIZE, model.innovations.shape[1]))
    return model.scan(model.run(model.innovations[:, None] * signs))
