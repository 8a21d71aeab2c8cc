"""The regime of any row, once a detector is fitted.

Nothing is detected again. A row gets its regime from its place in time, or from the regime
whose model makes its values likeliest, or from those values and the rows before it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from .._arrays import Array, Pair
from .._factors.model import FactorModel
from .._input.containers import Table
from .._measures.models import regime_log_densities
from .._placing.fitted_rows import FittedRows, Placement
from .._regimes.recurring import forward_filter
from .._report.on_input import not_positive
from .._report.on_results import doubtful_rows
from .._report.warn import warn
from .state import DetectorState
from .weights import Places

ASSIGNMENTS = ("time", "likelihood", "filter")


@dataclass(frozen=True)
class Assigner:
    """Gives rows their regimes as ``assign`` says. ``rows`` knows only the segments."""

    assign: str
    rows: FittedRows
    state: DetectorState
    model: FactorModel

    def labels(self, table: Table) -> Array:
        """Return each row's regime."""
        if self.assign == "time":
            return self.state.regime_of_segment[self._place(table).regimes]
        return self.chances(table).argmax(axis=1)

    def chances(self, table: Table) -> Array:
        """Return each row's chance of each regime, by its values."""
        if self.assign == "likelihood":
            densities = self._log_densities(self.prepared(table))
            return softmax(densities + np.log(self.state.mixture.weights), axis=1)
        placement = self._place(table)
        regimes = self.state.regime_of_segment[placement.regimes]
        chances = np.eye(len(self.state.regimes))[regimes]
        if len(later := self.rows.in_time_order(table, placement)):
            densities = self._log_densities(self.prepared(table)[later])
            chances[later] = self._filter(densities)[0]
        return chances

    def log_likelihood(self, table: Table) -> float:
        """Compute `skbreak.metrics.regime_log_likelihood`."""
        size = self.model.loadings.shape[1]
        placement = self.rows.place(table)
        values = self.prepared(table)
        densities = regime_log_densities(
            self.state.regimes, pooled=self.model, values=values, n_factors=size
        )
        if placement.by_label:
            regimes = self.state.regime_of_segment[placement.regimes]
            scores = densities[np.arange(len(densities)), regimes]
        else:
            scores = logsumexp(densities, axis=1, b=self.state.mixture.weights)
        if self.assign == "filter":
            later = self.rows.in_time_order(table, placement)
            scores[later] = self._filter(densities[later])[1]
        return self.model.mean_over_observed(scores, values)

    def prepared(self, table: Table) -> Array:
        """Return the rows as the regimes' models describe them."""
        warn(not_positive(table.names, self.state.preparation, table.values))
        return self.state.preparation.apply(table)

    def places(
        self, regimes: Array, table: Table | None, times: Array, bounds: Array
    ) -> Places:
        """Place a table's rows, or the fitted ones, whose positions are ``times``.

        The ``bounds`` are the start and the stop of each episode in turn.
        """
        of_segment = self.state.regime_of_segment
        segments = self.rows.regimes
        members = [
            np.flatnonzero(of_segment == j) for j in range(len(self.state.regimes))
        ]
        n_passed = bounds.searchsorted(times, side="right")
        if table:
            segments = self.rows.place(table).regimes
            # A row that its values put in another regime joins that one's latest segment.
            latest = np.array([own[-1] for own in members])
            is_own = of_segment[segments] == regimes
            segments = np.where(is_own, segments, latest[regimes])
            inner = bounds[bounds < len(times)]
            rows = replace(self.rows, breakpoints=inner, regimes=n_passed)
            found = rows.place(table)
            n_passed = found.regimes * ~found.is_later
        distances = [np.abs(segments[:, None] - own).min(axis=1) for own in members]
        return Places(np.column_stack(distances), n_passed % 2 == 1)

    def _place(self, table: Table) -> Placement:
        placement = self.rows.place(table)
        warn(doubtful_rows(placement))
        return placement

    def _log_densities(self, values: Array) -> Array:
        if self.state.shares_loadings:
            return self.state.mixture.log_densities(self.model, values)
        return regime_log_densities(self.state.regimes, self.model, values)

    def _filter(self, densities: Array) -> Pair:
        # Neighbouring segments of one regime are one stay in it.
        n_stays = 1 + np.count_nonzero(np.diff(self.state.regime_of_segment))
        stay = len(self.rows.index) / n_stays
        return forward_filter(densities, self.state.regime_of_segment[-1], stay)
