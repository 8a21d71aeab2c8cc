import numpy as np
import panels
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    break_test,
    select_n_factors,
)
from skbreak.datasets import make_factor_panel


def with_gaps(X, pattern, seed=0):
    X = X.copy()
    if pattern == "random":
        X[np.random.default_rng(seed).random(X.shape) < 0.1] = np.nan
    else:
        X[: len(X) // 3, : X.shape[1] // 5] = np.nan
    return X


@pytest.mark.parametrize("pattern", ["random", "late"])
def test_em_recovers_the_cells_of_a_noiseless_panel(pattern):
    rng = np.random.default_rng(0)
    X = 5 + rng.standard_normal((90, 2)) @ rng.standard_normal((2, 30))
    extractor = PCAFactorExtractor(2)
    factors = extractor.fit_transform(with_gaps(X, pattern))
    assert_allclose(extractor.inverse_transform(factors), X, atol=2e-3)


def test_factors_are_least_squares_on_the_observed_cells(panel):
    X = with_gaps(panel, "random")
    X[7, 2:] = np.nan  # fewer cells than factors
    extractor = PCAFactorExtractor(3).fit(X)
    G, Z = extractor.transform(X), (X - extractor.mean_) / extractor.scale_
    assert_allclose(G.T @ G / len(G), np.eye(3), atol=1e-9)
    for t in range(len(X)):
        seen = ~np.isnan(X[t])
        fitted = np.linalg.lstsq(extractor.loadings_[seen], Z[t, seen], rcond=None)[0]
        assert_allclose(
            *(extractor.loadings_[seen] @ g for g in (G[t], fitted)), atol=1e-9
        )


@pytest.mark.filterwarnings("ignore:200 column")
def test_a_block_of_gaps_is_not_taken_for_factors():
    X, _ = make_factor_panel(600, 400, 2, kind="none", random_state=0)
    X[:300, :200] = np.nan
    assert select_n_factors(np.nan_to_num(X)) > 2
    assert select_n_factors(X) == 2


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["late", "random"])
def test_gaps_cause_few_false_alarms_and_hide_no_break(pattern):
    def draw(kind, n_runs):
        for seed in range(n_runs):
            X, _ = make_factor_panel(150, 80, 2, kind=kind, random_state=seed)
            yield with_gaps(X, pattern, seed)

    assert sum(panels.pvalue(X, n_draws=19) <= 0.05 for X in draw("none", 100)) <= 10
    dates = [
        break_test(X, n_draws=1, statistic="lr").breakpoints[0]
        for X in draw("shift", 20)
    ]
    assert sum(abs(date - 75) <= 2 for date in dates) >= 17


def test_empty_rows_are_left_out_and_still_labelled(panel):
    X = np.insert(panel, [0, 30, 60, 120], np.nan, axis=0)
    clean = FactorLoadingBreakDetector().fit(panel)
    alone = FactorLoadingBreakDetector().fit(X)
    piped = make_pipeline(PCAFactorExtractor(), FactorLoadingBreakDetector()).fit(X)
    for model, detector in ((alone, alone), (piped, piped[-1])):
        assert detector.statistic_ == pytest.approx(clean.statistic_)
        assert detector.breakpoints_.tolist() == [63]
        assert model.predict(X).tolist() == [0] * 63 + [1] * 61
    assert alone.score(X) == pytest.approx(clean.score(panel))


@pytest.mark.parametrize("value, reason", [(np.nan, "empty"), (0.1, "constant")])
def test_useless_columns_are_left_out_by_name(frame, value, reason):
    with pytest.warns(UserWarning, match=f"{reason}: 'extra'"):
        extractor = PCAFactorExtractor().fit(frame.assign(extra=value))
    expected = PCAFactorExtractor().fit_transform(frame)
    assert_allclose(extractor.transform(frame.assign(extra=7.0)), expected, atol=1e-10)
    assert not extractor.loadings_[-1].any()


def test_three_series_drop_a_few_gappy_rows_but_fill_many(panel):
    X = panel[:, :3].copy()
    X[5, 0] = np.nan
    with pytest.warns(UserWarning, match="Left out 1 row"):
        detector = FactorLoadingBreakDetector().fit(X)
    assert detector.statistic_ == pytest.approx(
        break_test(np.delete(X, 5, 0)).statistic
    )
    assert detector.predict(X[5:6]).tolist() == [0]
    X[:40, 0] = np.nan
    assert not np.isnan(FactorLoadingBreakDetector().fit(X).factors_).any()
