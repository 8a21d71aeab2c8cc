"""Replicate Figure 1: the number of breaks found, where there are two."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from support.designs import draw_panel, make_design
from support.runner import Design, make_parser, simulate

from skbreak import FactorLoadingBreakDetector

PAPER = {
    "n_breaks": "sequential",
    "calibration": "asymptotic",
    "n_draws": 1000,
    "n_factors": "ic_p1",
    "standardize": False,
    "prepare": None,
}
SEARCHES = {
    name: PAPER | {"statistic": name} for name in ("lr", "lr_mean", "wald", "lm")
}
COUNTS = ["0", "1", "2", "3", "4+"]


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Return the number of breaks that each search finds in one panel."""
    X = draw_panel(design, rng)
    return {
        name: FactorLoadingBreakDetector(**settings).fit(X).n_breaks_
        for name, settings in SEARCHES.items()
    }


def save_picture(shares: pd.DataFrame, path: Path) -> None:
    """Draw a histogram for each size of panel."""
    figure = Figure(figsize=(9, 9), layout="constrained")
    axes = figure.subplots(
        4, shares["N"].nunique(), sharex=True, sharey=True, squeeze=False
    )
    for ax, ((T, N), table) in zip(axes.flat, shares.groupby(["T", "N"]), strict=True):
        bars = table.set_index("search")[COUNTS].T
        bars.plot.bar(ax=ax, rot=0, width=0.85, colormap="viridis", legend=False)
        ax.set(title=f"N = {N}, T = {T}", xlabel="Breaks found", ylabel="Share of runs")
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4
    )
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = make_parser(__doc__, replications=500)
    parser.add_argument("--series", type=int, nargs="+", default=[100, 200], help="N")
    options = parser.parse_args()
    designs = [
        make_design(
            kind="shift",
            magnitude=0.8,
            N=N,
            T=T,
            r0=2,
            rho=0.5,
            breakpoints=[T // 3, 2 * T // 3],
        )
        for T, N in product((100, 200, 300, 500), options.series)
    ]
    runs = simulate("figure1", replicate, designs, options)
    shares = pd.DataFrame(
        {"N": design["N"], "T": design["T"], "search": name, "replications": len(found)}
        | {
            label: (found[name].clip(upper=4) == m).mean()
            for m, label in enumerate(COUNTS)
        }
        for design, found in zip(designs, runs, strict=True)
        for name in SEARCHES
    )
    shares.round(3).to_csv(options.output / "figure1.csv", index=False)
    save_picture(shares, options.output / "figure1.png")
    print("Share of runs that find exactly two breaks")
    print(shares.pivot(index=["N", "T"], columns="search", values="2")[list(SEARCHES)])


if __name__ == "__main__":
    main()
