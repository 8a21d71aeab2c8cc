"""Run simulations in parallel, with a progress bar, resuming where they stopped."""

import argparse
import json
import sys
import time
import warnings
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs, parallel_config

import skbreak

Design = dict[str, Any]
# Given a design and a generator, one replication returns named numbers.
Replicate = Callable[[Design, np.random.Generator], dict[str, float]]

CHUNK = 50


def make_parser(description: str | None, replications: int) -> argparse.ArgumentParser:
    """Return a parser of the options that every simulation takes."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--replications", type=int, default=replications, help="runs of each design")
    add("--jobs", type=int, default=-1, help="parallel jobs (default: every core)")
    add("--output", type=Path, default=Path("results"), help="folder for the results")
    add("--scheduler", help="address of a Dask scheduler to run on")
    add("--only", nargs="+", help="names of the studies to run, if there are several")
    return parser


def simulate(
    name: str, replicate: Replicate, designs: list[Design], options: argparse.Namespace
) -> list[pd.DataFrame]:
    """Return a frame for each design, with a row for each replication.

    Finished chunks are appended to a log in the output folder and never run again.
    """
    if options.replications < 1:
        raise SystemExit(
            f"--replications must be at least 1; got {options.replications}."
        )
    options.output.mkdir(parents=True, exist_ok=True)
    log = options.output / f"{name}-{skbreak.__version__}.jsonl"
    done = _read_log(log)
    keys = [json.dumps(design, sort_keys=True) for design in designs]
    chunks = [
        (start, min(start + CHUNK, options.replications))
        for start in range(0, options.replications, CHUNK)
    ]
    wanted = [(key, *chunk) for chunk in chunks for key in dict.fromkeys(keys)]
    todo = [task for task in wanted if task not in done]
    with ExitStack() as stack:
        if options.scheduler:
            from distributed import Client

            stack.enter_context(Client(options.scheduler))
            stack.enter_context(parallel_config(backend="dask"))
        parallel = stack.enter_context(Parallel(n_jobs=options.jobs, batch_size=1))
        step = 32 * effective_n_jobs(options.jobs)
        began = time.monotonic()
        for first in range(0, len(todo), step):
            tasks = todo[first : first + step]
            results = parallel(delayed(_run_chunk)(replicate, *task) for task in tasks)
            with log.open("a") as file:
                for task, rows in zip(tasks, results, strict=True):
                    done[task] = rows
                    file.write("\n" + json.dumps([*task, rows]))
            _show_progress(name, first + len(tasks), len(todo), began)
    return [
        pd.concat(
            [pd.DataFrame(done[(key, *chunk)]) for chunk in chunks], ignore_index=True
        )
        for key in keys
    ]


def run_studies(
    studies: dict[Replicate, list[Design]], options: argparse.Namespace
) -> None:
    """Print and save the mean of each result, in a table for each study.

    A result whose name starts with "median" gets its median instead.
    """
    for replicate, designs in studies.items():
        name = replicate.__name__
        if options.only and name not in options.only:
            continue
        runs = simulate(name, replicate, designs, options)
        table = pd.DataFrame(
            {"design": _describe(design), "replications": len(run)}
            | {
                c: run[c].median() if c.startswith("median") else run[c].mean()
                for c in run
            }
            for design, run in zip(designs, runs, strict=True)
        ).round(3)
        table.to_csv(options.output / f"{name}.csv", index=False)
        print(name, table.to_string(index=False, na_rep=""), sep="\n", end="\n\n")


def _describe(design: Design) -> str:
    shown = {k: Path(v).name if k == "panel" else v for k, v in design.items()}
    return "; ".join(f"{key}={value}" for key, value in shown.items()) or "plain"


def _read_log(log: Path) -> dict[tuple[str, int, int], Any]:
    done = {}
    for line in log.read_text().splitlines() if log.exists() else []:
        try:
            key, start, stop, rows = json.loads(line)
        except ValueError:  # a line cut short by an interruption is run again
            continue
        done[key, start, stop] = rows
    return done


def _run_chunk(replicate: Replicate, key: str, start: int, stop: int) -> dict[str, Any]:
    design = json.loads(key)
    # The seed must not depend on the folder that a panel lies in.
    seed = zlib.crc32((_describe(design) if "panel" in design else key).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        rows = [
            replicate(design, np.random.default_rng([seed, i]))
            for i in range(start, stop)
        ]
    return pd.DataFrame(rows, dtype=float).to_dict("list")


def _show_progress(name: str, n_done: int, n_tasks: int, began: float) -> None:
    share = n_done / n_tasks
    minutes = (time.monotonic() - began) * (1 / share - 1) / 60
    bar = ("#" * int(30 * share)).ljust(30)
    line = f"\r{name} [{bar}] {share:4.0%}, {minutes:.0f} min left "
    print(line, end="\n" if share == 1 else "", file=sys.stderr, flush=True)
