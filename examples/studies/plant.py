"""Watch the Tennessee Eastman plant, and see how soon each of its faults is raised.

The monitor is trained on the run with no fault. A delay of 0 is an alarm on the first faulty
row, and a negative one is a false alarm.
"""

import argparse
import copy
from pathlib import Path

import pandas as pd
from support.backgrounds import plant_rows

from skbreak import FactorBreakMonitor

FIRST_FAULTY_ROW = 160
HORIZON = 220


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="with Braatz's runs, d00_te.csv first"
    )
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    healthy, *faulty = sorted(options.folder.glob("d*_te.csv"))
    training = plant_rows(healthy)
    trained = FactorBreakMonitor(horizon=HORIZON).fit(training)
    rows = []
    for path in faulty:
        monitor = copy.deepcopy(trained).update(plant_rows(path)[:HORIZON])
        row = {"run": path.stem, "cause": monitor.cause_}
        if monitor.alarm_ is not None:
            row["delay"] = monitor.alarm_ - len(training) - FIRST_FAULTY_ROW
        rows.append(row)
    table = pd.DataFrame(rows)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "plant.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
