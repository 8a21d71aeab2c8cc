"""The paper's tests for one break, which look at the factors alone.

If the loadings change, principal components of the whole sample need extra factors to fit
both regimes, and those are quiet on one side of the date. So a change in many loadings
becomes a change in the covariance of a few factors, and a likelihood ratio can test that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._arrays import Array, Stack, whiten, whiten_regimes
from .._costs.dates import Dates
from .._costs.gaussian import as_stack, largest_likelihood_ratio, likelihood_ratio_path
from .._costs.partition import quick_partition
from .._costs.scores import mean_long_run_variance, score_variance, trace_lag
from .._costs.wald import has_singular_scores
from .._factors.components import is_truncated
from .._factors.criteria import CRITERIA, count_strong_factors
from .._factors.extraction import Extraction, FactorRule
from .._factors.ragged import even_factors
from .._factors.residuals import TELLING_ROWS
from .._factors.segment import Segment
from .._resampling.asymptotic import draw_known_date, one_break_limit
from .._resampling.blocks import LONG_SAMPLE, long_sampler
from .._resampling.bootstrap import Bootstrap
from .._resampling.draws import Outcome, Sampler
from .._timeseries import fit_var, spectral_radius, unbiased_var
from .base import Profile, SegmentTest
from .method import Method
from .transition import ProjectedScore, project_moments

DEFAULT_DRAWS = {"bootstrap": 999, "asymptotic": 5000, "gaussian": 5000}
# The factors that a break adds are weaker than the rest, so a test takes this many times the
# strong ones. Tuned on simulated panels of 120 rows, and on labelled motion.
_WITH_PSEUDO_FACTORS = 1.5


class FactorTest(SegmentTest):
    """A test of a segment's whitened ``factors`` with one of the `STATISTICS`."""

    @classmethod
    def set_up(cls, segment: Segment, method: Method) -> "FactorTest | None":
        return FactorTest.with_factors(segment, method, segment.n_pooled)

    @classmethod
    def of_strong(cls, segment: Segment, method: Method) -> "FactorTest | None":
        """Return the test without the factors that a criterion took from uneven noise.

        A narrow panel gets that of all its series, if the rows allow.
        """
        if len(segment) < 2 * method.min_size:
            return None
        return segment.once(
            ("strong", method.min_size), lambda: _of_strong(segment, method)
        )

    @classmethod
    def with_factors(
        cls, segment: Segment, method: Method, fewest: int
    ) -> "FactorTest | None":
        """Return the test of ``fewest`` factors or more, if it is possible."""
        found = _at_least(fewest, segment, method.rule_for(segment))
        return _if_possible(segment, method, found)

    @staticmethod
    def on(segment: Segment, method: Method, found: Extraction) -> "FactorTest":
        """Return the test of these factors of a segment, whether it is possible or not."""

        def set_up() -> FactorTest:
            factors = method.statistic.whiten(even_factors(found), method.rule.center)
            # Factors passed through do not show how wide their panel was.
            is_given = method.rule.is_passthrough
            width = len(segment) if is_given else found.spectrum.shape[1]
            return FactorTest(
                segment=segment,
                method=method,
                factors=factors,
                width=width,
                ridge=_ridge_for_ties(found),
            )

        return segment.once(("factors", found.n_factors, method.min_size), set_up)

    def __init__(
        self, segment: Segment, method: Method, factors: Array, width: int, ridge: float
    ) -> None:
        super().__init__(segment, method, factors.shape[1])
        self.factors = factors
        self.n_series = width
        self.kind = method.statistic.with_ridge(ridge)
        self.calibration = method.calibration
        self.name = self.kind.name
        self._fewest = self.kind.rows_per_regime(self.n_factors)
        self.min_size = max(self.min_size, self._fewest)

    @property
    def first_candidate(self) -> int:
        return self.min_size if self.kind.is_trimmed else self._fewest

    @property
    def rows_needed(self) -> int:
        return self.kind.rows_needed(self.n_factors, self.min_size)

    @cached_property
    def is_singular(self) -> bool:
        """Tell whether the statistic would have to invert a singular variance."""
        if self.kind.is_likelihood or self.kind.is_regression:
            return False
        return has_singular_scores(self.factors, self.kind.with_mean)

    @property
    def is_possible(self) -> bool:
        has_parameters = self.kind.n_free(self.n_factors) > 0
        has_rows = self.n_rows >= self.rows_needed
        return has_parameters and has_rows and not self.is_singular

    @cached_property
    def path(self) -> Array:
        return self.kind.path(as_stack(self.factors), self.first_candidate)[0]

    @property
    def candidates(self) -> Array:
        return self._positions(self.first_candidate, self.first_candidate)

    @property
    def peak(self) -> int:
        """Return the position at which the statistic is largest."""
        return int(self.candidates[self.path.argmax()])

    def statistic_at(self, position: int) -> float:
        return float(self.path[np.abs(self.candidates - position).argmin()])

    @cached_property
    def date(self) -> int:
        """Date the break by the likelihood, whichever statistic tests it (section 4.3)."""
        path = self.path if self.kind.is_likelihood else self._likelihood(self.min_size)
        return self.start + self.min_size + int(path.argmax())

    @cached_property
    def penalty(self) -> float:
        """Return the authors' ``log(min(N, T)) r^2 (1 + rho)``, with ``r`` more for means."""
        # The radius of a plain least-squares VAR is inflated by its r^2 noisy entries.
        rho = spectral_radius(unbiased_var(self.factors - self.factors.mean(axis=0)))
        n_parameters = self.n_factors * (self.n_factors + self.kind.with_mean)
        size = max(min(self.n_series, self.n_rows), 2)
        return np.log(size) * n_parameters * (1 + rho)

    @cached_property
    def partition(self) -> Array:
        """Return about the breaks that the criterion picks, as rows of the factors."""
        # Even breaks that undo each other leave half a penalty on the one-break path.
        if self.kind.is_likelihood and self.statistic < self.penalty / 2:
            return np.empty(0, dtype=np.intp)
        with_mean = self.kind.with_mean
        return quick_partition(self.factors, self.min_size, with_mean, self.penalty)

    @property
    def weights(self) -> Array:
        """Return the eigenvalues of the scores' long-run variance: all the limit needs."""
        if self.calibration == "gaussian" or not self.kind.is_likelihood:
            return np.ones(self.kind.n_free(self.n_factors))
        with_mean = self.kind.with_mean
        factors = whiten(self.factors, center=True) if with_mean else self.factors
        variance = score_variance(factors, with_mean, trace_lag(factors, with_mean))
        return np.maximum(np.linalg.eigvalsh(variance)[::-1], 0.0)

    def project(self, row: int) -> ProjectedScore:
        # A persistent factor takes some rows to show a new variance, and its shocks do not.
        series = self.factors
        with_mean = self.kind.with_mean
        if not with_mean:
            shocks = np.vstack([series[:1], fit_var(series)[0][1:]])
            series = whiten(shocks, center=False)
        scores = project_moments(
            series[:, None], row, in_means=with_mean, in_covariance=True
        )[:, 0]
        return ProjectedScore(scores)

    def _profile(self, position: int) -> Profile:
        # Not so far out that a covariance would rest on a handful of rows.
        first = max(min(self.min_size, 2 * self.n_factors + 4), self._fewest)
        path = self._likelihood(first)
        with_mean = self.kind.with_mean
        row = np.clip(position - self.start, first, self.n_rows - first)
        steady = whiten_regimes(self.factors, np.array([row]), with_mean)
        inflation = max(1.0, mean_long_run_variance(steady, with_mean))
        return Profile(self._positions(first, first), path, inflation)

    def _known_outcome(self, row: int) -> Outcome | None:
        if min(row, self.n_rows - row) < self._fewest:
            return None
        dates = Dates.only(row, self.n_rows)
        share = row / self.n_rows
        observed = _largest(self.kind.path, dates, as_stack(self.factors)).item()
        if self.calibration == "bootstrap":
            return Outcome.drawn(observed, self._bootstrap(row, dates), self.plan)
        if np.ptp(weights := self.weights) > 0:
            return Outcome.drawn(observed, partial(draw_known_date, weights), self.plan)
        multiple = weights[0] * (1 if self.kind.is_trimmed else share * (1 - share))
        multiple = float(multiple) or 1.0
        return Outcome.chi_squared(
            observed, n_free=len(weights), multiple=multiple, n_draws=self.plan.n_draws
        )

    def _sampler(self) -> Sampler:
        first = self.first_candidate
        if self.calibration != "bootstrap":
            trim = first / self.n_rows if self.kind.is_trimmed else None
            return one_break_limit(self.weights, trim)
        model = self._bootstrap(self.peak - self.start, Dates(first))
        kind = self.kind
        if not kind.is_likelihood:
            return model
        scan = partial(largest_likelihood_ratio, min_size=first, ridge=kind.ridge)
        model = replace(model, scan=partial(scan, with_mean=kind.with_mean))
        if self.n_rows > LONG_SAMPLE:
            return long_sampler(
                self.factors, model, min_size=first, kind=kind, observed=self.statistic
            )
        return model

    def _bootstrap(self, row: int, dates: Dates) -> Bootstrap:
        """Return the sampler for some ``dates``, of which ``row`` is the likeliest."""
        scan = partial(_largest, self.kind.path, dates)
        model = Bootstrap.fit(self.factors, np.array([row]), scan)
        # A second break passes for clustered volatility too, and would hide the first.
        if model.block_length > 1 and len(self.partition) > 1:
            return model.allowing_for(self.partition)
        return model

    def _likelihood(self, min_size: int) -> Array:
        stack = as_stack(self.factors)
        kind = self.kind
        return likelihood_ratio_path(stack, min_size, kind.with_mean, kind.ridge)[0]


def _of_strong(segment: Segment, method: Method) -> FactorTest | None:
    rule = method.rule_for(segment)
    series = segment.all_series(rule)
    has_rows = series and series.n_factors < method.min_size
    if has_rows and (test := _if_possible(segment, method, series)):
        return test
    fewest = max(segment.n_pooled, method.fewest_factors)
    found = _at_least(fewest, segment, rule.generous)
    if found and rule.n_factors in CRITERIA:
        n_strong = count_strong_factors(found.spectrum, method.dependence)
        most = max(int(_WITH_PSEUDO_FACTORS * n_strong), method.fewest_factors)
        found = found.leading(min(found.n_factors, most))
    return _if_possible(segment, method, found)


def _at_least(fewest: int, segment: Segment, rule: FactorRule) -> Extraction | None:
    """On fewer rows than the sample has, a criterion can miss factors that show a break."""
    if not (found := segment.extract(rule)):
        return None
    # On a large panel it misses little, and noise components take many passes.
    is_large = is_truncated(found.spectrum.shape, fewest)
    if rule.is_passthrough or is_large or found.n_factors >= fewest:
        return found
    return segment.extract(replace(rule, n_factors=fewest)) or found


def _if_possible(
    segment: Segment, method: Method, found: Extraction | None
) -> FactorTest | None:
    test = FactorTest.on(segment, method, found) if found else None
    return test if test and test.is_possible else None


def _largest(path: Callable[[Stack, int], Array], dates: Dates, stack: Stack) -> Array:
    return dates.largest(path(stack, dates.min_size))


def _ridge_for_ties(found: Extraction, least_untied: float = 0.1) -> float:
    """Return what a whitened factor lacks of ``least_untied`` variance that no tie can take.

    Series that repeat their last value in a quarter of the rows can all stand still in a
    short regime by chance, and a likelihood would take that for a singular covariance.
    """
    values = found.values
    used = found.model.support
    step = -(-len(values) // TELLING_ROWS)
    repeats = values[1::step] == values[:-1:step]
    is_tied = (repeats.mean(axis=0) * len(values) >= found.moments.counts / 4)[used]
    if not is_tied.any():
        return 0.0
    directions = np.linalg.qr(found.model.loadings[used])[0][is_tied]
    return max(least_untied - 1 + float(np.linalg.norm(directions, 2)) ** 2, 0.0)
