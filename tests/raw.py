"""Series as users have them, each made from a stationary panel."""

import numpy as np
import pandas as pd

ROWS = np.arange(10_000)[:, None]


def dated(X, spacing="D"):
    index = pd.date_range("2001-01-01", periods=len(X), freq=spacing)
    return pd.DataFrame(X, index, dtype=float).add_prefix("s")


def spread(X, low, high):
    return np.linspace(low, high, X.shape[1])


def levels(X):
    return dated(np.cumsum(X + 0.2, axis=0))


def prices(X):
    return dated(spread(X, 5, 500) * np.exp(np.cumsum(X / 100, axis=0)))


def trend(X):
    return dated(X + spread(X, -5, 15) * ROWS[: len(X)] / 400)


def growth(X):
    return dated(100 * np.exp(X / 40 + spread(X, 0.5, 2) * ROWS[: len(X)] / 400))


def weekly(X):
    return dated(X + spread(X, 3, 10) * (ROWS[: len(X)] % 7 >= 5))


def yearly(X):
    return dated(
        X + 4 * np.sin(2 * np.pi * ROWS[: len(X)] / 52.18 + spread(X, 0, 1)), "W"
    )


def averaged(X):
    return dated(X).rolling(7).mean()


def coded(X):
    is_gap = (ROWS[: len(X)] % 200 < 40) & (np.arange(X.shape[1]) % 3 == 0)
    return dated(np.where(is_gap, -999, X))


# Each form, and the steps that it needs.
FORMS = {
    levels: ["difference"],
    prices: ["log", "difference"],
    trend: ["trend"],
    growth: ["log", "trend"],
    weekly: ["cycles"],
    yearly: ["cycles"],
    averaged: ["average"],
    coded: ["gaps"],
}


def steps_taken(preparer):
    is_taken = preparer.steps_.astype(bool).any()
    return is_taken.index[is_taken].tolist()
