"""Measure how often a grid search with the default score picks the right settings."""

import numpy as np
import pandas as pd
from designs import draw_panel, make_design
from runner import Design, make_parser, simulate
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

N_FACTORS, TRIMS = range(1, 8), [0.3, 0.15, 0.05]


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Tell whether one search picks the design's true value."""
    model = FactorLoadingBreakDetector()
    grid = {"n_factors": N_FACTORS, "trim": TRIMS}
    if design["model"] == "pipeline":
        model = Pipeline([("extract", PCAFactorExtractor()), ("detect", model)])
        grid = {"extract__n_factors": N_FACTORS, "detect__trim": TRIMS}
    best = (
        GridSearchCV(model, grid, refit=False).fit(draw_panel(design, rng)).best_params_
    )
    chosen = {name.split("__")[-1]: value for name, value in best.items()}
    return {"right": chosen[design["parameter"]] == design["truth"]}


def main() -> None:
    options = make_parser(__doc__, replications=10).parse_args()
    basic = {"T": 300, "N": 60, "r0": 2, "kind": "shift", "magnitude": 1.0}
    basic |= {"model": "detector", "parameter": "n_factors", "truth": 4}
    changes = [
        {},
        {"model": "pipeline"},
        {"kind": "none", "truth": 2},
        {"breakpoints": [273], "parameter": "trim", "truth": 0.05},
    ]
    designs = [make_design(**basic | change) for change in changes]
    runs = simulate("tuning", replicate, designs, options)
    table = pd.DataFrame(designs)[["model", "kind", "parameter", "truth"]]
    table["replications"] = options.replications
    table["right"] = [int(run["right"].sum()) for run in runs]
    table.to_csv(options.output / "tuning.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
