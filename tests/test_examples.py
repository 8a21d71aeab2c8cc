"""The examples and the replication scripts run, and print what they claim."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from skbreak.datasets import make_factor_panel

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_script(name, *arguments):
        script = EXAMPLES / name
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(script), run_name="__main__")
        plt.close("all")
        return capsys.readouterr().out

    return run_script


def last_numbers(text):
    return [float(x) for x in re.findall(r"(-?\d+\.\d+)$", text, re.MULTILINE)]


def test_us_macro_regimes(run, tmp_path):
    printed = run("us_macro_regimes.py")
    assert "new_loadings" in printed
    assert "break at 2020-0" in printed
    assert plt.imread(tmp_path / "us_macro_regimes.png").std() > 0


def test_us_macro_monitor(run):
    assert re.search(
        r"2020-0[34]-01 +2020-0[234]-01 +(loadings|noise)", run("us_macro_monitor.py")
    )


def test_grid_search(run, tmp_path):
    assert re.search(r"Breaks: \d{4}", run("grid_search.py"))
    assert (tmp_path / "grid_search.png").exists()


def test_regimes_clearly_improve_the_simulated_forecast(run):
    plain, tuned, *real = last_numbers(run("forecasting.py"))
    assert tuned < 0.7 * plain
    assert len(real) == 2


def test_regime_groups(run):
    shuffled, by_regime, on_all, on_latest = last_numbers(run("regime_groups.py"))
    assert shuffled > by_regime
    assert on_latest > on_all


def test_similar_regime(run):
    assert re.search(r"resemble the regime from \d{4}-\d\d", run("similar_regime.py"))


def test_dask_cluster(run):
    here, on_dask = re.findall(r"BreakTestResult.*", run("dask_cluster.py"))
    assert here == on_dask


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


@pytest.mark.parametrize(
    "arguments, table, n_rows",
    [
        (["figure1.py", "--series", 100], "figure1", 24),
        (["accuracy.py", "power"], "power", 34),
        (["diagnosis.py", "--only", "kinds"], "kinds", 4),
        (["loadings.py"], "loading_size", 26),
        (["default.py", "--only", "default_power", "ends"], "ends", 10),
        (["search.py", "--only", "no_break", "shuffled_rows"], "no_break", 6),
        (["noise.py"], "noise_power", 3),
        (["pace.py", "--only", "drift", "step", "traded"], "step", 5),
        (["recurring.py", "--only", "recurring"], "recurring", 1),
        (["planted.py"], "planted", 1),
        (["placebo.py"], "placebo", 1),
        (["monitoring.py"], "delays", 5),
        (["long_samples.py"], "long_samples", 5),
    ],
)
def test_simulations_write_their_tables(run, tmp_path, arguments, table, n_rows):
    run(f"replication/{arguments[0]}", *arguments[1:], "--replications", 1, "--jobs", 1)
    assert len(pd.read_csv(tmp_path / "results" / f"{table}.csv")) == n_rows


def test_section_6(run, shared, tmp_path):
    assert "921.5869 121" in run(
        "replication/employment.py", shared / "data/us_employment_84.csv"
    )
    assert (tmp_path / "results/employment.png").exists()


def test_labelled_series_are_scored_by_set(run, tmp_path):
    X, truth = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "right_0.npz", X=X, breaks=truth)
    np.savez(tmp_path / "wrong_0.npz", X=X, breaks=[20])
    run("replication/labelled.py", tmp_path, "--trim", 0.2)
    scores = pd.read_csv(tmp_path / "results/labelled.csv", index_col=0)["skbreak"]
    assert scores["right"] > 0.9 > 0.2 > scores["wrong"]


def test_states_are_scored_by_set(run, tmp_path):
    X, _ = make_factor_panel(150, 20, 2, magnitude=4, random_state=0)
    np.savez(tmp_path / "two_0.npz", X=X, labels=np.arange(150) >= 75)
    run("replication/states.py", tmp_path, "--sets", "two", "--trim", 0.2)
    assert pd.read_csv(tmp_path / "results/states.csv")["skbreak"][0] > 0.9


def test_after_a_break_the_last_regime_has_the_better_covariance(run, tmp_path):
    X, _ = make_factor_panel(300, 20, 2, breakpoints=[70], magnitude=4, random_state=0)
    pd.DataFrame(X, pd.date_range("2020", periods=300)).to_csv(tmp_path / "panel.csv")
    run("replication/covariance.py", tmp_path / "panel.csv", "--stretches", 2)
    gains = pd.read_csv(tmp_path / "results/covariance.csv", index_col=0)["panel"]
    assert gains["last_regime"] > max(gains["extractor"], 0)
