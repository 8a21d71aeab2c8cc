"""Data at the edge of what the formulas allow, and seeded property tests."""

import re
import warnings

import numpy as np
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak._costs.statistics import STATISTICS
from skbreak._factors.criteria import CRITERIA
from skbreak.datasets import make_factor_panel


def fit(X, **options):
    return FactorLoadingBreakDetector(**{"n_draws": 99} | options).fit(X)


def assert_coherent(detector, X):
    edges = np.array([0, *detector.breakpoints_, len(X)])
    lengths, breaks = np.diff(edges), detector.breaks_
    assert detector.n_breaks_ == 0 or lengths.min() >= detector.test_.min_size
    assert (
        detector.labels_.tolist()
        == np.repeat(np.arange(len(lengths)), lengths).tolist()
    )
    assert detector.predict(X).tolist() == detector.labels_.tolist()
    assert (
        (edges[:-2] < breaks["lower"]) & (breaks["lower"] <= breaks["position"])
    ).all()
    assert (
        (breaks["position"] <= breaks["upper"]) & (breaks["upper"] < edges[2:])
    ).all()
    assert ((breaks["pvalue"] > 0) & (breaks["pvalue"] <= 1)).all()
    numbers = [
        *breaks["statistic"],
        *detector.regimes_["explained_variance"],
        detector.score(X),
    ]
    assert np.isfinite([*numbers, *detector.test_.path]).all()
    assert "nan" not in detector.summary().split()


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("width", [40, *panels.slow(4)])
@pytest.mark.parametrize("scale, offset", [(1e-12, 0), (1e12, 0), (1, 1e10)])
def test_units_and_offsets_change_nothing(panel, scale, offset, width, standardize):
    X = panel[:, :width]
    clean, moved = (
        fit(data, standardize=standardize) for data in (X, X * scale + offset)
    )
    assert moved.statistic_ == pytest.approx(clean.statistic_, rel=1e-5)
    assert moved.breakpoints_.tolist() == clean.breakpoints_.tolist()
    assert moved.score(X * scale + offset) == pytest.approx(clean.score(X), rel=1e-4)


def test_collinear_factors_are_left_out_by_name(frame):
    narrow = frame.iloc[:, :3]
    with pytest.warns(UserWarning, match="collinear with earlier ones: 'twin', 'sum'"):
        wider = narrow.assign(twin=narrow["s0"], sum=narrow.sum(axis=1))
        detector = fit(wider, n_factors="passthrough")
    assert detector.statistic_ == pytest.approx(fit(narrow).statistic_)


def test_duplicated_series_in_a_wide_panel_do_no_harm(panel):
    doubled = fit(np.hstack([panel, panel]), n_factors=4)
    single = fit(panel, n_factors=4)
    assert doubled.breakpoints_.tolist() == single.breakpoints_.tolist()
    assert doubled.tests_["statistic"]["lr"] == pytest.approx(
        single.tests_["statistic"]["lr"]
    )


@pytest.mark.parametrize("n_breaks", ["auto", "ic", 2])
@pytest.mark.parametrize("statistic", ["lr", "lr_mean"])
def test_a_flat_segment_that_is_kept_is_a_regime(panel, n_breaks, statistic):
    X = panel[:60].repeat(2, axis=0) + np.random.default_rng(0).standard_normal(
        (120, 40)
    )
    X[80:] = X[80]
    detector = fit(X, n_breaks=n_breaks, statistic=statistic, prepare=None)
    assert 80 in detector.breakpoints_
    assert_coherent(detector, X)


@pytest.mark.parametrize("calibration", ["bootstrap", "asymptotic"])
def test_noiseless_data_is_dated_exactly(calibration):
    rng = np.random.default_rng(0)
    X = np.vstack(
        [rng.standard_normal((n, 2)) @ rng.standard_normal((2, 30)) for n in (70, 50)]
    )
    detector = fit(X, calibration=calibration, center=False)
    assert (detector.n_factors_, detector.breakpoints_.tolist()) == (4, [70])
    assert_coherent(detector, X)


@pytest.mark.parametrize("columns", [3, slice(3, None)])
@pytest.mark.parametrize("row", [0, 10, 70])
def test_one_enormous_spike_hides_no_break(panel, row, columns):
    panel[row, columns] = -1e12
    detector = fit(panel)
    assert detector.breakpoints_.tolist() == [60]
    assert_coherent(detector, panel)


def test_one_column_is_a_test_of_its_variance():
    x = (
        np.random.default_rng(0).standard_normal((200, 1))
        * np.repeat([1, 4], 100)[:, None]
    )
    assert fit(x, n_breaks=1).breakpoints_[0] == pytest.approx(100, abs=5)
    assert fit(x).pvalue_ == 0.01


def test_too_few_rows_says_how_many_are_needed(panel):
    message = "7 are usable, and at least 8 are needed"
    with pytest.raises(ValueError, match=message):
        break_test(panel[:7], 3, statistic="lr")
    with pytest.warns(UserWarning, match=message):
        detector = fit(panel[:7], n_factors=3)
    assert np.isnan(detector.pvalue_)
    assert detector.labels_.tolist() == [0] * 7
    assert break_test(panel[:8], 3, statistic="lr").breakpoints.tolist() == [4]


def random_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    T, N = pick(2, 3, 5, 9, 17, 40, 70, 110), pick(1, 2, 3, 7, 11, 25, 60)
    X, _ = make_factor_panel(
        T,
        N,
        pick(1, 3),
        kind=pick("none", "shift", "drop", "mean"),
        magnitude=3,
        rho=pick(0, 0.95),
        random_state=rng,
    )
    X = pick(X, X, X.round(), X.cumsum(axis=0), X[:, np.arange(N) // 2], np.sign(X))
    X = X * 10.0 ** pick(0, -12, 12, rng.integers(-6, 6, N))
    if rng.random() < 0.2:
        X[rng.integers(T) :, : pick(1, N)] = pick(0.0, X[0, 0])
    X[rng.random(X.shape) < pick(0, 0, 0.02, 0.3)] = np.nan
    X[rng.random(T) < pick(0, 0, 0.1)] = np.nan
    statistic = pick("auto", "auto", "auto", "auto", "lr", "lr_mean", *STATISTICS)
    exact = ("ic", 2) if statistic.startswith(("lr", "auto")) else ()
    return X, {
        "n_factors": pick("auto", "auto", 1, 4, pick(*CRITERIA)),
        "trim": pick(0.05, 0.15, 0.3, 4),
        "n_breaks": pick("auto", "sequential", 1, *exact),
        "statistic": statistic,
        "calibration": pick("bootstrap", "asymptotic", "gaussian"),
        "center": pick(True, True, False),
        "standardize": pick(True, True, False),
        "alpha": 0.3,
        "n_draws": 19,
    }


@pytest.mark.parametrize("seed", [*range(30), *panels.slow(*range(30, 100))])
def test_every_fit_is_coherent_or_explained(seed):
    X, options = random_case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            detector = fit(X, **options)
        except ValueError as error:
            assert str(error).startswith(
                ("X has nothing", "X is constant", "The variance that")
            )
            return
        G = PCAFactorExtractor(2).fit_transform(X)
    if np.isnan(detector.pvalue_):
        assert any(
            re.search("too few rows|has only one", str(w.message)) for w in caught
        )
    else:
        assert 0 < detector.pvalue_ <= 1
    assert_coherent(detector, X)
    G = G[~np.isnan(G).all(axis=1)]
    np.testing.assert_allclose(G.T @ G / len(G), np.eye(G.shape[1]), atol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [*range(100, 110), *panels.slow(*range(110, 125))])
def test_so_is_every_fit_with_the_noise_test(seed):
    X, options = random_case(seed)
    options |= {"statistic": "all", "n_breaks": "auto" if seed % 4 else 1}
    try:
        detector = fit(X, **options)
    except ValueError as error:
        assert str(error).startswith(("X has nothing", "X is constant"))
    else:
        assert_coherent(detector, X)
