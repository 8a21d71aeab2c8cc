import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbreak import PCAFactorExtractor


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("standardize", [True, False])
def test_factors_are_the_papers_principal_components(panel, center, standardize):
    X = 3 * panel + 1
    extractor = PCAFactorExtractor(3, center=center, standardize=standardize)
    G = extractor.fit_transform(X)
    assert_allclose(
        np.abs(G), np.abs(literal.factors(X, 3, center, standardize)), atol=1e-9
    )
    assert_allclose(G.T @ G / len(G), np.eye(3), atol=1e-12)
    L = extractor.loadings_
    assert_allclose(L.T @ L, np.diag(extractor.eigenvalues_), atol=1e-9)
    residuals = (X - extractor.inverse_transform(G)) / extractor.scale_
    assert_allclose(extractor.noise_variance_, np.mean(residuals**2, axis=0))


def test_signs_do_not_depend_on_the_order_of_rows_or_columns(panel):
    G = PCAFactorExtractor(4).fit_transform(panel)
    assert_allclose(
        PCAFactorExtractor(4).fit_transform(panel[::-1, ::-1]), G[::-1], atol=1e-9
    )


def test_more_factors_than_the_rank_are_cut_with_a_warning(panel):
    with pytest.warns(
        UserWarning, match="n_factors=5 exceeds the rank.*only 3"
    ) as caught:
        assert PCAFactorExtractor(5).fit_transform(panel[:, :3]).shape == (120, 3)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_losing_the_dates_of_unsorted_rows_is_pointed_out(frame):
    with pytest.warns(UserWarning, match="not oldest first"):
        values = PCAFactorExtractor().fit_transform(frame[::-1])
    dated = (
        PCAFactorExtractor().set_output(transform="pandas").fit_transform(frame[::-1])
    )
    assert_allclose(dated, values)


@pytest.mark.parametrize("share", [0, 0.2])
def test_transform_of_the_fitted_rows_equals_fit_transform(panel, share):
    panel[np.random.default_rng(0).random(panel.shape) < share] = np.nan
    extractor = PCAFactorExtractor()
    assert_allclose(
        extractor.fit_transform(panel), extractor.transform(panel), atol=1e-12
    )


def test_inverse_transform_wants_factors(panel):
    with pytest.raises(ValueError, match="each of the 2 factors; got 40"):
        PCAFactorExtractor(2).fit(panel).inverse_transform(panel)
