import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, _arrays, break_test
from skbreak._factors import components, panel
from skbreak.datasets import make_factor_panel


@pytest.mark.parametrize(
    "shape", [(200, 30), (30, 200), (450, 420), (1100, 1050), (1050, 1100)]
)
def test_every_solver_agrees_with_scikit_learn(shape):
    X, _ = make_factor_panel(*shape, 3, kind="none", random_state=0)
    extractor = PCAFactorExtractor(4).fit(X)  # the fourth component is noise
    pca = PCA(4, svd_solver="full").fit(scale(X))
    assert_allclose(extractor.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(extractor.eigenvalues_, pca.singular_values_**2 / len(X))
    assert_allclose(extractor.transform(X), scale(pca.transform(scale(X))), atol=1e-5)


@pytest.mark.parametrize("criterion", ["ic_p1", "pc_p2", "er", "ed"])
def test_the_truncated_solver_picks_the_same_number(criterion):
    X, _ = make_factor_panel(1100, 1050, 2, random_state=1)
    assert PCAFactorExtractor(criterion).fit(X).n_factors_ == 4


def test_the_truncated_solver_copes_with_exact_low_rank():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1100, 3)) @ rng.standard_normal((3, 1050))
    extractor = PCAFactorExtractor().fit(X)
    assert extractor.n_factors_ == 3
    assert_allclose(extractor.inverse_transform(extractor.transform(X)), X, atol=1e-8)


def test_tied_eigenvalues_all_come_back():
    values, vectors = components._leading_eigenpairs(np.eye(450), 8)
    assert_allclose(values, np.ones(8))
    assert_allclose(vectors.T @ vectors, np.eye(8), atol=1e-12)


@pytest.mark.parametrize("shape", [(150, 40), (40, 150)])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_reading_in_blocks_changes_nothing(shape, has_gaps, monkeypatch):
    X, _ = make_factor_panel(*shape, 2, kind="none", random_state=0)
    if has_gaps:
        X[:20, :5] = X[30] = np.nan
    whole = PCAFactorExtractor().fit(X)
    expected = whole.transform(X), whole.score(X)
    monkeypatch.setattr(_arrays, "_BLOCK_VALUES", 500)
    monkeypatch.setattr(panel, "_KEPT_VALUES", 0)
    blocked = PCAFactorExtractor().fit(X)
    assert_allclose(blocked.transform(X), expected[0], atol=1e-8)
    assert_allclose(blocked.score(X), expected[1])


@pytest.mark.slow
@pytest.mark.parametrize("dtype, size", [(np.float32, 15), (np.int32, 50)])
def test_a_memmap_is_never_loaded_whole(tmp_path, dtype, size, monkeypatch):
    # Under lower limits, a smaller panel counts as too large to keep.
    for module, limit in ((_arrays, "_BLOCK_VALUES"), (panel, "_KEPT_VALUES")):
        monkeypatch.setattr(module, limit, getattr(module, limit) // (200 // size))
    X = np.memmap(tmp_path / "panel", dtype, "w+", shape=(400, 1000 * size))
    X[:] = np.tile(100 * make_factor_panel(400, 1000, random_state=0)[0], size)
    tracemalloc.start()
    if dtype is np.float32:
        found = break_test(X, n_draws=99, statistic="lr").breakpoints
    else:
        found = FactorLoadingBreakDetector(n_draws=99, max_breaks=1).fit(X).breakpoints_
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.tolist() == [200]
    assert peak < X.nbytes
