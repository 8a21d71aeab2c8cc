"""How much each row counts in each regime's model.

A model of the last regime alone has few rows, and a model of all rows is out of date. Weights
lie between the two: they fall by ``decay`` at each break, and by half in each ``half_life``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._costs.forward import History, best_weights, is_confirmed
from .._costs.ridge import Regression
from .._factors.moments import column_moments
from .._input.containers import read_table, row_labels
from .._input.dates.timeline import read_timeline
from .._input.targets import read_targets
from .._parameters.options import check_half_life
from .._parameters.values import is_auto, is_number

# What "auto" tries: these decays, and no half-life or these shares of the rows.
_DECAYS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.001)
_HALF_LIVES = 0.5 ** np.arange(1, 7)

# Given a weight for each row, it fits a model, and returns its errors on some other rows.
Errors = Callable[[Array, Array], Array]


class Places(NamedTuple):
    """Where a detector puts some rows."""

    distances: Array  # how many segments each is from each regime's nearest
    in_episode: Array


class Weighting(NamedTuple):
    """The checked parameters of a regime model. The first two may be ``"auto"``."""

    decay: Any
    half_life: Any
    episode_weight: float

    @classmethod
    def of(cls, decay: Any, half_life: Any, episode_weight: Any) -> "Weighting":
        if not (is_auto(decay) or (is_number(decay) and 0 <= decay <= 1)):
            raise ValueError(f"decay must be 'auto' or from 0 to 1; got {decay!r}.")
        if not (is_number(episode_weight) and 0 <= episode_weight < np.inf):
            raise ValueError(
                f"episode_weight must be a number of at least 0; got {episode_weight!r}."
            )
        half_life = check_half_life(half_life, may_be_auto=True)
        return cls(decay if is_auto(decay) else float(decay), half_life, episode_weight)

    @property
    def only_selects(self) -> bool:
        """Tell whether every weight is 0 or 1, so that any model can follow them."""
        return not self.half_life and {self.decay, self.episode_weight} <= {0, 1}

    def without_ageing(self) -> "Weighting":
        """Return it for a model that takes no weights, and so can have no half-life."""
        return self._replace(half_life=None) if is_auto(self.half_life) else self

    def chosen(
        self, places: Places, panel: Any, y: Any, weights: Array | None, errors: Errors
    ) -> "Weighting":
        """Put numbers in the place of ``"auto"``.

        A ridge regression on the detector's ``panel`` picks them, which is quick. They
        stand only if the ``errors`` of the caller's own model agree.
        """
        if "auto" not in self:
            return self
        order = np.argsort(_times(panel, len(y)))
        options = self._options(len(y))
        numbers = np.array([(d, h or np.inf) for d, h, _ in options]).T
        decay, half_life = numbers[..., None]
        distances = places.distances[order]
        of_episodes = self._of_episodes(places)
        regimes = distances.argmin(axis=1)

        def weigh(rows: Array, last: int) -> Array:
            away = distances[rows, regimes[last]]
            return decay**away * 0.5 ** ((last - rows) / half_life)

        def errors_of(option: int, start: int, stop: int) -> Array:
            shares = np.zeros(len(y))
            shares[order[:start]] = weigh(np.arange(start), start - 1)[option]
            return errors(shares * of_episodes, order[start:stop])

        targets = read_targets(y, len(y))
        counts = of_episodes * (1.0 if weights is None else weights)
        counts[np.isnan(targets).any(axis=1)] = 0
        history = History(
            data=_regression(panel, targets, order),
            counts=counts[order],
            cuts=np.flatnonzero(np.diff(regimes)) + 1,
            weigh=weigh,
        )
        best = best_weights(history)
        return options[best if best and is_confirmed(best, history, errors_of) else 0]

    def shares(self, places: Places, X: Any) -> Array:
        """Return the weights of the rows of ``X``, with a row for each regime."""
        # A frozen detector may know regimes that have no rows here.
        away = (places.distances - places.distances.min(axis=0)).T
        shares = self.decay**away * self._of_episodes(places)
        if self.half_life:
            times = _times(X, away.shape[1])
            last = np.where(away == 0, times, 0).max(axis=1, keepdims=True)
            shares *= 0.5 ** (np.abs(times - last) / self.half_life)
        return shares

    def _options(self, n_rows: int) -> list["Weighting"]:
        """Return all that it may stand for. The first has the most even weights."""
        decays = _DECAYS if is_auto(self.decay) else [self.decay]
        half_lives = [self.half_life]
        if is_auto(self.half_life):
            half_lives = [None, *np.ceil(n_rows * _HALF_LIVES).tolist()]
        return [self._replace(decay=d, half_life=h) for d in decays for h in half_lives]

    def _of_episodes(self, places: Places) -> Array:
        return np.where(places.in_episode, self.episode_weight, 1.0)


def _regression(panel: Any, targets: Array, order: Array) -> Regression:
    values = read_table(panel).values
    cells = column_moments(values).standardize(values)
    data = Regression.in_blocks(
        read=lambda rows: np.nan_to_num(cells.read(rows, slice(None))),
        shape=cells.shape,
        targets=np.nan_to_num(targets),
    )
    return Regression(data.features[order], data.targets[order])


def _times(X: Any, n_rows: int) -> Array:
    """Return each row's position in time order."""
    labels = row_labels(X)
    if labels is None or labels.nlevels > 1:
        return np.arange(n_rows)
    return np.argsort(read_timeline(labels, n_columns=0, may_repeat=True).order)
