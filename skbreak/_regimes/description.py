"""From the breaks to all that is reported of them and of the regimes."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._inference.base import Break
from .._inference.mean import MeanTest
from .._inference.sample import Sample
from .changes import Change, describe_change, series_moves
from .counts import regime_structure
from .likelihood import Mixture
from .models import Regime, fit_regime
from .recurring import merge_segments
from .series import SeriesChanges, compare_series


class Description(NamedTuple):
    """Lists with an entry for each regime, for each segment, or for each break."""

    regimes: list[Regime]
    regime_of_segment: Array
    structures: list[tuple[int, float]]  # the factors, and their explained variance
    changes: list[Change]
    series: list[SeriesChanges | None]
    moves: list[Array | None]  # of each series, where its loadings are not what changed
    mixture: Mixture


def describe(sample: Sample, breaks: list[Break], n_regimes: int | None) -> Description:
    """Fit each segment's model, merge them into ``n_regimes``, and compare neighbours."""
    whole, pooled = sample.whole, sample.extraction
    segments = sample.segments(found.position for found in breaks)
    models = [fit_regime(whole, segment) for segment in segments]
    regimes, numbers = merge_segments(models, n_regimes or len(models), pooled.model)
    changes, series, moves = [], [], []
    for i, found in enumerate(breaks):
        start, stop, sides = segments[i].start, segments[i + 1].stop, models[i : i + 2]
        changes.append(describe_change(sample, found, whole.part(start, stop), *sides))
        series.append(compare_series(whole, start, found.position, stop))
        moves.append(series_moves(changes[-1].kind, *sides))
    with_mean = sample.method.statistic.with_mean or any(
        b.test == MeanTest.name for b in breaks
    )
    labels = np.repeat(numbers, [len(segment) for segment in segments])
    structures = [regime_structure(whole, segment) for segment in segments]
    mixture = Mixture.fit(pooled.factors, labels, with_mean)
    return Description(regimes, numbers, structures, changes, series, moves, mixture)
