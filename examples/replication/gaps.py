"""Measure how well a break is dated in a panel with gaps."""

import numpy as np
import pandas as pd
from designs import draw_panel, make_design
from runner import Design, make_parser, simulate

from skbreak import FactorLoadingBreakDetector


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Tell whether a break is found within two rows of the true one."""
    found = FactorLoadingBreakDetector().fit(draw_panel(design, rng)).breakpoints_
    return {"within_2": np.any(np.abs(found - design["T"] // 2) <= 2)}


def main() -> None:
    options = make_parser(__doc__, replications=200).parse_args()
    designs = [
        make_design(kind="shift", magnitude=1.0, T=200, gaps=gaps)
        for gaps in ("random", "late")
    ]
    runs = simulate("gaps", replicate, designs, options)
    table = pd.DataFrame(designs).assign(
        replications=options.replications,
        within_2=[run["within_2"].mean() for run in runs],
    )
    table.to_csv(options.output / "gaps.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
