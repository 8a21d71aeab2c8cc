"""A break's kind, its p-values, its test and its sentence tell one story."""

import re

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import load_us_macro

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPENINGS = {
    "new_loadings": "The loadings changed",
    "factors_added": "A factor or more appeared",
    "factors_dropped": "A factor or more vanished",
    "rotation": "The factors' variances",
    "mean_shift": "The means moved",
    "noise": "Some series' own parts",
    "none": ("No change is shown", "Too few rows to test"),
}
KINDS = {
    "loading test": {"new_loadings", "factors_added", "factors_dropped", "none"},
    "mean test": {"mean_shift", "new_loadings", "none"},
    "noise test": {"noise", "none"},
    "sup-LR": set(OPENINGS) - {"noise"},
}


def words(result):
    return " ".join(result.summary().split())


def check(X, rng):
    date = int(len(X) * rng.uniform(0.2, 0.8))
    search = [{}, {"n_breaks": 2}, {"dates": [date]}][rng.integers(3)]
    statistic = rng.choice(["auto", "auto", "all", "loadings", "lr"]).item()
    X = pd.DataFrame(X).add_prefix("s")
    detector = FactorLoadingBreakDetector(
        statistic=statistic, n_draws=199, **search
    ).fit(X)
    entries = re.findall(
        r"Break \d\. (.*?)Kind: (\w+); (.*?), p = (\d\.\d+)", words(detector)
    )
    for row, (text, kind, test, pvalue) in zip(
        detector.breaks_.itertuples(), entries, strict=True
    ):
        assert text.startswith(OPENINGS[row.kind]) and kind == row.kind in KINDS[test]
        assert float(pvalue) == pytest.approx(row.pvalue, abs=6e-4)
        assert (kind == "none") == (row.pvalue > 0.05) or row.pvalue <= 0.1
        if test == "loading test":
            assert row.loading_pvalue == row.pvalue
        if kind == "new_loadings":
            assert not row.loading_pvalue > 0.05
        is_tested = "dates" in search and statistic != "lr"
        if kind in ("rotation", "mean_shift") or (kind == "none" and is_tested):
            assert not row.loading_pvalue <= 0.05 or row.loading_change < 0.01
        if kind not in ("mean_shift", "noise") and (named := re.findall(r"s\d+", text)):
            changes = detector.series_changes(X, row.Index)
            assert changes.loc[named, "adjusted_pvalue"].le(0.05).all()
    assert f"Factors {detector.n_factors_} " in words(detector)


@pytest.mark.parametrize("seed", [*range(12), *panels.slow(*range(12, 24))])
def test_simulated_panels(seed):
    rng = np.random.default_rng(seed)
    X = panels.shifted(
        seed, rng.integers(25, 135), rng.choice([0, 0.05, 1]), T=160, N=30
    )
    X[80:] = X[80:] * rng.choice([1, 1, 2]) + rng.choice([0, 0, 1]) * rng.normal(
        size=30
    )
    check(X, rng)


@pytest.mark.parametrize("seed", [*range(5), *panels.slow(*range(5, 16))])
def test_parts_of_the_us_data(macro, seed):
    rng = np.random.default_rng(seed)
    check(macro[rng.integers(520) :][:200, rng.permutation(macro.shape[1])[:50]], rng)


def test_a_known_date_with_no_evidence_has_no_kind():
    found = FactorLoadingBreakDetector(dates=[50, 100]).fit(panels.shifted(0))
    assert found.breaks_["kind"].tolist() == ["none", "new_loadings"]


def test_a_known_date_is_ranked_among_the_others():
    X = panels.scaled(0, factors=2)
    path, test = (
        break_test(X, statistic="lr").path,
        break_test(X, date=70, statistic="lr"),
    )
    weaker, rejecting = (
        path.lt(test.statistic).mean(),
        path.gt(test.critical_value()).mean(),
    )
    assert 0.1 < weaker < 0.9
    detector = FactorLoadingBreakDetector(dates=[70], statistic="lr").fit(X)
    for result in test, detector:
        assert (
            f"above {weaker:.0%} of the other dates, and {rejecting:.0%} of"
            in words(result)
        )


def test_the_summary_has_caveats_then_entries_in_time_order_then_tests():
    text = (
        FactorLoadingBreakDetector(n_draws=199)
        .fit(load_us_macro()["1995":].iloc[:, ::2])
        .summary()
    )
    dates = re.findall(r"^(\d{4}-\d\d)  (Break|Episode)", text, re.MULTILINE)
    assert dates == sorted(dates) and len({what for _, what in dates}) == 2
    assert (
        text.index("Episodes") < text.index("Break 0") < text.index("Tests of the full")
    )
