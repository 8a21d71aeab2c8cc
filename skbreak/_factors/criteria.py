"""The number of factors, from the eigenvalues of the panel.

A factor's eigenvalue grows with the number of series, and those of noise do not. Each
criterion draws the line between the two in its own way. A new one needs a function, and an
entry in `CRITERIA`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .components import Spectrum

# Onatski's estimator reads this many eigenvalues beyond the largest candidate.
EXTRA_EIGENVALUES = 5
# In real panels, changes show in the next two components; further ones add only noise.
MOST_WEAK = 2

# Bai and Ng's penalties for each of k factors, with t rows of n series.
_PENALTIES: dict[str, Callable[[Array, int, int], Array | float]] = {
    "p1": lambda k, t, n: (n + t) / (n * t) * np.log(n * t / (n + t)),
    "p2": lambda k, t, n: (n + t) / (n * t) * np.log(min(n, t)),
    "p3": lambda k, t, n: np.log(min(n, t)) / min(n, t),
    "aic3": lambda k, t, n: 2 * (n + t - k) / (n * t),
    "bic3": lambda k, t, n: (n + t - k) * np.log(n * t) / (n * t),
}


def candidate_limit(max_factors: int, shape: tuple[int, int]) -> int:
    """Return the most factors to consider.

    Every criterion judges factors against the noise left over, so at least half
    of the smaller side of the panel must be left.
    """
    return min(max_factors, min(shape) // 2)


def choose_n_factors(spectrum: Spectrum, criterion: str, max_factors: int) -> int:
    """Apply a criterion, which may find no factor."""
    limit = candidate_limit(max_factors, spectrum.shape)
    if limit == 0:
        return 0
    if spectrum.rank <= limit:
        return spectrum.rank  # no noise is left to compare with
    return CRITERIA[criterion](spectrum, limit)


def noise_edge(variance: Any, n_rows: int, n_columns: int, margin: float = 1.3) -> Any:
    """Return the largest eigenvalue that noise of this mean variance may give.

    It is Marchenko and Pastur's, with a ``margin`` for variances that differ among series.
    """
    return margin * variance * (1 + np.sqrt(n_columns / n_rows)) ** 2


def count_weak_factors(spectrum: Spectrum, n_factors: int) -> int:
    """Count the components after ``n_factors`` that still stand out from the noise."""
    n_rows, n_columns = spectrum.shape
    left = spectrum.total - spectrum.eigenvalues[:n_factors].sum()
    edge = noise_edge(left / max(n_columns - n_factors, 1), n_rows, n_columns)
    wanted = min(n_factors + MOST_WEAK, spectrum.rank - 1)
    last = candidate_limit(wanted, spectrum.shape)
    return int(np.sum(spectrum.eigenvalues[n_factors:last] > edge))


def count_strong_factors(
    spectrum: Spectrum, dependence: float = 1.0, fewest: int = 1
) -> int:
    """Count the components that explain more than any one series' noise can.

    Their eigenvalue in the population exceeds ``1 + sqrt(N / T)`` (after Fan, Guo and Zheng,
    2022). Unlike a criterion, that holds however uneven the noise of a few series is.
    Smooth noise passes for factors, unless ``dependence`` rows of it count as one.
    """
    n_rows, n_series = spectrum.shape
    # The bound is on correlations, or a series in large units would hide the factors.
    of_correlations = spectrum.standardized() if spectrum.standardized else spectrum
    sizes = of_correlations.eigenvalues * n_series / of_correlations.total
    ratio = n_series * dependence / n_rows
    n_left = np.maximum(n_series - 1 - np.arange(len(sizes)), 1)
    noise = (n_series - sizes.cumsum()).clip(0) / n_left
    least = 1 + np.sqrt(ratio)
    # What a sample shows of such an eigenvalue, beside that much noise.
    limits = least * (1 + ratio * noise / (least - noise))
    return max(int(np.append(sizes > limits, False).argmin()), fewest)


def count_strictly(spectrum: Spectrum, max_factors: int) -> int:
    """Count the factors in a way that suits few rows and few series, as 1 at least."""
    most = min(max_factors, len(spectrum.eigenvalues))
    n_found = max(choose_n_factors(spectrum, "ic_p2", most), 1)
    return min(n_found, count_strong_factors(spectrum))


def count_clear_factors(spectrum: Spectrum, n_factors: int) -> int:
    """Count these factors up to the first that noise alone could have given, as 1 at least.

    In a short regime of a narrow panel, a criterion can run on to its cap.
    """
    sizes = spectrum.eigenvalues[:n_factors]
    n_rows, n_series = spectrum.shape
    n_left = (n_series - 1 - np.arange(len(sizes))).clip(1)
    left = (spectrum.total - sizes.cumsum()) / n_left
    is_strong = sizes > noise_edge(left, n_rows, n_series)
    return max(int(np.append(is_strong, False).argmin()), 1)


def _residual_variances(spectrum: Spectrum, limit: int) -> Array:
    """Return ``N V(k)`` for ``k`` in ``0..limit``."""
    explained = np.append(0.0, np.cumsum(spectrum.eigenvalues[:limit]))
    return np.maximum(spectrum.total - explained, 1e-15 * spectrum.total)


def _log_criterion(penalty: str, spectrum: Spectrum, limit: int) -> int:
    k = np.arange(limit + 1)
    fit = np.log(_residual_variances(spectrum, limit))
    return int(np.argmin(fit + k * _PENALTIES[penalty](k, *spectrum.shape)))


def _level_criterion(penalty: str, spectrum: Spectrum, limit: int) -> int:
    k = np.arange(limit + 1)
    fit = _residual_variances(spectrum, limit)
    return int(np.argmin(fit + fit[-1] * k * _PENALTIES[penalty](k, *spectrum.shape)))


def _automatic(spectrum: Spectrum, limit: int) -> int:
    """Go by Bai and Ng's first criterion, unless it runs to its cap, as in narrow panels."""
    n_found = _log_criterion("p1", spectrum, limit)
    if n_found < limit:
        return n_found
    return min(count_strong_factors(spectrum, fewest=0), limit)


def _with_mock(spectrum: Spectrum, limit: int) -> Array:
    """Put Ahn and Horenstein's mock eigenvalue first, so that 0 can be chosen."""
    mock = spectrum.total / np.log(min(spectrum.shape))
    return np.append(mock, spectrum.eigenvalues[: limit + 1])


def _eigenvalue_ratio(spectrum: Spectrum, limit: int) -> int:
    values = _with_mock(spectrum, limit)
    return int(np.argmax(values[:-1] / values[1:]))


def _growth_ratio(spectrum: Spectrum, limit: int) -> int:
    left = _residual_variances(spectrum, limit + 1)
    growth = np.log1p(_with_mock(spectrum, limit) / left)
    return int(np.argmax(growth[:-1] / growth[1:]))


def _edge_distribution(spectrum: Spectrum, limit: int) -> int:
    """Find the last gap wider than the spacing at the noise's edge (Onatski 2010)."""
    values = spectrum.eigenvalues
    gaps = values[:limit] - values[1 : limit + 1]
    count = limit
    for _ in range(20):  # the iteration can cycle
        edge = values[count : count + EXTRA_EIGENVALUES]
        if len(edge) < 2:
            break
        slope = np.polyfit((count + np.arange(len(edge))) ** (2 / 3), edge, 1)[0]
        wide = np.flatnonzero(gaps >= 2 * abs(slope))
        previous = count
        count = int(wide.max(initial=-1)) + 1
        if count == previous:
            break
    return count


CRITERIA: dict[str, Callable[[Spectrum, int], int]] = {
    "auto": _automatic,
    "ic_p1": partial(_log_criterion, "p1"),
    "ic_p2": partial(_log_criterion, "p2"),
    "ic_p3": partial(_log_criterion, "p3"),
    "pc_p1": partial(_level_criterion, "p1"),
    "pc_p2": partial(_level_criterion, "p2"),
    "pc_p3": partial(_level_criterion, "p3"),
    "aic3": partial(_level_criterion, "aic3"),
    "bic3": partial(_level_criterion, "bic3"),
    "er": _eigenvalue_ratio,
    "gr": _growth_ratio,
    "ed": _edge_distribution,
}
