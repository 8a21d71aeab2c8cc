"""An autoregression of order 2 for each series by itself, with time on the first axis."""

from typing import NamedTuple

import numpy as np

from ._typing import Array

# Keeps what is left of a series that its past explains exactly above rounding error.
_MOST_CORRELATION = 0.9999


class OwnPast(NamedTuple):
    """Each series' partial autocorrelations at lags 1 and 2. Any pair is stable."""

    first: Array
    second: Array

    @classmethod
    def fit(cls, series: Array, observed: Array | None = None) -> "OwnPast":
        """Fit by Burg's method. The ``series`` have 0 where they are not ``observed``."""
        forward, backward, found = series, series, []
        for _ in cls._fields:
            forward, backward = forward[1:], backward[:-1]
            if observed is not None:
                observed = observed[1:] & observed[:-1]
                forward, backward = forward * observed, backward * observed
            squares = _inner(forward, forward) + _inner(backward, backward)
            rho = (
                2 * _inner(forward, backward) / (squares + np.finfo(series.dtype).tiny)
            )
            found.append(rho.astype(float).clip(-_MOST_CORRELATION, _MOST_CORRELATION))
            if len(found) == 1:
                forward, backward = forward - rho * backward, backward - rho * forward
        return cls(*found)

    @property
    def left(self) -> Array:
        """Return the innovations' deviation, over that of the series."""
        return np.sqrt((1 - self.first**2) * (1 - self.second**2))

    @property
    def typical(self) -> "OwnPast":
        """Return the autoregression of the average series."""
        return OwnPast(*np.mean(self, axis=1))

    def remove(self, series: Array, observed: Array | None = None) -> Array:
        """Return the innovations, at the scale of the series.

        A cell is predicted from as much of its past as is there.
        """
        first, second = self
        last, scale = first * (1 - second), 1 / self.left
        now, last, older = (
            np.asarray(w * scale, series.dtype) for w in (1, last, second)
        )
        shocks = series * now
        shocks[2:] -= last * series[1:-1]
        shocks[2:] -= older * series[:-2]
        reach = slice(0, 2 if observed is None else None)
        short = (series[reach][1:] - first * series[reach][:-1]) / np.sqrt(1 - first**2)
        shocks[:1], shocks[1:2] = series[:1], short[:1]
        if observed is not None:
            np.copyto(shocks[2:], short[1:], where=~observed[:-2])
            np.copyto(shocks[1:], series[1:], where=~observed[:-1])
            shocks *= observed
        return shocks

    def restore(self, shocks: Array) -> Array:
        """Undo `remove`, in place."""
        first, second = (part.astype(shocks.dtype) for part in self)
        shocks[1] = first * shocks[0] + np.sqrt(1 - first**2) * shocks[1]
        shocks[2:] *= self.left
        last = first * (1 - second)
        for t in range(2, len(shocks)):
            shocks[t] += last * shocks[t - 1] + second * shocks[t - 2]
        return shocks


def _inner(one: Array, other: Array) -> Array:
    return np.einsum("ti,ti->i", one, other)
