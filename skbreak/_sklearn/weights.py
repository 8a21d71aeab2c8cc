"""How much each row counts in each regime's model."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._input.containers import row_labels
from .._input.labels import is_timed, read_labels
from .._input.options import check_half_life
from .._input.parameters import is_number


class Places(NamedTuple):
    """Where a detector puts some rows."""

    distances: Array  # how many segments each is from each regime's nearest
    in_episode: Array


class Weighting(NamedTuple):
    """The checked parameters of a regime model."""

    decay: float
    half_life: float | None
    episode_weight: float

    @classmethod
    def of(cls, decay: Any, half_life: Any, episode_weight: Any) -> "Weighting":
        if not (is_number(decay) and 0 <= decay <= 1):
            raise ValueError(f"decay must be a number from 0 to 1; got {decay!r}.")
        if not (is_number(episode_weight) and 0 <= episode_weight < np.inf):
            raise ValueError(
                f"episode_weight must be a number of at least 0; got {episode_weight!r}."
            )
        return cls(float(decay), check_half_life(half_life), float(episode_weight))

    @property
    def only_selects(self) -> bool:
        """Tell whether every weight is 0 or 1, so that any model can follow them."""
        return not self.half_life and {self.decay, self.episode_weight} <= {0, 1}

    def shares(self, places: Places, X: Any) -> Array:
        """Return the weights of the rows of ``X``, with a row for each regime."""
        # A frozen detector may know regimes that have no rows here.
        away = (places.distances - places.distances.min(axis=0)).T
        shares = self.decay**away * np.where(places.in_episode, self.episode_weight, 1)
        if self.half_life:
            times = _times(X, away.shape[1])
            last = np.where(away == 0, times, 0).max(axis=1, keepdims=True)
            shares *= 0.5 ** (np.abs(times - last) / self.half_life)
        return shares


def _times(X: Any, n_rows: int) -> Array:
    """Return each row's position in time order."""
    labels = row_labels(X)
    if labels is not None and is_timed(times := read_labels(labels)[0]):
        return np.argsort(times.argsort(kind="stable"))
    return np.arange(n_rows)
