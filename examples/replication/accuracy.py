"""Measure the size and power of each calibration, beside the paper's rates."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from support.designs import COLUMNS, draw_panel, has_no_break, make_design, paper_rates
from support.runner import Design, make_parser, simulate

from skbreak import PCAFactorExtractor, break_test

# The draws for each: the default for the bootstrap, and twice the paper's for a limit.
CALIBRATIONS = {"bootstrap": None, "asymptotic": 2000, "gaussian": 2000}


def size_designs() -> list[Design]:
    """Return the paper's designs with no break and T up to 200, and harder ones."""
    paper = paper_rates()
    paper = paper[has_no_break(paper) & (paper["T"] <= 200)]
    listed = paper[COLUMNS[3:]].drop_duplicates().to_dict("records")
    harder = [{"innovations": "t5"}, {"rho": 0.8}, {"r0": 1}, {"r0": 0}]
    listed += [change | {"T": T} for change, T in product(harder, (100, 200))]
    listed += [{"N": N} for N in (5, 12, 20)]
    listed += [{"r0": 8, "T": 200, "rho": rho} for rho in (0.0, 0.5)]
    listed += [{"N": 30, "T": 200, "rho": 0.8}, {"T": 200, "rho": 0.9}]
    listed += [{"gaps": gaps, "T": 200} for gaps in ("random", "late")]
    listed += [{"innovations": "garch", "T": 500}]
    return [make_design(**change) for change in listed]


def power_designs() -> list[Design]:
    """Return the loading breaks of Tables 5-8 with T = 100."""
    paper = paper_rates()
    paper = paper[~has_no_break(paper) & (paper["T"] == 100) & (paper["table"] < 9)]
    return paper[COLUMNS[1:]].drop_duplicates().to_dict("records")


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Return the p-values on one panel."""
    X = draw_panel(design, rng)
    row = {}
    if design["N"] > 10:
        # Extracted once, for all six tests.
        X = PCAFactorExtractor("ic_p1").fit_transform(X)
    names = ("lr", "lr_mean") if design["kind"] == "none" else ("lr",)
    for name, calibration in product(names, CALIBRATIONS):
        result = break_test(
            X,
            "passthrough",
            prepare=None,
            trim=design["trim"],
            statistic=name,
            calibration=calibration,
            n_draws=CALIBRATIONS[calibration],
        )
        row[f"{name} {calibration}"] = result.pvalue
    return row


def summarize(designs: list[Design], runs: list[pd.DataFrame]) -> pd.DataFrame:
    """Return rejection rates at 5%, and the distance of the p-values from uniform."""
    ours = pd.DataFrame(
        design
        | {"statistic": name, "replications": len(run)}
        | {c: (run[f"{name} {c}"] <= 0.05).mean() for c in CALIBRATIONS}
        | {"ks": stats.kstest(run[f"{name} bootstrap"], "uniform").statistic}
        for design, run in zip(designs, runs, strict=True)
        for name in ("lr", "lr_mean")
        if f"{name} bootstrap" in run
    )
    paper = paper_rates()
    paper.loc[has_no_break(paper), ["kind", "magnitude"]] = ["none", 0.0]
    keys = [*COLUMNS[1:], "statistic"]
    rates = paper.groupby(keys)["reject_05"].first().rename("paper")
    ours = ours.join(rates, on=keys)
    if "gaps" in ours:
        ours["paper"] = ours["paper"].where(ours["gaps"].isna())
    return ours.round(3)


def main() -> None:
    parser = make_parser(__doc__, replications=1000)
    parser.add_argument("study", choices=["size", "power"])
    options = parser.parse_args()
    designs = size_designs() if options.study == "size" else power_designs()
    table = summarize(designs, simulate(options.study, replicate, designs, options))
    if options.study == "power":
        table = table.drop(columns="ks")
    table.to_csv(options.output / f"{options.study}.csv", index=False)
    print(table.to_string(index=False, na_rep=""))


if __name__ == "__main__":
    main()
