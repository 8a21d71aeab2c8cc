"""Replicate Tables 1-9 of Bai, Duan and Han, and compare them with the paper's."""

import numpy as np
import pandas as pd
from support.designs import (
    COLUMNS,
    draw_panel,
    has_no_break,
    paper_designs,
    paper_rates,
)
from support.runner import Design, make_parser, simulate

from skbreak import PCAFactorExtractor, break_test

STATISTICS = ("wald", "lm", "lr", "lr_mean")
LEVELS = {"10": 0.10, "05": 0.05, "01": 0.01}


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Return the p-value of each statistic on one simulated panel."""
    # Centred, a mean shift at T/2 leaves the two second moments equal.
    center = design["kind"] != "mean"
    extractor = PCAFactorExtractor("ic_p1", center=center, standardize=False)
    factors = extractor.fit_transform(draw_panel(design, rng))
    options = {
        "trim": design["trim"],
        "center": center,
        "calibration": "asymptotic",
        "prepare": None,
    }
    return {
        name: break_test(factors, "passthrough", statistic=name, **options).pvalue
        for name in STATISTICS
    }


def report(rates: pd.DataFrame) -> None:
    """Print the two sets of rates at 5%, and how often they agree."""
    is_size = has_no_break(rates)
    name = rates["statistic"]
    gap = (rates["ours_05"] - rates["reject_05"]).round(6)
    groups = [rates["table"], is_size.map({True: "size", False: "power"}), name]
    means = rates.groupby(groups)[["reject_05", "ours_05"]].mean()
    cells = means.apply(lambda row: "{:.3f} / {:.3f}".format(*row), axis=1)
    print("Mean rejection rate at 5%, paper / ours", cells.unstack(), sep="\n")
    checks = {
        "Wald within 0.07": gap[name == "wald"].abs() <= 0.07,
        "LM within 0.07": gap[name == "lm"].abs() <= 0.07,
        "LR size within 0.035": gap[(name == "lr") & is_size].abs() <= 0.035,
        "LR power at most 0.05 below": gap[(name == "lr") & ~is_size] >= -0.05,
        "LR_m size at most 0.09": rates["ours_05"][(name == "lr_mean") & is_size]
        <= 0.09,
    }
    for check, holds in checks.items():
        print(f"{check}: {holds.sum()} of {len(holds)} designs")


def main() -> None:
    parser = make_parser(__doc__, replications=500)
    parser.add_argument("--tables", type=int, nargs="+", choices=range(1, 10))
    options = parser.parse_args()
    paper = paper_rates()
    if options.tables:
        paper = paper[paper["table"].isin(options.tables)]
    designs = paper_designs(paper)
    runs = simulate("tables", replicate, designs, options)
    ours = pd.DataFrame(
        design
        | {"statistic": name, "replications": len(pvalues)}
        | {f"ours_{key}": (pvalues[name] <= a).mean() for key, a in LEVELS.items()}
        for design, pvalues in zip(designs, runs, strict=True)
        for name in STATISTICS
    )
    ours.round(3).to_csv(options.output / "tables.csv", index=False)
    report(paper.merge(ours, on=[*COLUMNS, "statistic"]))


if __name__ == "__main__":
    main()
