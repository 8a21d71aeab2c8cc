"""The default search where breaks hide each other, and where ties pass for them."""

import numpy as np
import panels
import pytest
from sklearn.metrics import adjusted_rand_score

from skbreak import FactorLoadingBreakDetector


def share_dated(X, **options):
    found = panels.dates(X, trim=40, **options)
    errors = np.abs(found[:, None] - np.arange(80, len(X), 80))
    return (errors <= 5).any(axis=0).mean()


@pytest.mark.slow
def test_loadings_that_recur():
    def draw(seed):
        factors, loadings, noise = panels.parts(seed, 560, 40)
        own = np.random.default_rng([seed, 1]).normal(0, 0.2**0.5, (3, 2, 40))
        states = np.repeat([0, 1, 0, 2, 1, 0, 2], 80)
        return np.einsum("tr,trn->tn", factors, loadings + own[states]) + noise

    assert np.mean([share_dated(draw(seed)) for seed in range(4)]) >= 0.9


@pytest.mark.parametrize(
    ("statistic", "n_seeds"), [("lr", 2), *panels.slow(("auto", 8))]
)
def test_volatility_that_alternates(statistic, n_seeds):
    """Now and then the default takes most of the steps for a volatility that wanders."""
    shares = []
    for seed in range(n_seeds):
        factors, loadings, noise = panels.parts(seed, 800, 40)
        X = factors * np.repeat([1, 3] * 5, 80)[:, None] @ loadings + noise
        shares.append(share_dated(X, statistic=statistic))
    assert np.mean(shares) >= 0.85


def test_a_staircase_in_the_means():
    shares = []
    for seed in range(3):
        factors, loadings, noise = panels.parts(seed, 480, 40)
        X = (factors + 2 * (np.arange(480) // 80)[:, None]) @ loadings + noise
        shares.append(share_dated(X))
    assert np.mean(shares) >= 0.65


@pytest.mark.slow
def test_windows_add_few_false_breaks():
    drawn = (panels.stable(seed, 160, 20) for seed in range(40))
    assert panels.n_broken(drawn, trim=12, n_draws=99, max_breaks=1) <= 4


@pytest.mark.parametrize("at", [30, 215])
def test_a_break_among_the_trimmed_rows_is_not_reported_at_another_date(at):
    drawn = (panels.shifted(seed, at, T=240, N=40) for seed in range(10))
    assert panels.n_broken(drawn, trim=0.15) <= 2


@pytest.mark.slow
def test_labelled_motion_is_segmented(shared):
    scores = []
    for number in range(3):
        with np.load(shared / f"data/labelled/mocap6_{number}.npz") as file:
            X, truth = file["X"], file["breaks"]
        found = FactorLoadingBreakDetector(n_draws=199).fit_predict(X)
        true = np.searchsorted(truth, np.arange(len(X)), "right")
        scores.append(adjusted_rand_score(true, found))
    assert np.mean(scores) > 0.65
