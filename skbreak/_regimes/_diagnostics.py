"""Signs that a result needs care."""

import numpy as np
from scipy import stats

from .._calibration import fit_dynamics, volatility_clustering
from .._evidence import FactorTest, Sample
from .._factors import Array, block_slices
from .._statistics import Dates, as_stack

# Enough to judge what most series are like.
_COLUMNS_SAMPLED = 100
_VALUES_SAMPLED = 2 * 10**6
# The 5% point of Dickey and Fuller's T (1 - rho), with a constant.
_DICKEY_FULLER = 14.1
# A short series cannot rule out a unit root, but with rho below this it is no level.
_LEAST_RHO = 0.75
# A spike holds this share of its series' variance. In a very short series, some cell does.
SPIKE_SHARE, _SPIKE_ROWS = 0.99, 20
# A z-score that Gaussian factors reach in under 0.3% of samples.
_CLUSTERING = 3.0
# Extreme rows are at most this share, or this many, and this unlikely in a Gaussian sample.
_EXTREME_SHARE, _EXTREME_ROWS, _EXTREME_CHANCE = 0.01, 5, 0.01


def looks_like_levels(sample: Sample) -> bool:
    """Tell whether most series are too persistent to rule out a unit root."""
    columns = np.flatnonzero(sample.extraction.model.support)
    count = min(_COLUMNS_SAMPLED, max(1, _VALUES_SAMPLED // sample.n_rows))
    return bool(are_slow(sample, columns[:: -(-len(columns) // count)]).mean() > 0.5)


def are_slow(sample: Sample, columns: Array) -> Array:
    """Flag those ``columns`` whose rows are too few to rule out a unit root."""
    flags = np.zeros(len(columns), dtype=bool)
    for part in block_slices(len(columns), sample.n_rows, fits_cache=True):
        steps = np.diff(sample.values[:, columns[part]].astype(float), axis=0)
        n_steps = np.sum(~np.isnan(steps), axis=0)
        # 1 - rho is half the variance of the steps over that of the levels.
        gaps = np.nansum(steps**2, axis=0) / np.maximum(n_steps, 1)
        gaps /= 2 * sample.extraction.column_variances[columns[part]]
        is_near_1 = (n_steps > 0) & (gaps < 1 - _LEAST_RHO)
        flags[part] = is_near_1 & (n_steps * gaps < _DICKEY_FULLER)
    return flags


def find_spikes(sample: Sample) -> tuple[Array, Array]:
    """Return the rows and columns of cells that hold 99% of their series' variance."""
    found = sample.extraction
    variances, counts = found.column_variances, found.column_counts
    limits = np.where(
        counts >= _SPIKE_ROWS, np.sqrt(SPIKE_SHARE * (counts - 1) * variances), np.inf
    )
    limits[variances == 0] = np.inf
    cells = []
    for rows in block_slices(*sample.values.shape):
        block = sample.values[rows]
        reach = np.fmax(
            np.fmax.reduce(block) - found.column_means,
            found.column_means - np.fmin.reduce(block),
        )
        for column in np.flatnonzero(reach > limits):
            deviations = np.abs(block[:, column] - found.column_means[column])
            cells.append((rows.start + np.nanargmax(deviations), column))
    rows_and_columns = np.array(cells, dtype=np.intp).reshape(-1, 2)
    return rows_and_columns[:, 0], rows_and_columns[:, 1]


def has_clustered_volatility(factors: Array, breakpoints: Array) -> bool:
    """Tell whether calm and turbulent spells alternate within the regimes."""
    innovations = fit_dynamics(factors - factors.mean(axis=0)).innovations
    return volatility_clustering(innovations, breakpoints) > _CLUSTERING


def decisive_rows(
    test: FactorTest, critical_value: float, known: int | None = None
) -> Array:
    """Return a few extreme rows, if without them the evidence is gone or halved.

    It is the evidence at any date, or at a ``known`` position.
    """
    n_rows, size = test.factors.shape
    distances = np.einsum("tj,tj->t", test.factors, test.factors)
    extreme = np.argsort(-distances)[: max(_EXTREME_ROWS, int(_EXTREME_SHARE * n_rows))]
    extreme = extreme[
        distances[extreme] > stats.chi2.isf(_EXTREME_CHANCE / n_rows, size)
    ]
    n_left = n_rows - len(extreme)
    if len(extreme) == 0 or n_left < test.rows_needed:
        return extreme[:0]
    is_centred = np.allclose(test.factors.mean(axis=0), 0.0, atol=1e-6)
    rest = test.kind.whiten(np.delete(test.factors, extreme, axis=0), is_centred)
    evidence = []
    for factors, rows in (
        (test.factors, test.rows),
        (rest, np.delete(test.rows, extreme)),
    ):
        dates = Dates(test.first_candidate)
        if known is not None:
            dates = Dates.only(int(rows.searchsorted(known)), len(rows))
        if dates.min_size < test.kind.rows_per_regime(size):
            return test.rows[np.sort(extreme)]
        evidence.append(
            dates.largest(test.kind.path(as_stack(factors), dates.min_size))
        )
    is_decisive = evidence[1].item() < max(critical_value, evidence[0].item() / 2)
    return test.rows[np.sort(extreme)] if is_decisive else extreme[:0]
