"""The correlations that the factors miss, such as that of two classes of one share.

Only pairs whose residuals are clearly correlated are kept. The series are put in a row, and
each one's residuals are regressed on those of its partners before it. Whatever the slopes,
such regressions define a matrix that is positive definite, and they take little memory.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import TINY, Array, block_slices, even_sample
from .._records import stored
from .model import LEAST_VARIANCE

# The search for pairs reads about so many cells, within these numbers of rows.
_MOST_CELLS = 2**18
_FEWEST_ROWS = 64
_MOST_ROWS = 2000
# A series keeps its clearest partners: at most so many, with so many rows for each.
_MOST_PARTNERS = 20
_ROWS_PER_PARTNER = 10


@stored
class Pairs(NamedTuple):
    """The regressions of standardised residuals, in the order in which they build up."""

    columns: Array  # of each series that has partners before it
    unexplained: Array  # the share of its variance that they leave
    edges: Array  # where its entries of the last two begin and end
    partners: Array
    slopes: Array

    def correlations(self) -> tuple[Array, Array]:
        """Return the columns that are in any pair, and their residuals' correlations."""
        members = np.union1d(self.columns, self.partners)
        matrix = np.eye(len(members))
        for i, own in enumerate(members.searchsorted(self.columns)):
            entries = slice(self.edges[i], self.edges[i + 1])
            partners = members.searchsorted(self.partners[entries])
            slopes = self.slopes[entries]
            row = slopes @ matrix[partners]
            row /= np.sqrt(row[partners] @ slopes + self.unexplained[i])
            row[own] = 1.0
            matrix[own] = row
            matrix[:, own] = row
        return members, matrix


def telling_rows(weights: Array, n_series: int) -> Array:
    """Return the rows to look for pairs in: as many as time allows, of those that count."""
    rows = np.flatnonzero(weights > weights.max() / 100)
    most = np.clip(_MOST_CELLS // n_series, _FEWEST_ROWS, _MOST_ROWS)
    return rows[even_sample(len(rows), most)]


def find_pairs(
    errors: Array, weights: Array, columns: Array, least: float
) -> Pairs | None:
    """Return the pairs of ``columns`` whose correlation clearly exceeds the ``least``.

    NaN marks a gap in their ``errors``.
    """
    seen = ~np.isnan(errors) * weights[:, None]
    errors = np.nan_to_num(errors)
    errors /= np.sqrt(weights @ errors**2 / (seen.sum(axis=0) + TINY)) + TINY
    clear = _clear_partners(errors, seen, least)
    if not clear:
        return None
    # An order that the data give, so that the order of the columns changes nothing.
    strength = np.zeros(len(columns))
    for own, partners in clear.items():
        strength[own] = sum(partners.values())
    order = np.lexsort((np.abs(errors).sum(axis=0), -strength.round(2)))
    place = np.argsort(order)
    fits = {}
    for own in order:
        earlier = [each for each in clear.get(own, ()) if place[each] < place[own]]
        # Two partners of one series would otherwise get a correlation that they lack.
        others = (each for partner in earlier for each in clear.get(partner, ()))
        earlier += [each for each in others if place[each] < place[own]]
        if earlier:
            distinct = list(dict.fromkeys(earlier))
            fits[own] = _regress(errors, seen, own, partners=distinct)
    if not fits:
        return None
    return Pairs(
        columns=columns[list(fits)],
        unexplained=np.array([fit.unexplained for fit in fits.values()]),
        edges=np.cumsum([0, *(len(fit.partners) for fit in fits.values())]),
        partners=columns[np.concatenate([fit.partners for fit in fits.values()])],
        slopes=np.concatenate([fit.slopes for fit in fits.values()]),
    )


class _Fit(NamedTuple):
    partners: list[int]
    slopes: Array
    unexplained: float


def _clear_partners(
    errors: Array, seen: Array, least: float
) -> dict[int, dict[int, float]]:
    """Return each series' partners with their Fisher's z, the clearest first."""
    n_rows, n_series = errors.shape
    # No wild row, and no wild cell, must make a pair.
    lengths = np.linalg.norm(errors, axis=1, keepdims=True) + TINY
    cells = errors * np.minimum(np.median(lengths) / lengths, 1)
    cells = cells.clip(-3, 3) * np.sqrt(seen)
    cells /= np.linalg.norm(cells, axis=0) + TINY
    persistence = np.sum(cells[1:] * cells[:-1], axis=0)
    counts = seen.sum(axis=0) ** 2 / (np.sum(seen**2, axis=0) + TINY)
    # Chance takes any pair so far in about one panel of a hundred.
    critical = np.sqrt(2 * np.log(10 * n_series**2))
    floor = np.tanh(np.arctanh(least) + critical / np.sqrt(n_rows))
    # A quick look at all pairs, which allows for what gaps dilute, picks those to measure.
    share_seen = seen.sum(axis=0) / seen.max(axis=1).sum()
    rough = (cells / np.sqrt(share_seen + TINY)).astype(np.float32)
    clear = {}
    for part in block_slices(n_series, n_series):
        sizes = np.abs(rough[:, part].T @ rough)
        np.fill_diagonal(sizes[:, part], 0)
        for row in np.flatnonzero(sizes.max(axis=1) > floor):
            own = part.start + row
            others = np.flatnonzero(sizes[row] > floor)
            others = others[np.argsort(-sizes[row, others])[: 2 * _MOST_PARTNERS]]
            shared = _shared_correlations(cells, seen, own, others)
            # Persistent series agree by chance as fewer rows would (Bartlett).
            both = np.maximum(persistence[own] * persistence[others], 0)
            n_shared = np.minimum(counts[own], counts[others])
            n_free = n_shared * (1 - both) / (1 + both) - 3
            excess = np.arctanh(shared.clip(max=1 - TINY)) - np.arctanh(least)
            scores = excess * np.sqrt(n_free.clip(min=0))
            ranks = np.argsort(-scores)[: np.sum(scores > critical)]
            if len(ranks):
                clear[own] = dict(zip(others[ranks], scores[ranks], strict=True))
    return clear


def _shared_correlations(cells: Array, seen: Array, own: int, others: Array) -> Array:
    """Return their absolute values, on the rows that each pair shares."""
    products = np.abs(cells[:, own] @ cells[:, others])
    of_own = cells[:, own] ** 2 @ (seen[:, others] > 0)
    of_others = (seen[:, own] > 0) @ cells[:, others] ** 2
    return products / np.sqrt(of_own * of_others + TINY)


def _regress(errors: Array, seen: Array, own: int, partners: list[int]) -> _Fit:
    """Regress a series on its ``partners``, in the rows that it shares with the first."""
    weights = np.minimum(seen[:, own], seen[:, partners[0]])
    n_rows = weights.sum() ** 2 / (weights @ weights)
    partners = partners[: int(np.clip(n_rows / _ROWS_PER_PARTNER, 1, _MOST_PARTNERS))]
    cells = errors[:, [own, *partners]] * np.sqrt(weights)[:, None]
    cells /= np.linalg.norm(cells, axis=0) + TINY
    gram = cells.T @ cells + LEAST_VARIANCE * np.eye(cells.shape[1])
    slopes = np.linalg.solve(gram[1:, 1:], gram[0, 1:])
    left = gram[0, 0] - slopes @ gram[0, 1:]
    unexplained = left * n_rows / max(n_rows - len(partners), 1)
    return _Fit(partners, slopes, max(unexplained, LEAST_VARIANCE))
