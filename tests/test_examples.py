"""The examples run, and print what they claim."""

import re

import matplotlib.pyplot as plt
import pytest

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro


def last_numbers(text):
    return [float(x) for x in re.findall(r"(-?\d+\.\d+)$", text, re.MULTILINE)]


@pytest.mark.slow
def test_us_macro_regimes(run, tmp_path):
    printed = run("us_macro_regimes.py")
    assert "new_loadings" in printed
    assert re.search(r"^2020-03 +Episode", printed, re.MULTILINE)
    assert len(printed.splitlines()) <= 45
    assert plt.imread(tmp_path / "us_macro_regimes.png").std() > 0
    # Nor do its dates hang on the first row.
    whole = run.variables["detector"].breaks_
    less = FactorLoadingBreakDetector().fit(load_us_macro()[1:]).breaks_
    assert len(whole) == len(less) > 1
    assert less["date"].between(whole["lower_date"], whole["upper_date"]).all()


@pytest.mark.slow
def test_us_macro_monitor(run):
    assert re.search(r"raised.*\n *2020-03 +2020-03", run("us_macro_monitor.py"))


@pytest.mark.slow
def test_grid_search(run, tmp_path):
    printed = run("grid_search.py")
    assert re.search("'n_factors': [48],", printed)  # not an end of the grid
    assert re.search(r"Breaks:.* 198\d", printed)
    assert (tmp_path / "grid_search.png").exists()


@pytest.mark.slow
def test_regimes_clearly_improve_the_simulated_forecast(run):
    plain, tuned, *real = last_numbers(run("forecasting.py"))
    assert tuned < 0.7 * plain
    assert len(real) == 2


def test_regime_groups(run):
    shuffled, by_regime, on_all, on_latest = last_numbers(run("regime_groups.py"))
    assert shuffled > by_regime
    assert on_latest > on_all


@pytest.mark.slow
def test_raw_sales(run, tmp_path):
    assert re.search(r"2024-03-0\d +mean_shift", run("raw_sales.py"))
    assert plt.imread(tmp_path / "raw_sales.png").std() > 0


@pytest.mark.slow
def test_similar_regime(run):
    assert re.search(r"resemble the regime from 20[01]\d", run("similar_regime.py"))
