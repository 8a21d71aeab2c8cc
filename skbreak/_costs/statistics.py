"""The paper's kind of statistics, by name.

Each is a function from the factors to its value at every candidate date, with a few facts
that the tests need, such as the rows that it takes. A new one needs such a function, and an
entry here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array, Stack, whiten
from .gaussian import likelihood_ratio_path
from .regression import regression_lm_path, regression_wald_path, whiten_regression
from .scores import n_scores
from .wald import lm_path, wald_mean_path, wald_path


@dataclass(frozen=True)
class Statistic:
    """A one-break statistic, and what the other layers must know of it."""

    name: str
    label: str
    path: Callable[..., Array]  # of a stack, and the shortest regime
    with_mean: bool = False
    # A likelihood ratio extends to several breaks; the others invert a HAC estimate.
    is_likelihood: bool = False
    is_trimmed: bool = True
    is_regression: bool = False  # of the first factor on the others
    is_by_side: bool = False  # each side of each date has its own HAC estimate
    ridge: float = 0.0

    def with_ridge(self, ridge: float) -> "Statistic":
        """Return the statistic with ``ridge`` added to each variance in its likelihood."""
        path = partial(self.path, ridge=ridge) if self.is_likelihood else self.path
        return replace(self, path=path, ridge=ridge)

    def n_free(self, n_factors: int) -> int:
        """Return the number of parameters that a break may change."""
        n_moments = n_scores(n_factors, self.with_mean)
        return n_factors - 1 if self.is_regression else n_moments

    def whiten(self, factors: Array, center: bool) -> Array:
        """Whiten the factors in a way that leaves the statistic as it is."""
        return (whiten_regression if self.is_regression else whiten)(factors, center)

    def rows_per_regime(self, n_factors: int) -> int:
        """Return the fewest rows from which a regime's covariance is estimated."""
        return n_factors + 1 + (self.with_mean and self.is_trimmed)

    def rows_needed(self, n_factors: int, min_size: int, n_breaks: int = 1) -> int:
        """Return the fewest rows on which the statistic can be computed."""
        to_invert = 0 if self.is_likelihood else 2 * self.n_free(n_factors)
        return max((n_breaks + 1) * min_size, to_invert)


def _each_draw(path: Callable[..., Array], stack: Stack, min_size: int) -> Array:
    return np.array([path(factors, min_size) for factors in stack.transpose(1, 2, 0)])


_ALL = (
    Statistic(
        name="lr",
        label="sup-LR",
        path=partial(likelihood_ratio_path, with_mean=False),
        is_likelihood=True,
    ),
    Statistic(
        name="lr_mean",
        label="sup-LR_m",
        path=partial(likelihood_ratio_path, with_mean=True),
        with_mean=True,
        is_likelihood=True,
    ),
    Statistic(
        name="wald",
        label="sup-Wald",
        path=partial(_each_draw, wald_path),
        is_by_side=True,
    ),
    Statistic(
        name="lm",
        label="sup-LM",
        path=partial(_each_draw, lm_path),
    ),
    Statistic(
        name="wald_mean",
        label="sup-Wald_m",
        path=partial(_each_draw, wald_mean_path),
        with_mean=True,
    ),
    Statistic(
        name="weighted_wald_mean",
        label="sup-WWald",
        path=partial(_each_draw, partial(wald_mean_path, weighted=True)),
        with_mean=True,
        is_trimmed=False,
    ),
    Statistic(
        name="cdg_lm",
        label="sup-LM_CDG",
        path=partial(_each_draw, regression_lm_path),
        is_regression=True,
    ),
    Statistic(
        name="cdg_wald",
        label="sup-Wald_CDG",
        path=partial(_each_draw, regression_wald_path),
        is_regression=True,
        is_by_side=True,
    ),
)
STATISTICS = {statistic.name: statistic for statistic in _ALL}
