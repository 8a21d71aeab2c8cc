"""The tracker that release 0.2 stored, as one of today's."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._factors.model import FactorModel
from .alarms import Alarm
from .feed import Feed
from .filter import InnovationFilter, Innovations
from .limits import Limits
from .panel import VarianceStabilizer
from .series import SeriesLimits
from .tracker import Tracker


def from_format_2(model: FactorModel, n_rows: int, stored: tuple[Any, ...]) -> Tracker:
    """Keep its three statistics. With no training rows, single series get no limit."""
    dynamics, limits, recent, scores, pair_sums, n_seen, alarm, evidence = stored
    factors, shocks, errors, observed, sizes = recent
    filter = InnovationFilter.without_memory(model, dynamics[0], dynamics[1], n_rows)
    n_series = len(model.support)

    def widened(part: Array) -> Array:
        wide = np.zeros((len(part), n_series), part.dtype)
        wide[:, model.support] = part
        return wide

    errors, observed = widened(errors), widened(observed)
    cells = model.loadings @ factors[0] + errors[0] * np.sqrt(filter.noise)
    last = np.where(observed[0], model.mean + model.scale * cells, np.nan)
    standing: Any = [(*alarm, widened(evidence), np.zeros(n_series))] if alarm else []
    of_series = SeriesLimits(np.inf, np.inf, np.full(n_series, np.inf))
    trained = filter, VarianceStabilizer(), Limits(*limits), of_series
    feed = Feed.fit(last[None], observed[:1])
    recent = Innovations(factors, shocks, errors, observed, observed, sizes)
    alarms = (Alarm(*each) for each in standing)
    return Tracker(*trained, feed, recent, scores, pair_sums, n_seen, tuple(alarms))
