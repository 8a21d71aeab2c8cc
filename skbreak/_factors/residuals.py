"""What the factors leave of a segment, and its sums over short runs of rows.

The residuals are as large as the panel, so they are never held whole. The loading test, the
noise test, the dates and the changed series all need only a few sums for each run of rows.
One pass gathers those, and all of them share the result.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Array, block_slices, edges_through, even_edges, sum_groups
from .._timeseries import AR2, var_shocks
from .extraction import Extraction
from .panel import Panel

# Series are taken this many at a time where sums for each would fill the memory.
_PART_COLUMNS = 2048
# This many rows tell how a series behaves from one row to the next.
TELLING_ROWS = 500
# Runs of rows are gathered into at most this many blocks: more would add only time.
MOST_BLOCKS = 48
# A series' variance in a few rows is pulled to its usual one, which counts as this many.
PRIOR_ROWS = 10
# Keeps a series that is seen in hardly any row from a singular regression.
RIDGE = 1e-6


class Runs(NamedTuple):
    """Residuals with 0 in the gaps, each over its series' deviation, by run and row.

    Shorter runs are filled up with rows of no weight.
    """

    numbers: slice
    rows: Array
    errors: Array
    observed: Array | None  # None if there are no gaps
    weights: Array  # one over each row's mean squared error


class RunSums(NamedTuple):
    """Weighted sums over each run of rows, which is the first axis.

    ``x`` is a 1 followed by the factors, ``z`` their innovations, and ``e`` the residuals.
    """

    scores: Array  # x e'
    moments: Array  # x x'
    shock_scores: Array  # z e'
    shock_moments: Array  # z x'
    shock_squares: Array  # z z'
    squares: Array  # e^2
    coverage: Array  # observed cells, with one column if there are no gaps
    counts: Array  # as coverage, but not weighted
    edges: Array
    covariance: Array  # e e' over many rows, if the series are correlated

    @property
    def weights(self) -> Array:
        return self.moments[:, 0, 0]

    def merged(self, joins: Array) -> "RunSums":
        """Add up the runs between each two of these numbers."""
        if len(joins) == len(self.edges):
            return self
        sums = (sum_groups(each, joins) for each in self[:-2])
        return RunSums._make((*sums, self.edges[joins], self.covariance))

    def spliced(self, first: int, last: int, finer: "RunSums") -> "RunSums":
        """Put the runs of ``finer`` in the place of the runs ``first:last``."""
        pairs = zip(self[:-2], finer[:-2], strict=True)
        sums = (np.concatenate([a[:first], b, a[last:]]) for a, b in pairs)
        edges = np.union1d(self.edges, finer.edges)
        return RunSums._make((*sums, edges, self.covariance))


class LatestSums:
    """The sums that were asked for last, as many as ``n_values`` values allow."""

    def __init__(self, n_values: int) -> None:
        self._n_values = n_values
        self._sums = dict[object, tuple[int, RunSums]]()

    def get(self, key: object, size: int, gather: Callable[[], RunSums]) -> RunSums:
        """Return the sums under ``key``. Room for ``size`` values is made before a pass."""
        found = self._sums.pop(key) if key in self._sums else None
        room = max(self._n_values - size, 0)
        while sum(n for n, _ in self._sums.values()) > room:
            del self._sums[next(iter(self._sums))]
        found = found or (size, gather())
        if size <= self._n_values:
            self._sums[key] = found
        return found[1]


@dataclass(frozen=True, eq=False)
class Residuals:
    """``panel - factors @ loadings.T``, which is never held whole."""

    panel: Panel
    factors: Array
    regressors: Array  # the factors, filtered as the average series is
    loadings: Array
    deviations: Array
    has_gaps: bool
    is_correlated: bool  # so that the sums need their covariance
    latest: LatestSums
    autoregression: AR2 | None = None  # is taken out of each series
    # A part holds some of the series, with the weights that all of them give the rows.
    columns: slice = field(default_factory=lambda: slice(None))
    weights: Array | None = None
    shared_shocks: Array | None = None  # spares each part a copy

    @classmethod
    def of(
        cls, found: Extraction, is_correlated: bool, latest: LatestSums
    ) -> "Residuals":
        """Return the residuals of the rows that ``found`` was fitted to."""
        model = found.model
        used = slice(None) if model.support.all() else model.support  # spares a copy
        deviations = np.sqrt(model.noise_variance[used])
        return cls(
            panel=found.panel,
            factors=found.factors,
            regressors=found.factors,
            loadings=model.loadings[used],
            deviations=deviations,
            has_gaps=found.has_gaps,
            is_correlated=is_correlated,
            latest=latest,
        )

    @cached_property
    def persistence(self) -> AR2:
        """Return each series' own autoregression."""
        n_rows = min(len(self.factors), TELLING_ROWS)
        groups = block_slices(len(self.loadings), n_rows, fits_cache=True)
        fits = [AR2.fit(*self._of(at)._errors(slice(0, n_rows))) for at in groups]
        return AR2(*np.hstack(fits))

    @cached_property
    def prewhitened(self) -> "Residuals":
        """Take out each series' own autocorrelation, which would bury a change in it."""
        # Chance alone gives 1. Up to half as much again, there is nothing to take out.
        n_rows = min(len(self.factors), TELLING_ROWS)
        size = n_rows * np.mean(np.square(self.persistence))
        if size < 1.5:
            return replace(self)
        typical = self.persistence.typical
        regressors = typical.remove(self.factors) * typical.left
        return replace(self, autoregression=self.persistence, regressors=regressors)

    @property
    def units(self) -> Array:
        """Return what each series' residuals, filtered or not, are divided by."""
        left = self.autoregression.left if self.autoregression else 1
        return self.deviations * left

    def unweighted(self) -> "Residuals":
        """Return the same residuals, with every row counting the same."""
        return replace(self, weights=np.ones(len(self.factors)), is_correlated=False)

    @cached_property
    def shocks(self) -> Array:
        """Return the factors' innovations. Series that swing smoothly need two lags."""
        if self.shared_shocks is not None:
            return self.shared_shocks
        own = self.autoregression
        return var_shocks(self.factors, 2 if own and own.typical.second < -0.3 else 1)

    @property
    def parts(self) -> list["Residuals"]:
        """Cut a wide panel without gaps into sets of series. Any other is one part."""
        is_whole = self.has_gaps or len(self.loadings) <= _PART_COLUMNS
        return [self] if is_whole else self._parts

    def of_series(self, columns: Array) -> Array:
        """Return a few series' residuals whole, with NaN in the gaps."""
        cells = [block[:, columns] for _, block in self.panel.row_blocks()]
        errors = np.vstack(cells) - self.factors @ self.loadings[columns].T
        return errors / self.deviations[columns]

    def log_mean_squares(self) -> Array:
        """Return the logarithm of each row's mean squared residual."""
        blocks = self._blocks(0, len(self.factors))
        return -np.log(np.hstack([self._weights(b, *self._errors(b)) for b in blocks]))

    def run_edges(self, date: int | None = None, fewest: int = 1) -> Array:
        """Cut the rows into runs: five to a block, or fewer if their scores would be many.

        With a ``date``, one edge lies there, and each side has ``fewest`` runs if they fit.
        """
        n_rows = len(self.factors)
        per_block = np.clip(2**20 // (MOST_BLOCKS * self.loadings.size), 1, 5)
        n_runs = min(n_rows, per_block * MOST_BLOCKS)
        if date is None:
            return even_edges(n_rows, n_runs)
        return edges_through(date, length=n_rows, n_groups=n_runs, fewest=fewest)

    def sums(self, edges: Array) -> Iterator[tuple["Residuals", RunSums]]:
        """Yield each part with its sums, which must not be changed.

        Those over the usual runs serve the test, the date, the pace and the series alike.
        """
        if len(self.parts) == 1 and np.array_equal(edges, self.run_edges()):
            size = 2 * len(edges) * (self.loadings.size + len(self.loadings))
            yield self, self.latest.get(self._key, size, partial(self.gather, edges))
        else:
            yield from ((part, part.gather(edges)) for part in self.parts)

    def sums_beside(self, row: int) -> Iterator[tuple["Residuals", RunSums]]:
        """Yield `sums` with an edge at ``row``, and half the blocks or more on each side."""
        wanted = edges_through(
            row, length=len(self.factors), n_groups=0, fewest=MOST_BLOCKS // 2
        )
        edges = self.run_edges()
        cuts = [np.array([row])]
        for side in (wanted[wanted <= row], wanted[wanted >= row]):
            if np.ptp(edges.searchsorted(side)) < len(side) - 1:
                cuts.append(side)
        if len(cuts) > 1 and len(self.parts) > 1:
            yield from self.sums(wanted)
            return
        # Only the runs that are cut up need to be read again.
        fresh = np.setdiff1d(np.concatenate(cuts), edges)
        for part, sums in self.sums(edges):
            if len(fresh):
                first, last = edges.searchsorted(fresh[[0, -1]]) - [1, 0]
                finer = part.gather(np.union1d(edges[first : last + 1], fresh))
                sums = sums.spliced(first, last, finer)
            yield part, sums

    def gather(self, edges: Array) -> RunSums:
        """Sum over the runs between ``edges``, in one pass over their rows."""
        n_runs = len(edges) - 1
        n_series, size = self.loadings.shape
        # Sums for each series take the memory, and come from single precision anyway.
        scores = np.zeros((n_runs, 1 + 2 * size, n_series), dtype=np.float32)
        squares = np.zeros((n_runs, 1, n_series), dtype=np.float32)
        moments = np.zeros((n_runs, 1 + 2 * size, 1 + 2 * size))
        seen = np.zeros((n_runs, 2, n_series if self.has_gaps else 1))
        covariance = np.zeros((n_series, n_series) if self.is_correlated else (0, 0))
        # The correlations are only half trusted, so a dozen rows to a series will do.
        n_rows = len(self.factors)
        step = max(n_rows // max(12 * n_series, 2000), 1)
        for at, rows, errors, observed, weights in self.runs(edges):
            root = np.sqrt(weights)[..., None]
            terms = (each.take(rows, axis=0) for each in (self.regressors, self.shocks))
            x = root * np.dstack([np.ones_like(root), *terms])
            errors *= root.astype(np.float32)
            scores[at] += x.swapaxes(1, 2).astype(np.float32) @ errors
            moments[at] += x.swapaxes(1, 2) @ x
            squares[at, 0] += np.einsum("uti,uti->ui", errors, errors)
            cells = np.ones_like(root) if observed is None else observed
            seen[at] += np.stack([weights, weights > 0], axis=1) @ cells
            if self.is_correlated and np.array_equal(edges[[0, -1]], [0, n_rows]):
                flat = errors.reshape(-1, n_series)[::step]
                covariance += flat.T @ flat
        own = slice(1 + size)
        later = slice(1 + size, None)
        return RunSums(
            scores=scores[:, own],
            moments=moments[:, own, own],
            shock_scores=scores[:, later],
            shock_moments=moments[:, later, own],
            shock_squares=moments[:, later, later],
            squares=squares[:, 0],
            coverage=seen[:, 0],
            counts=seen[:, 1],
            edges=edges,
            covariance=covariance,
        )

    def runs(self, edges: Array) -> Iterator[Runs]:
        """Yield the runs between ``edges``, a few at a time. A long one comes in pieces."""
        for rows in self._blocks(edges[0], edges[-1]):
            errors, observed = self._errors(rows)
            weights = self._weights(rows, errors, observed)
            first = int(edges.searchsorted(rows.start, side="right")) - 1
            last = int(edges.searchsorted(rows.stop))
            cuts = edges[first : last + 1].clip(rows.start, rows.stop) - rows.start
            at = cuts[:-1, None] + np.arange(np.diff(cuts).max())
            is_inside = at < cuts[1:, None]
            at = np.minimum(at, len(errors) - 1)
            seen = None if observed is None else observed.take(at, axis=0)
            yield Runs(
                numbers=slice(first, last),
                rows=rows.start + at,
                errors=errors.take(at, axis=0),
                observed=seen,
                weights=weights[at] * is_inside,
            )

    @cached_property
    def _key(self) -> object:
        # The residuals themselves would keep their sums alive in a circle.
        return object()

    @cached_property
    def _parts(self) -> list["Residuals"]:
        weights = self.weights
        if weights is None:
            blocks = self._blocks(0, len(self.factors))
            weights = np.hstack([self._weights(b, *self._errors(b)) for b in blocks])
        edges = even_edges(len(self.loadings), -(-len(self.loadings) // _PART_COLUMNS))
        whole = replace(self, weights=weights, shared_shocks=self.shocks)
        return [whole._of(slice(*columns)) for columns in pairwise(edges)]

    def _of(self, columns: slice) -> "Residuals":
        own = self.autoregression
        return replace(
            self,
            columns=columns,
            loadings=self.loadings[columns],
            deviations=self.deviations[columns],
            autoregression=own and AR2(*(part[columns] for part in own)),
        )

    def _blocks(self, start: int, stop: int) -> Iterator[slice]:
        is_narrow = len(self.loadings) <= _PART_COLUMNS
        return block_slices(stop, len(self.loadings), start=start, fits_cache=is_narrow)

    def _weights(self, rows: slice, errors: Array, observed: Array | None) -> Array:
        if self.weights is not None:
            return self.weights[rows]
        n_cells, size = self.loadings.shape
        if observed is not None:
            # A row with few cells loses more of them to its factors.
            n_free = np.maximum(observed.sum(axis=1) - size, 1)
            n_cells = n_free * n_cells / max(n_cells - size, 1)
        variances = np.einsum("ti,ti->t", errors, errors).astype(float) / n_cells
        # A quiet row counts at most ten times as much as a typical one.
        return 1 / np.maximum(variances, 0.1)

    def _errors(self, rows: slice) -> tuple[Array, Array | None]:
        lead = min(rows.start, len(self.autoregression or ()))
        rows = slice(rows.start - lead, rows.stop)
        # Single precision halves the time of every pass, and errs far below the noise.
        errors = self.panel.read_rough(rows, self.columns, self.deviations)
        observed = None
        loadings = np.divide(self.loadings.T, self.deviations, dtype="f4", order="C")
        errors -= self.factors[rows].astype(np.float32) @ loadings
        if self.has_gaps:
            observed = ~np.isnan(errors)
            errors[~observed] = 0.0
        if self.autoregression:
            errors = self.autoregression.remove(errors, observed)
        return errors[lead:], None if observed is None else observed[lead:]
