"""Print what the default detector finds in real panels, and the faults of a plant."""

import argparse
import copy
from pathlib import Path

import pandas as pd
from support.backgrounds import add_panels, load_panel, panel_name, plant_rows

from skbreak import FactorBreakMonitor, FactorLoadingBreakDetector
from skbreak.datasets import read_fred

# The runs of the Tennessee Eastman plant have a fault from this row on. They are
# followed for this many rows.
FAULT_ROW, HORIZON = 160, 220
TRIMS = ("auto", 0.05)


def describe(name: str, panel: pd.DataFrame) -> None:
    for trim in TRIMS:
        detector = FactorLoadingBreakDetector(trim=trim).fit(panel)
        print(f"# {name}, trim={trim}", detector.summary(), "", sep="\n")


def date_faults(folder: Path) -> None:
    for path in sorted(folder.glob("d*_te.csv")):
        for trim in TRIMS:
            detector = FactorLoadingBreakDetector(statistic="all", trim=trim)
            found = detector.fit(plant_rows(path)).breakpoints_
            print(f"{path.stem}, trim={trim}: breaks at {found.tolist()}")


def watch_plant(folder: Path) -> None:
    """Train on the run with no fault. A delay of 0 is an alarm on the first faulty row."""
    normal, *faulty = sorted(folder.glob("d*_te.csv"))
    training = plant_rows(normal)
    monitor = FactorBreakMonitor(horizon=HORIZON).fit(training)
    for path in faulty:
        run = copy.deepcopy(monitor).update(plant_rows(path)[:HORIZON])
        delay = None if run.alarm_ is None else run.alarm_ - len(training) - FAULT_ROW
        print(f"{path.stem}: delay {delay}, cause {run.cause_}")


if __name__ == "__main__":
    parser = add_panels(argparse.ArgumentParser(description=__doc__))
    parser.add_argument("--fred", type=Path, help="a FRED-QD file, used up to 2007")
    parser.add_argument("--plant", type=Path, help="a folder of Tennessee Eastman runs")
    options = parser.parse_args()
    for source in options.panels:
        describe(panel_name(source), load_panel(source))
    if options.fred:
        describe(options.fred.stem, read_fred(options.fred).loc[:"2007"])
    if options.plant:
        date_faults(options.plant)
        watch_plant(options.plant)
