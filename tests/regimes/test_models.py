"""Each regime's own model, and the scorer that rests on it."""

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.metrics import regime_log_likelihood


def test_regime_loadings_are_each_regimes_own_in_the_inputs_units(panel):
    X = panel * np.logspace(-3, 3, 40)
    detector = FactorLoadingBreakDetector().fit(X)
    for loadings, rows in zip(detector.regime_loadings_, np.split(X, 2), strict=True):
        values, vectors = np.linalg.eigh(np.corrcoef(rows.T))
        expected = (vectors * values**0.5)[:, ::-1] * rows.std(axis=0)[:, None]
        assert_allclose(
            np.abs(loadings), np.abs(expected[:, : loadings.shape[1]]), rtol=1e-5
        )


def test_a_series_that_a_regime_lacks_borrows_its_loadings(panel):
    panel[:62, 0] = np.nan
    detector = FactorLoadingBreakDetector(assign="likelihood", n_breaks=1).fit(panel)
    assert np.isfinite(np.hstack(detector.regime_loadings_)).all()
    assert np.mean(detector.predict(panel) == detector.labels_) > 0.9


def densities(detector, rows, n_factors=None):
    """Return SciPy's Student's t for each row and regime."""
    table = []
    for regime in detector._regimes():
        model = regime.model(n_factors or regime.n_factors, detector._model())
        covariance = model.loadings @ model.loadings.T + np.diag(model.noise_variance)
        for row in rows:
            seen = ~np.isnan(row)
            shape = covariance[np.ix_(seen, seen)] * (8 - 2) / 8
            table.append(
                stats.multivariate_t(model.mean[seen], shape, 8).logpdf(row[seen])
            )
    return np.reshape(table, (-1, len(rows))).T


def test_probabilities_and_scores_are_students_t(frame):
    detector = FactorLoadingBreakDetector(assign="likelihood").fit(frame[15:])
    new, weights = frame[::15] + 0.3, np.array([45, 60]) / 105
    new.iloc[2, :10] = np.nan
    joint = densities(detector, new.to_numpy()) + np.log(weights)
    assert_allclose(detector.predict_proba(new), special.softmax(joint, axis=1))
    each = densities(detector, new.to_numpy(), detector.n_factors_)
    by_date = each[np.arange(8), np.repeat([0, 1], 4)].mean()
    assert regime_log_likelihood(detector, new) == pytest.approx(by_date)
    mixed = special.logsumexp(each, axis=1, b=weights).mean()
    undated = new.reset_index(drop=True)
    assert regime_log_likelihood(detector, undated) == pytest.approx(mixed)


def test_a_long_regimes_model_is_the_true_one():
    factors, loadings, noise = panels.parts(0, T=4000, N=30)
    detector = FactorLoadingBreakDetector(n_breaks=0, n_draws=1)
    (found,) = detector.fit(factors @ loadings + noise).regime_loadings_
    assert linalg.subspace_angles(found, loadings.T).max() < 0.12


def test_likelihood_tells_regimes_apart_after_a_weak_shift():
    is_new, shares = np.arange(450) % 3 == 0, []
    for seed in range(5):
        X = panels.shifted(seed, 225, 0.2, T=450, N=100, r=3)
        detector = FactorLoadingBreakDetector(
            assign="likelihood", n_breaks=1, n_draws=19
        )
        found = detector.fit(X[~is_new]).predict(X[is_new])
        shares.append(np.mean(found == np.repeat([0, 1], 75)))
    assert np.mean(shares) > 0.82


@pytest.mark.slow
def test_a_joint_grid_finds_a_late_break_and_the_factors_within_regimes():
    months = pd.period_range("2000-01", periods=300, freq="M")
    search = GridSearchCV(
        FactorLoadingBreakDetector(n_draws=99),
        {"n_factors": [1, 2, 6], "trim": [0.3, 0.05]},
        scoring=regime_log_likelihood,
        cv=KFold(3, shuffle=True, random_state=0),
    ).fit(pd.DataFrame(panels.shifted(0, 273, T=300), months))
    assert search.best_params_ == {"n_factors": 2, "trim": 0.05}
    assert panels.is_near(search.best_estimator_.breakpoints_, [273])


def test_the_scorer_takes_a_pipeline_that_ends_in_a_detector(frame):
    steps = (
        StandardScaler().set_output(transform="pandas"),
        FactorLoadingBreakDetector(),
    )
    piped = regime_log_likelihood(make_pipeline(*steps).fit(frame), frame)
    alone = regime_log_likelihood(FactorLoadingBreakDetector().fit(frame), frame)
    assert piped == pytest.approx(alone + np.log(frame.std(ddof=0)).sum())
    with pytest.raises(TypeError, match="got PCAFactorExtractor"):
        regime_log_likelihood(PCAFactorExtractor().fit(frame), frame)
