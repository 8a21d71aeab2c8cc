import pickle

import joblib
import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import roc_auc_score

from skbreak import FactorBreakMonitor, PCAFactorExtractor
from skbreak.datasets import load_us_macro

MONTHS = pd.period_range("2000-01", periods=260, freq="M")


def watch(X, n_training=200, **options):
    monitor = FactorBreakMonitor(**{"n_draws": 499, "horizon": 60} | options)
    return monitor.fit(X[:n_training]).update(X[n_training:])


@pytest.fixture
def stream():
    """A dated panel with gaps, whose loadings shift in row 220."""
    return pd.DataFrame(panels.with_gaps(panels.shifted(0, 220, T=260)), MONTHS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The training itself")
def test_false_alarms_are_near_alpha():
    options = {"alpha": 0.2, "n_draws": 249}
    alarms = [watch(panels.stable(s, 260, 30), **options).cause_ for s in range(35)]
    assert 0.04 < np.mean([cause is not None for cause in alarms]) < 0.36


@pytest.mark.parametrize(
    "draw, cause",
    [
        (lambda seed: panels.shifted(seed, 210, 0.3, T=260, N=100), "loadings"),
        (lambda seed: panels.shifted(seed, 210, 2, T=260), "loadings"),
        (lambda seed: panels.scaled(seed, 210, factors=2, T=260), "factors"),
        (lambda seed: panels.scaled(seed, 210, noise=2, T=260), "noise"),
    ],
)
def test_each_change_is_soon_seen_and_named(draw, cause):
    monitors = [watch(draw(seed)[:225]) for seed in range(5)]
    assert 210 <= np.median([m.alarm_ or 260 for m in monitors]) <= 220
    assert np.median([m.break_date_ or 260 for m in monitors]) == pytest.approx(
        210, abs=3
    )
    assert sum(m.cause_ == cause for m in monitors) >= 3


def test_contributions_rank_the_series_that_moved():
    shares = watch(panels.shifted(0, 210, share=0.2, T=240, N=100)).contributions()
    assert shares.sum() == pytest.approx(1)
    assert roc_auc_score(np.arange(100) < 20, shares) > 0.8


def test_rows_one_at_a_time_in_a_batch_or_across_a_pickle(stream):
    batch, single = watch(stream), watch(stream[:201])
    for row in range(201, 260):
        single = pickle.loads(pickle.dumps(single.update(stream.iloc[row])))
    assert_frame_equal(single.history_, batch.history_, check_freq=False)
    assert single.summary() == batch.summary()
    assert_allclose(single.contributions(), batch.contributions())
    assert batch.alarm_ == (batch.history_.max(axis=1) > 1).idxmax()
    assert MONTHS[220] <= batch.alarm_ <= MONTHS[226]


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda X: X[209:215], "rows up to 2017-06 have been seen"),
        (lambda X: X.iloc[[211, 211]], "repeats"),
        (lambda X: X[210:215].reset_index(drop=True), "no labels like"),
        (lambda X: X[210:215].fillna(np.inf), "infinity"),
        (lambda X: X.iloc[210:215, 1:], "59 features"),
    ],
)
def test_a_failed_update_changes_nothing(stream, spoil, message):
    monitor = watch(stream[:210])
    before = joblib.hash(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.update(spoil(stream))
    monitor.score_samples(stream)
    assert joblib.hash(monitor) == before


@pytest.mark.parametrize("n_observed", [0, 1, 8])
def test_a_ragged_last_row_is_no_alarm(n_observed):
    X = panels.stable(0, 203)
    X[-1, n_observed:] = np.nan
    monitor = watch(X)
    assert monitor.alarm_ is None
    assert np.isfinite(monitor.history_.to_numpy()).all()


def test_scores_are_the_factor_models(stream):
    monitor = watch(stream)
    extractor = PCAFactorExtractor(monitor.n_factors_).fit(stream[:200])
    assert_allclose(
        monitor.score_samples(stream), extractor.score_samples(stream), 1e-4
    )
    assert monitor.score(stream[:220]) > monitor.score(stream[220:])


def test_it_says_what_voids_its_promise():
    with pytest.warns(UserWarning, match="More than horizon=5"):
        watch(panels.stable(0, 207), horizon=5)
    with (
        pytest.warns(UserWarning, match="too few"),
        pytest.raises(ValueError, match="20"),
    ):
        watch(panels.stable(0, 20), n_training=15)


def test_notebook_tables_escape_users_labels(stream):
    html = watch(stream.add_prefix("<b>")).summary()._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


@pytest.mark.filterwarnings("ignore:The training itself")
@pytest.mark.slow
def test_real_rows_both_ways(macro):
    shuffles = [panels.shuffled(macro, seed, 260) for seed in range(20)]
    assert sum(watch(X).alarm_ is not None for X in shuffles) <= 2
    X = load_us_macro().loc["2010":"2021"]
    monitor = watch(X, n_training=108)
    assert pd.Timestamp("2020-03") <= monitor.alarm_ <= pd.Timestamp("2020-04")
    least = X.index[np.argsort(monitor.score_samples(X))[:2]]
    assert ((least >= "2020-03") & (least <= "2020-06")).all()


@pytest.mark.filterwarnings("ignore:More than horizon")
@pytest.mark.slow
def test_tennessee_eastman(shared):
    def read(fault):
        return pd.read_csv(
            shared / f"data/tennessee_eastman/d{fault:02}_te.csv", index_col=0
        ).to_numpy()

    trained = pickle.dumps(FactorBreakMonitor(horizon=160).fit(read(0)))
    # The delays of a Q chart at 99%.
    for fault, delay in {1: 3, 4: 3, 5: 1, 10: 49, 11: 11, 14: 1}.items():
        alarm = pickle.loads(trained).update(read(fault)[:220]).alarm_ - 960
        assert 160 <= alarm <= 160 + delay + 5
