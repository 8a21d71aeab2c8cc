"""The likeliest partition of some series, with regimes as short as a few rows.

Eight rows cannot estimate a covariance, so each regime's mean and covariance are integrated
out under a conjugate prior. That also prices a break: it must fit well enough to pay for the
parameters that it adds. A change often shows in the first few series alone, so the partition
is made for the first, the first two, and so on, and the one that gains most is taken.

Windows of every length suggest dates, and a dynamic programme picks among those, so the time
grows only as the rows do.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import gammaln

from .._arrays import (
    TINY,
    Array,
    even_edges,
    inverse_root,
    second_moment,
    unit_rows,
)
from .._timeseries import persistence, robust_deviation

# The prior counts as so many rows of the usual covariance. It counts as a few or as many of
# the usual mean, since a change may leave that alone. A break costs this much more, in twice
# the log-likelihood. All were tuned on simulated panels, so that a stable one gets about one
# break, and a plain change is seldom missed.
_COVARIANCE_ROWS = 5
_MEAN_ROWS = (0.3, 20)
_PENALTY = 6
# Rows are summed in at most so many blocks, and so many of their edges are tried together.
_MOST_BLOCKS = 2048
_MOST_DATES = 100


def likeliest_breaks(series: Array, shortest: int) -> list[int]:
    """Return the first row of each new regime, the plainest first.

    No regime has under ``shortest`` rows.
    """
    n_rows = len(series)
    if n_rows < max(2 * shortest, 6):
        return []
    shocks = _standard_shocks(series)
    edges = even_edges(n_rows, min(n_rows // max(shortest // 2, 1), _MOST_BLOCKS))
    running = _running_products(shocks, edges)
    tried = np.unique([0, *_suggested(running), len(edges) - 1])
    dates = edges[tried[_cheapest(running[tried], shortest)]]
    reach = 4 * np.diff(edges).max()
    dates = _refined(shocks, edges=dates, shortest=3, reach=reach)

    # A large step leaves wild rows, in a block that holds both levels or as one huge shock,
    # and they get a regime of their own. So choose again, without the rows beside each date.
    inner = dates[1:-1]
    calm = np.delete(shocks, np.append(inner - 1, inner), axis=0)
    places = np.append(0, dates[1:] - 1 - 2 * np.arange(len(dates) - 1)).clip(0)
    places[-1] = len(calm)
    dates = dates[_cheapest(_running_products(calm, places), shortest - 2)]
    dates = _refined(shocks, edges=dates, shortest=shortest, reach=reach)

    # Long regimes gain much from a small change, and short ones much for each row by chance.
    regimes = np.diff(_running_products(shocks, dates), axis=0)
    lengths = np.diff(dates)
    merits = _gains(regimes[:-1], regimes[1:]) * np.sqrt(
        1 / lengths[:-1] + 1 / lengths[1:]
    )
    return dates[1:-1][np.argsort(-merits)].tolist()


def marginal_costs(products: Array, mean_rows: float) -> Array:
    """Return -2 log of each regime's marginal likelihood, less a constant for each row.

    The ``products`` are sums of ``z z'``, where ``z`` is a row with a 1 in front. The last
    axis of the result has the cost of the first series, of the first two, and so on.
    """
    sizes = np.arange(1, products.shape[-1])
    n_rows = products[..., 0, :1]
    prior = np.append(mean_rows, np.full(len(sizes), _COVARIANCE_ROWS))
    roots = np.linalg.cholesky(products + np.diag(prior))
    logs = 2 * np.log(np.einsum("...ii->...i", roots)) - np.log(prior)
    n_free = _COVARIANCE_ROWS + 1 + sizes
    gammas = gammaln((n_free + n_rows) / 2) - gammaln(n_free / 2)
    of_covariance = (n_free + n_rows) * logs[..., 1:].cumsum(axis=-1)
    return sizes * logs[..., :1] + of_covariance - 2 * gammas.cumsum(axis=-1)


def _costs(products: Array) -> Array:
    """Return `marginal_costs` under every model, along the last axis."""
    return np.concatenate([marginal_costs(products, n) for n in _MEAN_ROWS], axis=-1)


def _standard_shocks(series: Array) -> Array:
    """Take out each series' persistence, and give the shocks a covariance of about I.

    Both are judged by the smaller moves from row to row, which no break inflates.
    """

    def deviations(values: Array, lag: int = 1) -> Array:
        usual = robust_deviation(values[lag:] - values[:-lag])
        return np.maximum(usual, 0.01 * values.std(axis=0)) + TINY

    shocks = series - series.mean(axis=0)
    for _ in range(2):  # smooth series are still persistent after one pass
        # In an AR(1), a move over two rows has 1 + rho times the variance of one over one.
        ratios = (deviations(shocks, lag=2) / deviations(shocks)) ** 2
        # Weekends inflate that estimate, as breaks do the usual one.
        rho = np.clip(ratios - 1, 0, persistence(shocks, most=0.95))
        shocks = shocks[1:] - rho * shocks[:-1]
    # The first rows stand in for those that were lost.
    shocks = np.vstack([shocks[:2], shocks])
    shocks /= deviations(shocks)
    directions = second_moment(unit_rows(np.diff(shocks, axis=0)))
    shocks = shocks @ inverse_root(directions + 1e-6 * np.eye(len(rho))).T
    return (shocks - shocks.mean(axis=0)) * np.sqrt(2) / deviations(shocks)


def _running_products(shocks: Array, edges: Array) -> Array:
    """Sum the products of `marginal_costs` from the first edge up to each."""
    rows = np.insert(shocks[edges[0] : edges[-1]], 0, 1.0, axis=1)
    blocks = [rows[start:stop] for start, stop in pairwise(edges - edges[0])]
    sums = [block.T @ block for block in blocks]
    return np.cumsum([np.zeros_like(sums[0]), *sums], axis=0)


def _gains(before: Array, after: Array) -> Array:
    """Return twice the log Bayes factor of a break between each two regimes."""
    return (_costs(before + after) - _costs(before) - _costs(after)).max(axis=-1)


def _suggested(running: Array) -> Array:
    """Return the edges at which a window of some length has its largest gains."""
    n_blocks = len(running) - 1
    if n_blocks <= _MOST_DATES:
        return np.arange(n_blocks)
    best = np.full(n_blocks, -np.inf)
    width = 2
    while width < n_blocks:
        dates = np.arange(1, n_blocks, max(width // 4, 1))
        before = running[dates] - running[(dates - width).clip(0)]
        after = running[(dates + width).clip(max=n_blocks)] - running[dates]
        gains = _gains(before, after)
        is_peak = gains == maximum_filter1d(gains, min(width, 4) + 1)
        best[dates[is_peak]] = np.maximum(best[dates], gains)[is_peak]
        width *= 2
    return np.argsort(-best)[: min(_MOST_DATES, np.isfinite(best).sum())]


def _cheapest(running: Array, shortest: int) -> list[int]:
    """Return the edges of the best partition among these, the two ends included."""
    shape = len(running), len(_MEAN_ROWS) * (running.shape[-1] - 1)
    least = np.zeros(shape)
    previous = np.zeros(shape, dtype=np.intp)
    for stop in range(1, len(running)):
        products = running[stop] - running[:stop]
        totals = least[:stop] + _costs(products) + _PENALTY
        totals[products[:, 0, 0] < shortest] = np.inf
        least[stop] = totals.min(axis=0)
        previous[stop] = totals.argmin(axis=0)
    # The first of the last totals are those of no break.
    model = np.argmin(least[-1] - totals[0])
    edges = [len(running) - 1]
    while edges[0]:
        edges.insert(0, previous[edges[0], model])
    return edges


def _refined(shocks: Array, edges: Array, shortest: int, reach: int) -> Array:
    """Move each inner edge to the best row within ``reach``, between its neighbours."""
    edges = edges.copy()
    for i in range(1, len(edges) - 1):
        start, date, stop = edges[i - 1 : i + 2]
        near = np.arange(date - reach, date + reach + 1)
        dates = np.union1d(
            near[(start + shortest <= near) & (near <= stop - shortest)], date
        )
        running = _running_products(shocks, np.array([start, *dates, stop]))
        edges[i] = dates[_gains(running[1:-1], running[-1] - running[1:-1]).argmax()]
    return edges
