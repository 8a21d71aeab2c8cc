import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.datasets import make_factor_panel

QUICK = {"statistic": "lr", "calibration": "asymptotic", "n_draws": 199}


def density(model, row, mean, covariance):
    seen, L = ~np.isnan(row), model.loadings_ * model.scale_[:, None]
    full = L @ covariance @ L.T + np.diag(model.noise_variance_ * model.scale_**2)
    law = stats.multivariate_normal(
        (model.mean_ + L @ mean)[seen], full[np.ix_(seen, seen)]
    )
    return law.pdf(row[seen])


@pytest.fixture
def new_rows(panel):
    rows = panel[::15] + 0.3
    rows[2, :10] = rows[5, 7] = np.nan
    return rows


def test_extractor_scores_are_gaussian_densities(panel, new_rows):
    extractor = PCAFactorExtractor(3).fit(panel)
    expected = np.log(
        [density(extractor, row, np.zeros(3), np.eye(3)) for row in new_rows]
    )
    assert_allclose(extractor.score_samples(new_rows), expected)
    assert extractor.score(new_rows) == pytest.approx(expected.mean())


@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
def test_detector_score_is_that_of_the_mixture(panel, new_rows, statistic):
    X = panel[15:]
    detector = FactorLoadingBreakDetector(statistic=statistic).fit(X)
    joint = []
    for G in np.split(detector.factors_, detector.breakpoints_):
        mean = G.mean(axis=0) * (statistic == "lr_mean")
        covariance = (G - mean).T @ (G - mean) / len(G)
        joint.append(
            [len(G) / len(X) * density(detector, x, mean, covariance) for x in new_rows]
        )
    joint = np.transpose(joint)
    baseline = np.nansum(
        stats.norm(X.mean(axis=0), X.std(axis=0)).logpdf(new_rows), axis=1
    )
    assert detector.score(new_rows) == pytest.approx(
        np.mean(np.log(joint.sum(1)) - baseline)
    )


def test_on_factors_the_score_is_the_gain_less_a_charge_for_each_break(panel):
    G = PCAFactorExtractor(4).fit_transform(panel)
    mixture = sum(
        stats.multivariate_normal(cov=g.T @ g / 60).pdf(G) / 2 for g in (G[:60], G[60:])
    )
    gain = np.mean(np.log(mixture) - stats.norm.logpdf(G).sum(axis=1))
    score = FactorLoadingBreakDetector(n_breaks=1).fit(G).score(G)
    assert score == pytest.approx(gain - 5 * np.log(120) / 120, abs=1e-6)


def picks(estimator, grid, **design):
    panels = (
        make_factor_panel(300, 60, 2, **design, random_state=s)[0] for s in range(4)
    )
    return [
        next(iter(GridSearchCV(estimator, grid, cv=3).fit(X).best_params_.values()))
        for X in panels
    ]


@pytest.mark.parametrize("kind, expected", [("shift", 4), ("none", 2)])
@pytest.mark.slow
def test_a_grid_search_finds_the_pseudo_factors(kind, expected):
    detector = FactorLoadingBreakDetector(**QUICK)
    assert picks(detector, {"n_factors": range(1, 7)}, kind=kind).count(expected) >= 3


@pytest.mark.slow
def test_a_grid_search_over_a_pipeline_finds_the_pseudo_factors():
    pipeline = make_pipeline(PCAFactorExtractor(), FactorLoadingBreakDetector(**QUICK))
    assert picks(pipeline, {"pcafactorextractor__n_factors": range(1, 7)}).count(4) >= 3


@pytest.mark.slow
def test_a_grid_search_finds_the_trim_that_reaches_the_break():
    detector = FactorLoadingBreakDetector(4, n_draws=99)
    assert (
        picks(detector, {"trim": [0.3, 0.15, 0.05]}, breakpoints=[273]).count(0.05) >= 3
    )


@pytest.mark.slow
def test_shuffled_folds_find_a_late_break_with_the_factors_unknown():
    grid = {"n_factors": [2, 4], "trim": [0.15, 0.05]}
    folds = KFold(shuffle=True, random_state=0)
    search = GridSearchCV(FactorLoadingBreakDetector(n_draws=99), grid, cv=folds)
    X, _ = make_factor_panel(300, 60, 2, breakpoints=[273], random_state=0)
    assert search.fit(X).best_params_ == {"n_factors": 4, "trim": 0.05}
    assert search.best_estimator_.breakpoints_ == pytest.approx([273], abs=2)


@pytest.mark.filterwarnings("ignore:X has too few rows")
def test_short_training_folds_get_a_score(panel):
    detector = FactorLoadingBreakDetector(7, n_draws=99)
    assert np.isfinite(cross_val_score(detector, panel, cv=TimeSeriesSplit(10))).all()


def test_scores_compare_whichever_rows_are_set_aside():
    X = panels.stable(0, 300, 30)
    X[100:120] *= 5
    scores, densities = [], []
    for exclude in None, [(100, 119)]:
        found = FactorLoadingBreakDetector(2, n_breaks=0, exclude=exclude).fit(X[:200])
        kept = np.delete(X[:200], range(100, 120) if exclude else [], axis=0)
        scores.append(found.score(X[200:]))
        densities.append(PCAFactorExtractor(2).fit(kept).score(X[200:]))
    assert np.diff(scores) == pytest.approx(np.diff(densities))
