"""What changed at a break, and by how much.

One change can upset several tests, so the test that found a break does not settle its kind.
The two regimes are compared in their loadings, their means and their factors' covariance. The
kind then decides which size is reported.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._factors.blocks import Blocks, Estimate
from .._factors.loss import LoadingLoss, loss_at
from .._factors.segment import Segment
from .._inference.base import Break, Breaks, SegmentTest
from .._inference.loadings import LoadingTest
from .._inference.mean import MeanTest
from .._inference.method import Method
from .._inference.noise import NoiseTest
from .._inference.sample import Sample
from .._inference.table import TESTS
from .._resampling.draws import USUAL_LEVEL
from .._steps.plain import JUMP, TURN
from .models import Regime, count_present, fit_regime, regime_structure
from .sizes import SHARES, BlockMoments, covariance_share, shift_share

# Where a factor is added, one regime loses this many times what the other does. Tuned on
# simulated panels of 12 to 100 series.
_ONE_SIDED = 3
# A change that is surely smaller than this is too small to matter.
NEGLIGIBLE = 0.01


class Change(NamedTuple):
    """The columns of ``breaks_`` that describe a break."""

    kind: str
    loading_pvalue: float
    loading_change: float
    variance_ratio: float
    size: Estimate


def describe_change(
    sample: Sample, found: Break, start: int, stop: int, dropped: Sequence[Break] = ()
) -> Change:
    """Describe a break between its neighbours. Its kind never gainsays its test.

    The kind is judged short of any ``dropped`` breaks, or their change would pass for its.
    """
    whole = sample.whole
    position = found.position
    window = sample.beside(position, [start, stop])
    start, stop, _ = window
    if sample.method.regression:
        name = sample.method.headline
        test = sample.test_in(name, window)
        size = test.size(position) if test else Estimate()
        return Change(
            kind=TESTS[name].change,
            loading_pvalue=np.nan,
            loading_change=np.nan,
            variance_ratio=np.nan,
            size=size,
        )
    others = [start, stop, *(each.position for each in dropped)]
    kind, pvalue = _name_change(sample, found, others)
    if found.shifts:
        kind = "trend" if found.test == TURN else "mean_shift"
    sides = [whole.part(start, position), whole.part(position, stop)]
    regimes = [fit_regime(whole, side) for side in sides]
    counts = [each.n_factors for each in regimes]
    scale = sample.extraction.model.scale
    old, new = (_common_variance(each, max(counts), scale) for each in regimes)
    with np.errstate(all="ignore"):  # a flat regime has no variance
        ratio = float(new / old)
    loss = loss_at(whole, position, start, stop)
    # With a factor more or less, the change is the share that is new.
    new_shares = {"factors_added": loss.after, "factors_dropped": loss.after_nested}
    change = new_shares.get(kind, loss.mean)
    size = loss.before if kind == "factors_dropped" else change
    if found.shifts:
        size = shift_share(found.shifts)
    # Too few series, or columns that are the factors, show no loss.
    elif kind not in ("new_loadings", *new_shares) or np.isnan(size.value):
        size = _other_size(
            kind, segment=whole.part(start, stop), sides=sides, counts=counts
        )
    return Change(
        kind=kind,
        loading_pvalue=pvalue,
        loading_change=change.value,
        variance_ratio=ratio,
        size=size,
    )


def _name_change(sample: Sample, found: Break, others: list[int]) -> tuple[str, float]:
    """Return the kind of a break between ``others``, and the p-value of its loadings."""
    whole = sample.whole
    position = found.position
    start, stop, method = sample.beside(position, others)
    segment = whole.part(start, stop)
    sides = [whole.part(start, position), whole.part(position, stop)]
    has_step, is_mainly_step = _step_in_means(method, found, segment)
    if whole.rule.is_passthrough:
        kind = "mean_shift" if is_mainly_step else _by_counts(whole, segment, sides)
        return kind, np.nan
    pvalue = _loading_pvalue(sample, method, found, segment, has_step)
    before, after = (regime_structure(whole, side)[0] for side in sides)
    loss = loss_at(whole, position, start, stop)
    kind = _kind(
        found, pvalue, loss, n_more=after - before, is_mainly_step=is_mainly_step
    )
    # What another test found must not get the name, and the size, of a smaller change.
    is_by_other = found.test != LoadingTest.name
    if kind == "new_loadings" and is_mainly_step:
        counts = [max(min(before, after), 1)]
        if _other_size("mean_shift", segment, sides, counts).value > loss.mean.value:
            kind = "mean_shift"
    elif kind == "new_loadings" and is_by_other and not loss.mean.lower:
        counts = [max(before, after, 1)]
        if _other_size("rotation", segment, sides, counts).lower > loss.mean.upper:
            kind = "rotation"
    # A plain change can be beyond what the loading test can judge.
    if kind == "new_loadings" and is_by_other and pvalue > USUAL_LEVEL:
        pvalue = np.nan
    return kind, pvalue


def drop_small(sample: Sample, breaks: Breaks, least: float, most: int) -> Breaks:
    """Drop the smallest break, again and again, until at ``most`` so many reach ``least``."""

    @cache
    def size(found: Break, start: int, stop: int) -> float:
        others = [each for each in breaks if each is not found]
        return describe_change(sample, found, start, stop, dropped=others).size.value

    kept = list(breaks)
    while kept:
        positions = [found.position for found in kept]
        sizes = [size(b, *sample.around(b.position, positions)) for b in kept]
        # One that is too short to measure stays.
        smallest = int(np.nan_to_num(sizes, nan=np.inf).argmin())
        if not (sizes[smallest] < least or len(kept) > most):
            break
        del kept[smallest]
    return kept


def _kind(
    found: Break, pvalue: float, loss: LoadingLoss, n_more: int, is_mainly_step: bool
) -> str:
    if found.test == NoiseTest.name:
        return NoiseTest.change
    lost = loss.before_nested.value
    new = loss.after_nested.value
    if not is_mainly_step and loss.mean.lower > 0:
        if new > _ONE_SIDED * lost and (loss.is_plain or n_more > 0):
            return "factors_added"
        if lost > _ONE_SIDED * new and (loss.is_plain or n_more < 0):
            return "factors_dropped"
    matters = pvalue <= USUAL_LEVEL and not loss.mean.upper < NEGLIGIBLE
    if matters or found.test == LoadingTest.name or loss.is_plain:
        return "new_loadings"
    return "mean_shift" if is_mainly_step else "rotation"


def _other_size(
    kind: str, segment: Segment, sides: list[Segment], counts: list[int]
) -> Estimate:
    if not (blocks := Blocks.of(segment, sides)):
        return Estimate()
    if kind in SHARES:
        return SHARES[kind](BlockMoments.of(blocks, min(counts)))
    return covariance_share(blocks, max(counts))


def _common_variance(regime: Regime, n_factors: int, scale: Array) -> float:
    """Return it in the full sample's standard units, less what estimation adds to it."""
    loadings = regime.loadings[:, :n_factors] / scale[:, None]
    noise = (regime.noise(n_factors) / scale**2).sum()
    error = noise / max(regime.n_rows - n_factors, 1)
    return np.maximum(np.linalg.eigvalsh(loadings.T @ loadings) - error, 0.0).sum()


def _step_in_means(method: Method, found: Break, segment: Segment) -> tuple[bool, bool]:
    """Tell whether the means take a step, and whether that outweighs the covariances."""
    if found.test in (MeanTest.name, JUMP):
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
    sample: Sample, method: Method, found: Break, segment: Segment, has_step: bool
) -> float:
    """At a known date it allows for the other tests, as the break's own p-value does."""
    if found.test == LoadingTest.name:
        return found.pvalue
    if has_step:
        segment = segment.without_steps([found.position - segment.start])
    if not (test := LoadingTest.of(segment, method)):
        return np.nan
    if not sample.method.dates:
        return test.pvalue(USUAL_LEVEL)
    shared = sample.known_outcomes(found.position).get(test.name)
    return min(_known_pvalue(test, found) / (shared[1] if shared else 1.0), 1.0)


def _known_pvalue(test: SegmentTest, found: Break) -> float:
    outcome = test.known_outcome(found.position)
    return outcome.pvalue if outcome else np.nan


def _by_counts(whole: Segment, segment: Segment, sides: list[Segment]) -> str:
    """Name the paper's type of a break in factors that were passed through."""
    before, after = (count_present(whole, side, segment) for side in sides)
    if max(before, after) < count_present(whole, segment, whole):
        return "new_loadings"
    if before == after:
        return "rotation"
    return "factors_added" if before < after else "factors_dropped"
