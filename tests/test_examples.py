"""The examples and the replication scripts run, and print what they claim."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro, make_factor_panel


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


@pytest.mark.replication
def test_tables_resume_from_their_log(run, tmp_path):
    arguments = (
        "replication/tables.py",
        "--replications",
        2,
        "--jobs",
        1,
        "--tables",
        8,
    )
    first = run(*arguments)
    (log,) = (tmp_path / "results").glob("*.jsonl")
    lines = log.read_text().splitlines()
    log.write_text("\n".join(lines)[:-20])  # as if interrupted
    assert run(*arguments) == first
    assert log.read_text().splitlines()[len(lines) :] == lines[-1:]
    assert "LR power at most 0.05 below: 12 of 12" in first


# Each has a result that is all but certain, even in one run.
@pytest.mark.replication
@pytest.mark.parametrize(
    "arguments, table, holds",
    [
        ("figure1 --series 100", "figure1", lambda t: t["2"].iloc[-1] == 1),
        ("accuracy power", "power", lambda t: t["bootstrap"][0] == 1),
        ("diagnosis --only kinds", "kinds", lambda t: t["right"][0] == 1),
        (
            "loadings --only loading_power",
            "loading_power",
            lambda t: t["rejects"][2] == 1,
        ),
        ("default --only ends", "ends", lambda t: t["within_2"].mean() > 0.7),
        ("noise --only noise_power", "noise_power", lambda t: t["dated"][0] == 1),
        ("pace --only step", "step", lambda t: t["sharp"].mean() > 0.7),
        ("recurring --only recurring", "recurring", lambda t: t["rand_index"][0] > 0.8),
        ("planted", "planted", lambda t: t["auto"][0] == 1),
        (
            "half_life",
            "todays_loadings",
            lambda t: t["error_auto"][2] < t["error_none"][2],
        ),
        ("target --only target_power", "target_power", lambda t: t["once"][0] == 1),
        ("risk --only next_rows", "next_rows", lambda t: abs(t["qlike"][0]) < 5),
        ("raw_series --only raw_forms", "raw_forms", lambda t: t["dated"].mean() > 0.7),
        ("placebo", "placebo", lambda t: t["ic"][0] == 0),
        ("monitoring --only delays", "delays", lambda t: t["median_delay"][0] < 10),
        (
            "known_dates --only regression_tests",
            "regression_tests",
            lambda t: t["lr bootstrap"][2] == 1,
        ),
    ],
)
def test_simulations_write_their_answers(run, tmp_path, arguments, table, holds):
    script, *options = arguments.split()
    run(f"replication/{script}.py", *options, "--replications", 1, "--jobs", 1)
    assert holds(pd.read_csv(tmp_path / "results" / f"{table}.csv"))


@pytest.mark.replication
@pytest.mark.parametrize(
    "arguments, table, column",
    [
        ("search --only no_break", "no_break", "any_break"),
        ("long_samples", "long_samples", "rejects"),
    ],
)
def test_simulations_of_stable_panels_seldom_reject(
    run, tmp_path, arguments, table, column
):
    script, *options = arguments.split()
    run(f"replication/{script}.py", *options, "--replications", 6, "--jobs", 1)
    assert pd.read_csv(tmp_path / "results" / f"{table}.csv")[column].mean() <= 0.11


@pytest.mark.slow
def test_section_6(run, shared, tmp_path):
    printed = run("replication/employment.py", shared / "data/us_employment_84.csv")
    assert "921.5869 121" in printed
    assert "1 alone      lr  556.3849 121" in printed
    assert (tmp_path / "results/employment.png").exists()


@pytest.mark.replication
def test_labelled_series_are_scored_by_set(run, tmp_path):
    X, truth = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "right_0.npz", X=X, breaks=truth)
    np.savez(tmp_path / "wrong_0.npz", X=X, breaks=[20])
    run("replication/labelled.py", tmp_path)
    scores = pd.read_csv(tmp_path / "results/labelled.csv", index_col=0)["skbreak"]
    assert scores["right"] > 0.9 > 0.2 > scores["wrong"]


@pytest.mark.replication
def test_states_are_scored_by_set(run, tmp_path):
    X, _ = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "two_0.npz", X=X, labels=np.arange(150) >= 75)
    run("replication/states.py", tmp_path, "--sets", "two", "--trim", 0.2)
    assert pd.read_csv(tmp_path / "results/states.csv")["skbreak"][0] > 0.9


@pytest.mark.replication
def test_after_a_break_the_last_regime_has_the_better_covariance(run, tmp_path):
    X, _ = make_factor_panel(300, 20, 2, breakpoints=[70], magnitude=4, random_state=0)
    pd.DataFrame(X, pd.date_range("2020", periods=300)).to_csv(tmp_path / "panel.csv")
    run("replication/covariance.py", tmp_path / "panel.csv", "--folds", 2)
    gains = pd.read_csv(tmp_path / "results/covariance.csv", index_col="estimate")[
        "gain"
    ]
    assert gains["last_regime"] > max(gains["extractor"], 0)
    assert gains["half_life_auto"] > gains["extractor"]


@pytest.mark.replication
def test_walking_forward_compares_with_tuned_baselines(run, shared, tmp_path):
    options = "--models", "ridge", "--origins", 2, "--every", 19, "--jobs", 1
    run("replication/walk_forward.py", shared / "data", *options)
    table = pd.read_csv(tmp_path / "results/walk_forward_ridge.csv", index_col=0)
    assert (
        table.loc["a step", "auto"] < table.loc["a step", "half-life":"even cuts"].min()
    )
