"""Drop a few first rows of real panels, and see whether their breaks hold still.

The whole panels are tried, and then random parts of them, whose evidence is weaker.
"""

import re
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from support.backgrounds import add_panels, load_panel, panel_name
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro, read_fred

DROPPED = (1, 2, 3, 5)
PART_SHAPE = (400, 70)


def marked_breaks(X: pd.DataFrame) -> pd.DataFrame:
    """Return the breaks, and whether the summary calls each marginal."""
    detector = FactorLoadingBreakDetector().fit(X)
    entries = re.split(r"Break \d+\.", detector.summary())[1:]
    marks = np.array(["(marginal)" in entry for entry in entries], dtype=bool)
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


def parts(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = load_panel(design["panel"]).dropna(axis="columns")
    n_rows = min(len(X) - max(DROPPED), PART_SHAPE[0])
    columns = rng.permutation(X.shape[1])[: PART_SHAPE[1]]
    X = X.iloc[rng.integers(len(X) - n_rows) :, columns][:n_rows]
    whole = marked_breaks(X)
    less = marked_breaks(X[3:])
    firm = whole[~whole["marginal"]]
    stays = [
        less["date"].between(b.lower_date, b.upper_date).any()
        for b in firm.itertuples()
    ]
    return compare(whole, less) | {"firm_breaks": len(firm), "that_stay": sum(stays)}


def main() -> None:
    parser = add_panels(make_parser(__doc__, replications=25))
    parser.add_argument("--fred", type=Path, help="a FRED-QD file")
    options = parser.parse_args()
    panels = {panel_name(source): load_panel(source) for source in options.panels}
    if "us_macro" in panels:
        panels["load_us_macro()"] = load_us_macro()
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
    run_studies({parts: [{"panel": source} for source in options.panels]}, options)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
