"""What changed at a break, and by how much."""

from typing import NamedTuple

import numpy as np

from .._calibration import USUAL_LEVEL
from .._evidence import (
    Break,
    Examiner,
    LoadingTest,
    MeanTest,
    NoiseTest,
    Sample,
    StretchTest,
)
from .._factors import Array
from .._statistics import MIN_WINDOW_ROWS, as_stack, likelihood_ratio_path
from ._counts import ABSENT, count_present, regime_structure
from ._models import Regime

# Loadings that leave less than this share of the other regime's unspanned include them.
_NESTED = 0.02
# Beside strong factors, a criterion counts uneven noise as further ones. So factors come
# or go only if they carry this share of the common variance.
_LEAST_FACTOR = 0.05
# A change this large needs no test, which a short regime may be unable to pass.
_PLAIN_CHANGE = 0.25
# No test finds a step whose likelihood ratio exceeds twice its expectation by less than this.
_LEAST_STEP = 5
# A series has at least this share of its variance to itself.
_LEAST_NOISE = 0.005
# A direction that is mostly estimation error is credited with no more than this.
_MOST_ERROR = 0.5


class Change(NamedTuple):
    """The columns of ``breaks_`` that describe a break."""

    kind: str
    loading_pvalue: float
    loading_change: float
    variance_ratio: float


class _Common(NamedTuple):
    """A regime's common component, in the full sample's standard units."""

    directions: Array
    variances: Array
    error: float  # what estimation adds to each variance

    @classmethod
    def of(cls, regime: Regime, n_factors: int, scale: Array) -> "_Common":
        loadings = regime.loadings[:, :n_factors] / scale[:, None]
        directions, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
        noise = (regime.noise(n_factors) / scale**2).sum()
        return cls(directions, sizes**2, noise / max(regime.n_rows - n_factors, 1))

    @property
    def net(self) -> Array:
        return np.maximum(self.variances - self.error, 0.0)

    def unspanned_by(self, other: "_Common") -> float:
        """Return the share of this variance outside the other's loadings."""
        along = (other.directions.T @ self.directions) ** 2 @ self.variances
        errors = other.error / np.maximum(other.variances, np.finfo(float).tiny)
        spanned = np.sum(along / (1 - np.minimum(errors, _MOST_ERROR)))
        return (
            float(np.clip(1 - spanned / self.net.sum(), 0, 1))
            if self.net.any()
            else 0.0
        )

    def lacks_part_of(self, other: "_Common") -> bool:
        """Tell whether one of the other's factors has next to no variance here."""
        overlap = other.directions.T @ self.directions * np.sqrt(self.net)
        overlap /= np.sqrt(np.maximum(other.variances, np.finfo(float).tiny))[:, None]
        ratios = np.linalg.eigvalsh(overlap @ overlap.T)
        return bool(ratios[0] <= ABSENT * ratios[-1])


def describe_changes(
    examiner: Examiner, breaks: list[Break], regimes: list[Regime]
) -> list[Change]:
    """Describe each break, between the regimes beside it."""
    spans = examiner.sample.neighbourhoods([found.position for found in breaks])
    return [
        _describe(examiner, found, start, stop, *regimes[i : i + 2])
        for i, (found, (start, _, stop)) in enumerate(zip(breaks, spans, strict=True))
    ]


def series_moves(kind: str, before: Regime, after: Regime) -> Array | None:
    """Return how far each series' mean or own part moved, at a break of that ``kind``."""
    size, tiny = max(before.n_factors, after.n_factors), np.finfo(float).tiny
    squares = (after.mean - before.mean) ** 2
    if kind == "mean_shift":
        return np.sqrt(2 * squares / (before.variance + after.variance + tiny))
    if kind != "noise":
        return None
    # Bhattacharyya's distance, of which a new level and a new variance are both part.
    least = _LEAST_NOISE * (before.variance + after.variance) + tiny**0.25
    old, new = (regime.noise(size) + least for regime in (before, after))
    return squares / (old + new) + np.log((old + new) ** 2 / (4 * old * new))


def _describe(
    examiner: Examiner,
    found: Break,
    start: int,
    stop: int,
    before: Regime,
    after: Regime,
) -> Change:
    sample, position = examiner.sample, found.position
    has_step, is_mainly_step = _step_in_means(examiner, found, start, stop)
    scale, size = sample.extraction.model.scale, max(before.n_factors, after.n_factors)
    old, new = (_Common.of(regime, size, scale) for regime in (before, after))
    with np.errstate(all="ignore"):  # a flat regime has no variance
        ratio = float(new.net.sum() / old.net.sum())
    if sample.rule.is_passthrough:
        kind = (
            "mean_shift"
            if is_mainly_step
            else _by_counts(sample, start, position, stop)
        )
        return Change(kind, np.nan, np.nan, ratio)

    pvalue = _loading_pvalue(examiner, found, start, stop, has_step)
    is_proven = pvalue <= USUAL_LEVEL
    own_old, own_new = (_Common.of(r, r.n_factors, scale) for r in (before, after))
    n_old, n_new, n_across = (
        regime_structure(sample, *bounds)[0]
        for bounds in [(start, position), (position, stop), (start, stop)]
    )
    if found.test == NoiseTest.name:
        return Change("noise", pvalue, own_new.unspanned_by(old), ratio)
    nested = _NESTED if is_proven else _PLAIN_CHANGE
    if not is_mainly_step:
        is_kept = n_old == 0 or own_old.unspanned_by(new) < nested
        is_added = n_old < n_new and is_kept and old.lacks_part_of(new)
        if is_added and (share := new.unspanned_by(own_old)) > _LEAST_FACTOR:
            return Change("factors_added", pvalue, share, ratio)
        is_kept = n_new == 0 or own_new.unspanned_by(old) < nested
        is_dropped = n_old > n_new and is_kept and new.lacks_part_of(old)
        if is_dropped and old.unspanned_by(own_new) > _LEAST_FACTOR:
            return Change("factors_dropped", pvalue, own_new.unspanned_by(old), ratio)
    change = own_new.unspanned_by(old)
    is_short = np.isnan(pvalue) or min(before.n_rows, after.n_rows) < MIN_WINDOW_ROWS
    is_plain = (
        is_short and change > _PLAIN_CHANGE and n_across > max(n_old, n_new) + has_step
    )
    if is_proven or is_plain:
        return Change("new_loadings", pvalue, change, ratio)
    return Change("mean_shift" if is_mainly_step else "rotation", pvalue, change, ratio)


def _step_in_means(
    examiner: Examiner, found: Break, start: int, stop: int
) -> tuple[bool, bool]:
    """Tell whether the means take a step, and whether that outweighs the covariances."""
    test = examiner.test(MeanTest.name, start, stop)
    if not isinstance(test, MeanTest):
        return False, False
    k = int(np.searchsorted(test.rows, found.position))
    if (
        not 1 < k < len(test.rows) - 1
        or test.plain_path[k] < 2 * test.factors.shape[1] + _LEAST_STEP
    ):
        return False, False
    if examiner.method.dates:
        is_proven = _known_pvalue(test, found) <= USUAL_LEVEL
    else:
        is_proven = found.test == MeanTest.name or bool(test.rejection(USUAL_LEVEL))
    if not is_proven:
        return False, False
    first = min(k, len(test.rows) - k)
    both = likelihood_ratio_path(as_stack(test.factors), first, with_mean=True)[
        0, k - first
    ]
    return True, bool(test.plain_path[k] > both - test.plain_path[k])


def _loading_pvalue(
    examiner: Examiner, found: Break, start: int, stop: int, has_step: bool
) -> float:
    is_own = found.test == LoadingTest.name and not examiner.method.dates
    if is_own and found.pvalue <= USUAL_LEVEL and not has_step:
        return found.pvalue
    test = (
        LoadingTest.on(examiner, start, stop, step=found.position)
        if has_step
        else examiner.test(LoadingTest.name, start, stop)
    )
    if test and examiner.method.dates:
        return _known_pvalue(test, found)
    return test.outcome(USUAL_LEVEL).pvalue if test else np.nan


def _known_pvalue(test: StretchTest, found: Break) -> float:
    outcome = test.known_outcome(found.position)
    return outcome.pvalue if outcome else np.nan


def _by_counts(sample: Sample, start: int, position: int, stop: int) -> str:
    """Name the paper's type of a break in factors that were passed through."""
    before = count_present(sample, start, position, (start, stop))
    after = count_present(sample, position, stop, (start, stop))
    if max(before, after) < count_present(sample, start, stop, (0, sample.n_rows)):
        return "new_loadings"
    if before == after:
        return "rotation"
    return "factors_added" if before < after else "factors_dropped"
