"""Replicate section 6 of the paper on a file of US employment by industry.

The file is a CSV with months in its first column and, in the others, each
industry's seasonally adjusted number of employees (Bureau of Labor Statistics).
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from skbreak import (
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    break_test,
    select_n_factors,
)
from skbreak.plotting import plot_test

STATISTICS = ("lr", "lr_mean")


def tabulate(inputs: dict[str, tuple[pd.DataFrame, int | str]]) -> str:
    """Test each input with both statistics, by the paper's limit and the bootstrap."""
    rows = []
    for (label, (X, n_factors)), name in product(inputs.items(), STATISTICS):
        limit = break_test(X, n_factors, statistic=name, calibration="asymptotic")
        rows.append(
            {
                "factors": label,
                "test": name,
                "statistic": f"{limit.statistic:.4f}",
                "k": limit.breakpoints[0],
                "new regime": f"{limit.break_dates[0]:%Y-%m}",
                "asymptotic p": f"{limit.pvalue:.3f}",
                "bootstrap p": break_test(X, n_factors, statistic=name).pvalue,
            }
        )
    return pd.DataFrame(rows).to_string(index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the CSV file of employment levels")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    levels = pd.read_csv(options.path, index_col=0, parse_dates=True).sort_index()
    growth = np.log(levels).diff().iloc[1:]

    criteria = ("ic_p1", "ic_p2", "ed", "er", "gr")
    print(
        "Number of factors:",
        {name: select_n_factors(growth, name) for name in criteria},
    )
    factors = PCAFactorExtractor(3).set_output(transform="pandas").fit_transform(growth)
    inputs = {f"r = {r}": (growth, r) for r in (1, 2, 3)}
    inputs |= {
        f"number {j + 1} alone": (factors.iloc[:, [j]], "passthrough") for j in range(3)
    }
    print(tabulate(inputs))
    for name in ("wald", "lm"):
        print(name, break_test(growth, 3, statistic=name, calibration="asymptotic"))
    print(FactorLoadingBreakDetector(3, n_breaks="sequential").fit(growth).summary())

    figure = Figure(figsize=(9, 7), layout="constrained")
    for ax, name in zip(figure.subplots(2, sharex=True), STATISTICS, strict=True):
        result = break_test(growth, 3, statistic=name, calibration="asymptotic")
        plot_test(result, alpha=0.01, ax=ax)
    options.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.output / "employment.png")
    print("Saved", options.output / "employment.png")


if __name__ == "__main__":
    main()
