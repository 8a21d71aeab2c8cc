"""Every replication script and study has a short run, whose result is all but certain."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import panels
import pytest

from skbreak.datasets import make_factor_panel

pytestmark = pytest.mark.replication

# The arguments, the table that they write, and what must hold of it after one run.
ONE_RUN = [
    ("replication/figure1.py --series 100", "figure1", lambda t: t["0"].iloc[-4] == 0),
    ("replication/accuracy.py power", "power", lambda t: t["bootstrap"][0] == 1),
    ("studies/diagnosis.py --only kinds", "kinds", lambda t: t["right"][0] == 1),
    (
        "studies/known_dates.py --only regression_tests",
        "regression_tests",
        lambda t: t["lr bootstrap"][2] == 1,
    ),
    (
        "studies/loadings.py --only loading_power",
        "loading_power",
        lambda t: t["rejects"][2] == 1,
    ),
    (
        "studies/monitoring.py --only delays",
        "delays",
        lambda t: t["median_delay"][0] < 10,
    ),
    (
        "studies/noise.py --only noise_power",
        "noise_power",
        lambda t: t["dated"][0] == 1,
    ),
    ("studies/pace.py --only step", "step", lambda t: t["sharp"].mean() > 0.7),
    (
        "studies/paths.py --only path_error",
        "path_error",
        lambda t: t["path"][4] < t["regimes"][4],
    ),
    (
        "studies/plain_changes.py --only plain_changes",
        "plain_changes",
        lambda t: t["skbreak"].mean() > 0.7,
    ),
    ("studies/planted.py", "planted", lambda t: t["auto"][0] == 1),
    (
        "studies/raw_series.py --only raw_forms",
        "raw_forms",
        lambda t: t["dated"].mean() > 0.7,
    ),
    ("studies/recurring.py", "recurring", lambda t: t["rand_index"][0] > 0.8),
    (
        "studies/sizes.py --only sizes",
        "sizes",
        lambda t: (t["size"] - t["truth"]).abs().max() < 0.15,
    ),
    (
        "studies/target.py --only target_power",
        "target_power",
        lambda t: t["once"][0] == 1,
    ),
]


def results(tmp_path, name, **options):
    return pd.read_csv(tmp_path / "results" / f"{name}.csv", **options)


def save_panel(X, tmp_path):
    pd.DataFrame(X, pd.date_range("2020", periods=len(X))).to_csv(
        tmp_path / "panel.csv"
    )
    return tmp_path / "panel.csv"


def test_every_script_is_run_here():
    examples = Path(__file__).parents[1] / "examples"
    scripts = [*examples.glob("replication/*.py"), *examples.glob("studies/*.py")]
    named = re.findall(
        r'"((?:replication|studies)/\w+\.py)', Path(__file__).read_text()
    )
    assert {path.relative_to(examples).as_posix() for path in scripts} == set(named)


@pytest.mark.parametrize(
    "arguments, table, holds", ONE_RUN, ids=[x[1] for x in ONE_RUN]
)
def test_simulations_write_their_answers(run, tmp_path, arguments, table, holds):
    run(*arguments.split(), "--replications", 1, "--jobs", 1)
    assert holds(results(tmp_path, table))


@pytest.mark.parametrize(
    "arguments, table, column",
    [
        ("studies/search.py --only no_break --replications 3", "no_break", "any_break"),
        ("studies/long_samples.py --replications 12", "long_samples", "rejects"),
    ],
)
def test_stable_panels_seldom_reject(run, tmp_path, arguments, table, column):
    run(*arguments.split(), "--jobs", 1)
    assert results(tmp_path, table)[column].mean() <= 0.1


def test_tables_resume_from_their_log(run, tmp_path):
    arguments = [
        "replication/tables.py",
        "--replications",
        "2",
        "--jobs",
        "1",
        "--tables",
        "8",
    ]
    first = run(*arguments)
    (log,) = (tmp_path / "results").glob("*.jsonl")
    lines = log.read_text().splitlines()
    log.write_text("\n".join(lines)[:-20])  # as if interrupted
    assert run(*arguments) == first
    assert log.read_text().splitlines()[len(lines) :] == lines[-1:]
    assert "LR power at most 0.05 below: 12 of 12" in first


def test_section_6(run, shared, tmp_path):
    printed = run("replication/employment.py", shared / "data/us_employment_84.csv")
    assert "921.5869 121" in printed
    assert "1 alone      lr  556.3849 121" in printed
    assert (tmp_path / "results/employment.png").exists()


def test_labelled_series_are_scored_by_set(run, tmp_path):
    X, truth = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "right_0.npz", X=X, breaks=truth)
    np.savez(tmp_path / "wrong_0.npz", X=X, breaks=[20])
    run("studies/labelled.py", tmp_path)
    scores = results(tmp_path, "labelled", index_col=0)["skbreak"]
    assert scores["right"] > 0.9 > 0.2 > scores["wrong"]


def test_states_are_scored_by_set(run, tmp_path):
    X, _ = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "two_0.npz", X=X, labels=np.arange(150) >= 75)
    run("studies/states.py", tmp_path, "--sets", "two", "--trim", 0.2)
    assert results(tmp_path, "states")["skbreak"][0] > 0.9


def test_after_a_break_the_last_regime_has_the_better_covariance(run, tmp_path):
    X, _ = make_factor_panel(300, 20, 2, breakpoints=[70], magnitude=4, random_state=0)
    run("studies/covariance.py", save_panel(X, tmp_path), "--folds", 2)
    gains = results(tmp_path, "covariance", index_col="estimate")["gain"]
    assert gains["last_regime"] > max(gains["extractor"], 0)
    assert gains["half_life_auto"] > gains["extractor"]


def test_where_volatility_swings_the_last_rows_forecast_risk_better(run, tmp_path):
    X = panels.stable(0, 1200, 10) * np.exp(np.sin(np.arange(1200) / 40))[:, None]
    options = ["--only", "next_rows", "--replications", "30", "--jobs", "1"]
    run("studies/risk.py", save_panel(X, tmp_path), *options)
    found = results(tmp_path, "next_rows").iloc[0]
    assert found["qlike"] < found["qlike_without"] - 0.1
    assert found["gain"] > 1


def test_a_plain_break_holds_still(run, tmp_path):
    X, _ = make_factor_panel(200, 20, 2, magnitude=4, random_state=0)
    run(
        "studies/steadiness.py",
        save_panel(X, tmp_path),
        "--replications",
        1,
        "--jobs",
        1,
    )
    assert results(tmp_path, "steadiness")["holds"].tolist() == [True] * 4


def test_the_great_moderation_changed_the_loadings(run, shared, tmp_path):
    run("studies/named_dates.py", shared / "data/fred_qd_2025q2.csv", "--factors", 3)
    assert results(tmp_path, "named_dates", index_col=0)["loadings"]["1984Q1"] <= 0.05


def test_most_faults_of_the_plant_are_raised_soon(run, shared, tmp_path):
    run("studies/plant.py", shared / "data/tennessee_eastman")
    assert results(tmp_path, "plant")["delay"].between(0, 10).mean() > 0.5


def test_walking_forward_compares_with_tuned_baselines(run, shared, tmp_path):
    options = ["--models", "ridge", "--origins", "2", "--every", "19", "--jobs", "1"]
    run("studies/walk_forward.py", shared / "data", *options)
    step = results(tmp_path, "walk_forward_ridge", index_col=0).loc["a step"]
    assert step["auto"] < step["half-life":"even cuts"].min()
