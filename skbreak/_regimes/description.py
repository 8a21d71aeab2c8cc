"""From the breaks to all that is reported of them and of the regimes."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._factors.segment import Segment
from .._inference.base import Break
from .._inference.mean import MeanTest
from .._inference.sample import Sample
from .changes import Change, describe_change, series_moves
from .counts import regime_structure
from .likelihood import Mixture
from .models import Regime, fit_regime
from .recurring import join_segments, merge_segments
from .series import SeriesChanges, compare_series


class Description(NamedTuple):
    """Lists with an entry for each regime, for each segment, or for each break."""

    regimes: list[Regime]
    segments: list[Regime]  # before any were merged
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
    models = [fit_regime(whole, s, pooled.factors[s.start : s.stop]) for s in segments]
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
    return Description(
        regimes, models, numbers, structures, changes, series, moves, mixture
    )


def with_all_rows(
    described: Description, whole: Segment, values: Array, segments: list[Array]
) -> list[Regime]:
    """Fit the regimes again, on ``segments`` that have the rows which were set aside too."""
    models, pooled = list(described.segments), whole.extraction.model
    for j, rows in enumerate(segments):
        if len(rows) > models[j].n_rows:
            segment = whole.elsewhere(values, rows)
            factors = np.nan_to_num(pooled.factors(segment.values))
            models[j] = fit_regime(whole, segment, factors)
    numbers = described.regime_of_segment
    return [
        join_segments(
            [models[j] for j in np.flatnonzero(numbers == number)], pooled.scale
        )
        for number in range(len(described.regimes))
    ]
