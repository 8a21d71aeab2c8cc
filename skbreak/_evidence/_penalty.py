"""The authors' information criterion for the number of breaks."""

import numpy as np

from .._calibration import fit_autoregression, spectral_radius
from .._factors import Array
from .._statistics import as_stack, coarse_to_fine, running_moments, with_constant

# A quick look needs no more dates or breaks than these to see the main regimes.
_QUICK_DATES, _QUICK_BREAKS = 40, 12
_MOST_PRODUCTS = 2**23


def break_penalty(factors: Array, n_series: int, with_mean: bool) -> float:
    """Return ``log(min(N, T)) r^2 (1 + rho)``, counting ``r`` more for the means."""
    n_rows, size = factors.shape
    # The radius of a plain least-squares VAR is inflated by its r^2 noisy entries.
    rho = spectral_radius(fit_autoregression(factors - factors.mean(axis=0)))
    n_parameters = size**2 + size * with_mean
    return np.log(max(min(n_series, n_rows), 2)) * n_parameters * (1 + rho)


def quick_partition(
    factors: Array, min_size: int, with_mean: bool, penalty: float
) -> Array:
    """Return about the breaks that the criterion picks, as rows of ``factors``."""
    # Every few rows of a vast sample tell as much, in bounded memory.
    step = -(-factors.size * factors.shape[1] // _MOST_PRODUCTS)
    factors = factors[::step]
    min_size = max(min_size // step, min(min_size, factors.shape[1] + 2))
    stack = with_constant(as_stack(factors)) if with_mean else as_stack(factors)
    charges = penalty * np.arange(min(len(factors) // min_size, _QUICK_BREAKS + 1))
    return step * coarse_to_fine(
        running_moments(stack)[:, 0], min_size, charges, _QUICK_DATES
    )
