"""Drop a few first rows of real panels, and see whether their breaks hold still."""

import argparse
import re
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from backgrounds import add_panels, load_panel, panel_name

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import load_us_macro, read_fred

DROPPED, MOST_DROPPED = (1, 2, 3, 5), 12


def marked_breaks(X: pd.DataFrame) -> pd.DataFrame:
    """Return the breaks, and whether the summary calls each marginal."""
    detector = FactorLoadingBreakDetector().fit(X)
    text = " ".join(detector.summary().split())
    months = detector.break_dates_.strftime("%Y-%m")
    marks = [bool(re.search(rf"{month}\S* \(marginal\)", text)) for month in months]
    return detector.breaks_.assign(marginal=marks)


def is_inside(breaks: pd.DataFrame, others: pd.DataFrame) -> bool:
    lower, upper = (others[end].to_numpy() for end in ("lower_date", "upper_date"))
    return bool(np.all((lower <= breaks["date"]) & (breaks["date"] <= upper)))


def compare(whole: pd.DataFrame, less: pd.DataFrame) -> dict[str, bool]:
    """Tell whether the breaks hold, and whether any that came or went was not marked."""
    if len(whole) == len(less):
        return {"holds": is_inside(less, whole), "unmarked": False}
    fewer, more = sorted([whole, less], key=len)
    extras = combinations(more.index[more["marginal"]], len(more) - len(fewer))
    is_marked = any(is_inside(more.drop(list(extra)), fewer) for extra in extras)
    return {"holds": False, "unmarked": not is_marked}


def main() -> None:
    parser = add_panels(argparse.ArgumentParser(description=__doc__))
    parser.add_argument("--fred", type=Path, help="a FRED-QD file")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options, shipped = parser.parse_args(), load_us_macro()
    complete = shipped.loc["1960":"2019"].dropna(axis="columns")
    panels = {"load_us_macro()": shipped, "complete US series": complete}
    panels |= {panel_name(s): load_panel(s) for s in options.panels if s != "us_macro"}
    if options.fred:
        fred = read_fred(options.fred)
        panels |= {"FRED-QD to 2007": fred.loc[:"2007"], "FRED-QD": fred}
    rows = []
    for name, X in panels.items():
        whole = marked_breaks(X)
        rows += [
            {"panel": name, "dropped": n} | compare(whole, marked_breaks(X[n:]))
            for n in DROPPED
        ]
    table = pd.DataFrame(rows)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "steadiness.csv", index=False)
    print(table.groupby("panel", sort=False)[["holds", "unmarked"]].sum())
    values = [
        break_test(complete[n:], statistic="loadings", n_draws=1).statistic
        for n in range(MOST_DROPPED + 1)
    ]
    print(
        f"Loading statistic of the complete US series: {min(values):.2f} to {max(values):.2f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
