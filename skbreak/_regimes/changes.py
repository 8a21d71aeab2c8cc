"""What changed at a break, and by how much."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._factors.segment import Segment
from .._inference.base import MIN_RESIDUAL_ROWS, Break, SegmentTest
from .._inference.loadings import LoadingTest
from .._inference.mean import MeanTest
from .._inference.method import Method
from .._inference.noise import NoiseTest
from .._inference.sample import Sample
from .._resampling.draws import USUAL_LEVEL
from .._search.known import known_outcomes
from .counts import ABSENT, count_present, regime_structure
from .models import Regime

# A change this large needs no test, which a short regime may be unable to pass.
_PLAIN_CHANGE = 0.25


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
        # A direction that is mostly estimation error gets only so much credit for it.
        spanned, total = np.sum(along / (1 - np.minimum(errors, 0.5))), self.net.sum()
        return float(np.clip(1 - spanned / total, 0, 1)) if total else 0.0

    def lacks_part_of(self, other: "_Common") -> bool:
        """Tell whether one of the other's factors has next to no variance here."""
        overlap = other.directions.T @ self.directions * np.sqrt(self.net)
        overlap /= np.sqrt(np.maximum(other.variances, np.finfo(float).tiny))[:, None]
        ratios = np.linalg.eigvalsh(overlap @ overlap.T)
        return bool(ratios[0] <= ABSENT * ratios[-1])


def describe_change(
    sample: Sample, found: Break, segment: Segment, before: Regime, after: Regime
) -> Change:
    """Describe a break in the ``segment`` that holds the regimes beside it.

    Its kind never gainsays the test that found it.
    """
    whole, scale = sample.whole, sample.extraction.model.scale
    has_step, is_mainly_step = _step_in_means(sample.method, found, segment)
    size = max(before.n_factors, after.n_factors)
    old, new = (_Common.of(regime, size, scale) for regime in (before, after))
    with np.errstate(all="ignore"):  # a flat regime has no variance
        ratio = float(new.net.sum() / old.net.sum())
    sides = (
        whole.part(segment.start, found.position),
        whole.part(found.position, segment.stop),
    )
    if whole.rule.is_passthrough:
        kind = "mean_shift" if is_mainly_step else _by_counts(whole, segment, sides)
        return Change(kind, np.nan, np.nan, ratio)

    pvalue = _loading_pvalue(sample, found, segment, has_step)
    is_proven = pvalue <= USUAL_LEVEL or found.test == LoadingTest.name
    own_old, own_new = (_Common.of(r, r.n_factors, scale) for r in (before, after))
    n_old, n_new, n_across = (regime_structure(whole, s)[0] for s in (*sides, segment))
    change = own_new.unspanned_by(old)
    if found.test == NoiseTest.name:
        return Change("noise", pvalue, change, ratio)
    if not is_mainly_step:
        if n_old < n_new and _gains_factor(own_old, old, new, n_old, is_proven):
            return Change("factors_added", pvalue, new.unspanned_by(own_old), ratio)
        if n_old > n_new and _gains_factor(own_new, new, old, n_new, is_proven):
            return Change("factors_dropped", pvalue, change, ratio)
    if is_proven:
        return Change("new_loadings", pvalue, change, ratio)
    is_short = np.isnan(pvalue) or min(map(len, sides)) < MIN_RESIDUAL_ROWS
    if is_short and change > _PLAIN_CHANGE and n_across > max(n_old, n_new) + has_step:
        return Change(
            "new_loadings", np.nan, change, ratio
        )  # too few rows for the test
    return Change("mean_shift" if is_mainly_step else "rotation", pvalue, change, ratio)


def series_moves(kind: str, before: Regime, after: Regime) -> Array | None:
    """Return how far each series' mean or own part moved, at a break of that ``kind``."""
    size, tiny = max(before.n_factors, after.n_factors), np.finfo(float).tiny
    squares = (after.mean - before.mean) ** 2
    if kind == "mean_shift":
        return np.sqrt(2 * squares / (before.variance + after.variance + tiny))
    if kind != "noise":
        return None
    # Bhattacharyya's distance, of which a new level and a new variance are both part.
    # Each series has a little of its variance to itself.
    least = 0.005 * (before.variance + after.variance) + tiny**0.25
    old, new = (regime.noise(size) + least for regime in (before, after))
    return squares / (old + new) + np.log((old + new) ** 2 / (4 * old * new))


def _gains_factor(
    own: _Common, fewer: _Common, more: _Common, n_own: int, is_proven: bool
) -> bool:
    """Tell whether ``more`` keeps the ``own`` loadings of ``fewer``, and adds a factor."""
    is_kept = n_own == 0 or own.unspanned_by(more) < (
        0.02 if is_proven else _PLAIN_CHANGE
    )
    # Beside strong factors, a criterion counts uneven noise as further ones.
    return is_kept and fewer.lacks_part_of(more) and more.unspanned_by(own) > 0.05


def _step_in_means(method: Method, found: Break, segment: Segment) -> tuple[bool, bool]:
    """Tell whether the means take a step, and whether that outweighs the covariances."""
    if found.test == MeanTest.name:
        return True, True
    test = MeanTest.of(segment, method)
    if not test or not segment.start + 1 < found.position < segment.stop - 1:
        return False, False
    step, both = test.plain_ratios(found.position)
    if step < 2 * test.n_factors + 5:  # no test finds a smaller one
        return False, False
    if method.dates:
        is_proven = _known_pvalue(test, found) <= USUAL_LEVEL
    else:
        is_proven = bool(test.rejection(USUAL_LEVEL))
    return is_proven, is_proven and step > both - step


def _loading_pvalue(
    sample: Sample, found: Break, segment: Segment, has_step: bool
) -> float:
    """At a known date it allows for the other tests, as the break's own p-value does."""
    if found.test == LoadingTest.name:
        return found.pvalue
    if has_step:
        segment = segment.without_step(found.position - segment.start)
    if not (test := LoadingTest.of(segment, sample.method)):
        return np.nan
    if not sample.method.dates:
        return test.pvalue(USUAL_LEVEL)
    shared = known_outcomes(sample, found.position).get(test.name)
    return min(_known_pvalue(test, found) / (shared[1] if shared else 1.0), 1.0)


def _known_pvalue(test: SegmentTest, found: Break) -> float:
    outcome = test.known_outcome(found.position)
    return outcome.pvalue if outcome else np.nan


def _by_counts(whole: Segment, segment: Segment, sides: tuple[Segment, Segment]) -> str:
    """Name the paper's type of a break in factors that were passed through."""
    before, after = (count_present(whole, side, segment) for side in sides)
    if max(before, after) < count_present(whole, segment, whole):
        return "new_loadings"
    if before == after:
        return "rotation"
    return "factors_added" if before < after else "factors_dropped"
