"""What changed at a break, and by how much."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._factors.loss import loss_at
from .._factors.segment import Segment
from .._inference.base import Break, SegmentTest
from .._inference.loadings import LoadingTest
from .._inference.mean import MeanTest
from .._inference.method import Method
from .._inference.noise import NoiseTest
from .._inference.sample import Sample
from .._resampling.draws import USUAL_LEVEL
from .._search.known import known_outcomes
from .counts import count_present, regime_structure
from .models import Regime

# Where a factor is added, one regime loses this many times what the other does. Tuned on
# simulated panels of 12 to 100 series.
_ONE_SIDED = 3


class Change(NamedTuple):
    """The columns of ``breaks_`` that describe a break."""

    kind: str
    loading_pvalue: float
    loading_change: float
    variance_ratio: float


def describe_change(
    sample: Sample, found: Break, segment: Segment, before: Regime, after: Regime
) -> Change:
    """Describe a break in the ``segment`` that holds the regimes beside it.

    Its kind never gainsays the test that found it.
    """
    whole, scale = sample.whole, sample.extraction.model.scale
    has_step, is_mainly_step = _step_in_means(sample.method, found, segment)
    size = max(before.n_factors, after.n_factors)
    old, new = (_common_variance(regime, size, scale) for regime in (before, after))
    with np.errstate(all="ignore"):  # a flat regime has no variance
        ratio = float(new / old)
    sides = (
        whole.part(segment.start, found.position),
        whole.part(found.position, segment.stop),
    )
    if whole.rule.is_passthrough:
        kind = "mean_shift" if is_mainly_step else _by_counts(whole, segment, sides)
        return Change(kind, np.nan, np.nan, ratio)

    pvalue = _loading_pvalue(sample, found, segment, has_step)
    is_proven = pvalue <= USUAL_LEVEL or found.test == LoadingTest.name
    loss = loss_at(whole, found.position, segment.start, segment.stop)
    change, is_plain = loss.mean.value, loss.is_plain
    if found.test == NoiseTest.name:
        return Change("noise", pvalue, change, ratio)
    n_old, n_new = (regime_structure(whole, side)[0] for side in sides)
    lost, new = loss.before_nested.value, loss.after_nested.value
    if not is_mainly_step and loss.mean.lower > 0:
        if new > _ONE_SIDED * lost and (is_plain or n_new > n_old):
            return Change("factors_added", pvalue, loss.after.value, ratio)
        if lost > _ONE_SIDED * new and (is_plain or n_new < n_old):
            return Change("factors_dropped", pvalue, loss.after_nested.value, ratio)
    if is_proven or is_plain:
        return Change("new_loadings", pvalue if is_proven else np.nan, change, ratio)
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


def _common_variance(regime: Regime, n_factors: int, scale: Array) -> float:
    """Return it in the full sample's standard units, less what estimation adds to it."""
    loadings = regime.loadings[:, :n_factors] / scale[:, None]
    noise = (regime.noise(n_factors) / scale**2).sum()
    error = noise / max(regime.n_rows - n_factors, 1)
    return np.maximum(np.linalg.eigvalsh(loadings.T @ loadings) - error, 0.0).sum()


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
