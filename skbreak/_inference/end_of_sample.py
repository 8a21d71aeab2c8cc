"""The end-of-sample test: have the loadings, or the fit, changed in the outermost rows?

Those are too few for the loading test's blocks. They are gathered into units, and the
statistic reads these from an end inwards, so shuffled sequences of units give its null.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from .._arrays import Array, Pair, even_edges, sum_groups, unit_rows
from .._factors.residuals import Residuals
from .._factors.segment import Segment
from .._resampling.bootstrap import shuffle_units
from .._resampling.draws import BATCH_SIZE, DrawPlan, Outcome, make_draws
from .._timeseries import persistence
from .loadings import loading_path, middle_date
from .method import Method
from .target import TargetTest
from .transition import date_limit

# Fewer units hold so few pairs that one of them could decide.
_FEWEST_UNITS = 5
# The levels of the two tests, which together keep false notes near 5%, and their draws.
_OF_LOADINGS, _OF_FIT, _N_DRAWS = 0.02, 0.01, 399
# Rows further apart than this are taken to be independent.
_NEAR_LAGS = 20


class ShortRegime(NamedTuple):
    """A likely break that leaves a regime of only ``n_rows`` rows, too few to report it."""

    position: int
    n_rows: int
    plausible: tuple[int, ...] = ()  # other dates that the data allow


def short_end(segment: Segment, method: Method, step: int) -> ShortRegime | None:
    """Test the trimmed rows of an outer regime: its first, or with ``step=-1`` its last."""
    n_rows, reach, seed = len(segment), method.min_size - 1, method.plan.seed
    # So that the cost does not grow with the sample, there are few units.
    n_units = n_rows // (unit := max(-(-reach // 40), -(-n_rows // 400), 1))
    if (length := min(reach // unit, n_units // 2)) < _FEWEST_UNITS:
        return None
    edges, units = even_edges(n_rows, n_units), np.arange(n_units)[::step]
    lengths, misfits = list[int](), list[Array]()
    if method.regression and (test := TargetTest.of(segment, method)):
        errors = test.residuals[:, 0]
        levels = sum_groups(np.c_[errors, np.abs(errors)], edges).T / np.diff(edges)
        misfits = [each - np.median(each) for each in levels]
    elif not method.regression and (found := method.residuals(segment)):
        compute = partial(agreements, residuals := found[0].prewhitened, edges)
        products, *misfits = segment.once(("agreements", reach), compute)
        if _rejects(products, units[:length], seed, _OF_LOADINGS):
            lengths = _date_by_loadings(residuals, reach, step)
    # Large new loadings bend the factors, and then show mainly as a worse fit.
    for each in misfits:
        if not lengths and (n_worse := _count_misfits(each[units], length, seed)):
            lengths = [int(np.diff(edges)[units[:n_worse]].sum())]
    if not lengths:
        return None
    end = segment.start if step > 0 else segment.stop
    position, *plausible = (end + step * each for each in lengths)
    return ShortRegime(position, lengths[0], tuple(sorted(plausible)))


def _date_by_loadings(residuals: Residuals, reach: int, step: int) -> list[int]:
    """Return the likeliest length of a regime of at most ``reach`` rows, then any others."""
    n_rows = len(residuals.factors)
    # Look past the trimmed rows too, in case the change began before them.
    depth = min(2 * reach, n_rows - 2)
    focus = (2, depth) if step > 0 else (n_rows - depth, n_rows - 2)
    # A few rows betray themselves by their misfit, which weights would hide.
    evidence = loading_path(residuals.unweighted(), focus)[::step][2 : depth + 1]
    length = 2 + middle_date(evidence)
    # The limit is doubled, since the short side of a date is barely estimated.
    others = 2 + np.flatnonzero(evidence >= evidence.max() - 2 * date_limit())
    # Loadings that drift reject too, but leave every date plausible.
    if length > reach or len(others) > max(reach, _FEWEST_UNITS**2):
        return []
    return [length, *others[others != length].tolist()]


def _count_misfits(misfits: Array, most: int, seed: int) -> int:
    """Count the first units that fit otherwise than the rest, or give 0 beyond ``most``."""
    count = 1 + int(np.argmax(misfits.cumsum() ** 2 / (1 + np.arange(len(misfits)))))
    rho = float(persistence(misfits[most:], most=0.95))
    products, inflation = np.outer(misfits, misfits), (1 + rho) / (1 - rho)
    units = np.arange(most)
    is_shown = count <= most and _rejects(products, units, seed, _OF_FIT, inflation)
    return count if is_shown else 0


def agreements(residuals: Residuals, edges: Array) -> Pair:
    """Return ``sum (z_s'z_t)(e_s'e_t)`` over the rows of each pair of units.

    Rows that share a change in the loadings make it positive. Each unit's log mean squared
    residual comes too, less the median one.
    """
    shocks, factors = residuals.shocks.copy(), residuals.factors
    shocks[0] = factors[0] * shocks.std() / factors.std()
    shocks = unit_rows(shocks)
    n_units, (n_series, size) = len(edges) - 1, residuals.loadings.shape
    products, misfits = np.zeros((n_units, n_units)), np.zeros(n_units)
    for part in residuals.parts:
        sums = np.zeros((n_units, size, len(part.loadings)), np.float32)
        for at, rows, errors, observed, weights in part.runs(edges):
            # Rows of unit length, but for those with gaps: they agree more by chance.
            n_cells = n_series if observed is None else observed.sum(axis=-1).clip(1)
            scale = np.sqrt(weights / np.sqrt(n_series * n_cells))[..., None]
            sums[at] += (shocks[rows] * scale).astype("f4").swapaxes(1, 2) @ errors
            misfits[at] -= np.log(np.where(weights > 0, weights, 1)).sum(axis=1)
        flat = sums.reshape(n_units, -1)
        products += flat @ flat.T
    # Residuals are orthogonal to the factors, so on a wide panel all pairs disagree.
    products -= (products.sum() - products.trace()) / (n_units * (n_units - 1))
    np.fill_diagonal(products, 0.0)
    neighbours = np.eye(n_units, k=1) + np.eye(n_units, k=-1)
    products -= neighbours * np.diagonal(products, 1).mean()
    misfits /= np.diff(edges)
    return even_lags(products)[0], misfits - np.median(misfits)


def even_lags(products: Array) -> Pair:
    """Scale the products of near rows down to the size of others. The scales come too.

    With serially correlated noise, near rows agree or disagree far more by chance.
    """
    n_units, overall = len(products), np.sqrt(np.mean(products**2)) or 1.0
    scales = np.ones(max(n_units, _NEAR_LAGS + 1))
    for lag in range(1, min(_NEAR_LAGS, n_units // 2) + 1):
        size = np.sqrt(np.mean(np.diagonal(products, lag) ** 2))
        scales[lag] = max(size / overall, 1.0)
    return products / toeplitz(scales[:n_units]), scales[1 : _NEAR_LAGS + 1]


def _largest_agreement(products: Array, sequences: Array) -> Array:
    """Return the largest scaled sum of `agreements` among a sequence's first units."""
    later, earlier = np.tril_indices(sequences.shape[1], -1)
    pairs = products.take(sequences[:, later] * len(products) + sequences[:, earlier])
    n_pairs = np.arange(1, sequences.shape[1]).cumsum()[_FEWEST_UNITS - 2 :]
    return (pairs.cumsum(axis=1)[:, n_pairs - 1] / np.sqrt(n_pairs)).max(axis=1)


def _rejects(
    products: Array, units: Array, seed: int, level: float, inflation: float = 1.0
) -> bool:
    observed = _largest_agreement(products, units[None])[0] / inflation
    draws = make_draws(
        partial(_shuffle, products, len(units)),
        DrawPlan(_N_DRAWS, seed),
        lambda draws: Outcome(observed, draws).exceeds(level, _N_DRAWS),
    )
    return Outcome(observed, draws).rejects(level)


def _shuffle(products: Array, length: int, seed: int, batch: int) -> Array:
    sequences = shuffle_units([seed, batch], len(products), BATCH_SIZE, length)
    return _largest_agreement(products, sequences)[:, None]
