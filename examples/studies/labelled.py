"""Segment series whose changes other people labelled, beside ruptures.

The folder holds files named SET_ANYTHING.npz, each with a panel X and its breaks: the
first row of each new segment. The score is the adjusted Rand index between the rows'
true and found segments. skbreak runs on its defaults. ruptures, if it is installed, gets the
same shortest segment. The manual leaves out the further orders of abalone, and cancer.
"""

import argparse
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from support.peers import ruptures_dates, skbreak_dates

LEFT_OUT = ("abalone_1", "abalone_2", "cancer_0")


def score(path: Path) -> dict[str, float]:
    with np.load(path) as file:
        X = file["X"].astype(float)
        truth = file["breaks"]
    rows = np.arange(len(X))
    row = {"labelled": len(truth)}
    methods = {"skbreak": skbreak_dates}
    if find_spec("ruptures"):
        methods["ruptures"] = ruptures_dates
    for name, method in methods.items():
        began = time.perf_counter()
        found = method(X)
        row[f"{name}_seconds"] = time.perf_counter() - began
        segments = (np.searchsorted(dates, rows, "right") for dates in (truth, found))
        row[name] = adjusted_rand_score(*segments)
        row[f"{name}_breaks"] = len(found)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", help="the sets to use (default: all)")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    sets = {path: path.stem.rsplit("_", 1)[0] for path in options.folder.glob("*.npz")}
    rows = [
        {"set": name} | score(path)
        for path, name in sorted(sets.items())
        if name in (options.sets or [name]) and path.stem not in LEFT_OUT
    ]
    if not rows:
        raise SystemExit(f"{options.folder} holds no .npz file of the sets asked for.")
    table = pd.DataFrame(rows).groupby("set").mean()
    table.loc["mean"] = table.mean()
    options.output.mkdir(parents=True, exist_ok=True)
    table.round(3).to_csv(options.output / "labelled.csv")
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
