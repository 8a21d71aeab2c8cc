"""People share pickles, so one holds no more of their values than the manual says."""

import pickle

import numpy as np
import pytest
from releases import store

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import make_factor_panel


def columns_by_row(value, n_rows):
    """Yield every array of floats in a state that has an entry for each row."""
    if isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from columns_by_row(part, n_rows)
    elif getattr(value, "dtype", None) == "f8" and value.shape[:1] == (n_rows,):
        yield value.reshape(n_rows, -1)


def directions_hidden(detector, X):
    """Count those of the panel that no regression on the stored arrays gives back."""
    stored = np.hstack(
        [np.ones((len(X), 1)), *columns_by_row(detector.__getstate__(), len(X))]
    )
    left = X - stored @ np.linalg.lstsq(stored, X, rcond=None)[0]
    return np.linalg.matrix_rank(left, tol=1e-6)


@pytest.mark.parametrize(
    "n_series, n_factors, n_hidden", [(3, 2, 1), (6, 2, 2), (12, 4, 4), (40, 4, 28)]
)
def test_a_pickle_does_not_give_the_panel_back(n_series, n_factors, n_hidden):
    X, _ = make_factor_panel(200, n_series, 2, magnitude=4, random_state=0)
    detector = FactorLoadingBreakDetector(n_factors, n_breaks=1, n_draws=19).fit(X)
    assert directions_hidden(detector, X) == n_hidden
    stored = pickle.dumps(detector)
    assert not any(cell.tobytes() in stored for cell in X.ravel())
    assert detector.predict(X[::-1]).tolist() == detector.labels_[::-1].tolist()


@pytest.mark.parametrize("n_factors", [1, 2, "passthrough"])
def test_rounded_rows_of_a_narrow_panel_are_still_recognised(n_factors):
    X, _ = make_factor_panel(200, 6, 2, magnitude=4, random_state=1)
    detector = FactorLoadingBreakDetector(n_factors, n_breaks=1, n_draws=19).fit(X)
    assert (
        detector.predict(X[::-1].round(3)).tolist() == detector.labels_[::-1].tolist()
    )


def test_an_old_pickle_sheds_its_copy_when_it_is_opened():
    detector, X, _ = store.load(5)["six series"]
    assert directions_hidden(detector, X.to_numpy()) == 2
    stored = pickle.dumps(detector)
    assert not any(cell.tobytes() in stored for cell in X.to_numpy().ravel())
