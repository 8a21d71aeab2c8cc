"""The break dates that skbreak finds by default, and those that ruptures finds."""

import warnings

import numpy as np

from skbreak import FactorLoadingBreakDetector

# The shortest regime of the default detector.
SHORTEST = 8


def skbreak_dates(X: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return FactorLoadingBreakDetector().fit(X).breakpoints_


def ruptures_dates(X: np.ndarray) -> np.ndarray:
    """Use a Gaussian kernel with the median bandwidth, and a penalty of log T."""
    import ruptures

    Z = (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    search = ruptures.KernelCPD("rbf", min_size=SHORTEST).fit(Z)
    return np.array(search.predict(pen=np.log(len(X)))[:-1])
