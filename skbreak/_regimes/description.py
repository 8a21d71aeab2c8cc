"""From the breaks to all that is reported of them and of the regimes.

The dates are settled by now. Each regime gets its model and its covariance, and each break
its kind, its size and the series that moved.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._factors.covariance import Covariance
from .._inference.base import Rank
from .._inference.mean import MeanTest
from .._inference.sample import Sample
from .._measures.changes import Change, describe_change
from .._measures.models import Regime, fit_regime, regime_covariance, regime_structure
from .._search.auto import Cuts
from .._search.detect import Search
from .._search.known import rank_known
from .._steps.plain import JUMP
from .likelihood import Mixture
from .recurring import merge_segments, with_matching_signs
from .series import SeriesChanges, compare_series


class Description(NamedTuple):
    """Lists with an entry for each regime, for each segment, or for each break."""

    regimes: list[Regime]
    covariances: list[Covariance]
    regime_of_segment: Array
    structures: list[tuple[int, float]]  # the factors, and their explained variance
    changes: list[Change]
    series: list[SeriesChanges | None]
    mixture: Mixture
    ranks: list[Rank | None]  # of known dates


def describe(
    sample: Sample,
    cuts: Cuts,
    search: Search,
    n_regimes: int | None,
    values: Array,
    rows: Array,
    differenced: Array,
) -> Description:
    """Fit each segment's model, merge them into ``n_regimes``, and compare neighbours.

    Covariances count all usable ``rows`` of the panel's ``values``, set aside or not.
    A step in the means of the ``differenced`` series is a turn in the trends of the user's.
    """
    whole = sample.whole
    pooled = sample.extraction
    breaks = cuts.breaks
    segments = sample.segments(found.position for found in breaks)
    models = [fit_regime(whole, segment) for segment in segments]
    regimes, numbers = merge_segments(models, n_regimes or len(models), whole)
    regimes = with_matching_signs(regimes, numbers, pooled.model.scale)
    dates = sample.positions[[found.position for found in breaks]]
    of_rows = numbers[dates.searchsorted(rows, side="right")]
    covariances = []
    for number in range(len(regimes)):
        own = rows[of_rows == number]
        regime = segments[np.argmax(numbers == number)]
        if len(own) > len(regime):
            regime = whole.elsewhere(values, own)
        covariances.append(regime_covariance(whole, regime))

    changes = []
    series = []
    for found, (before, after) in zip(breaks, pairwise(segments), strict=True):
        start = before.start
        stop = after.stop
        change = describe_change(sample, found, start, stop, dropped=cuts.too_small)
        is_shown = search.level or found.is_shown(search.alpha)
        kind = change.kind if is_shown else "none"
        each = None
        if sample.method.regression is None:
            each = compare_series(
                whole,
                start=start,
                position=found.position,
                stop=stop,
                kind=kind,
                shifts=found.shifts,
            )
        is_in_prepared_means = kind == "mean_shift" and not found.shifts
        if is_in_prepared_means and _is_mostly_in(differenced, each):
            kind = "trend"
        changes.append(change._replace(kind=kind))
        series.append(each)

    has_step = any(b.test in (MeanTest.name, JUMP) for b in breaks)
    with_mean = sample.method.statistic.with_mean or has_step
    labels = np.repeat(numbers, [len(segment) for segment in segments])
    structures = [regime_structure(whole, segment) for segment in segments]
    mixture = Mixture.fit(pooled.factors, labels, with_mean=with_mean)
    are_known = bool(sample.method.dates)
    ranks = [rank_known(sample, b, search.alpha) if are_known else None for b in breaks]
    return Description(
        regimes=regimes,
        covariances=covariances,
        regime_of_segment=numbers,
        structures=structures,
        changes=changes,
        series=series,
        mixture=mixture,
        ranks=ranks,
    )


def _is_mostly_in(columns: Array, changes: SeriesChanges | None) -> bool:
    if changes is None:
        return len(columns) > 0
    return np.nansum(changes.size[columns] ** 2) > np.nansum(changes.size**2) / 2
