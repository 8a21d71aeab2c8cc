"""Measure how often a grid search with the default score picks the right settings."""

import numpy as np
import pandas as pd
from designs import draw_panel, make_design
from runner import Design, make_parser, simulate
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor

N_FACTORS, TRIMS = range(1, 8), [0.3, 0.15, 0.05]
FOLDS = {"default": None, "shuffled": KFold(shuffle=True, random_state=0)}


def replicate(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Tell whether one search picks the design's true value."""
    counts = N_FACTORS if design["n_factors"] == "searched" else [design["n_factors"]]
    model = FactorLoadingBreakDetector()
    grid = {"n_factors": counts, "trim": TRIMS}
    if design["model"] == "pipeline":
        model = Pipeline([("extract", PCAFactorExtractor()), ("detect", model)])
        grid = {"extract__n_factors": counts, "detect__trim": TRIMS}
    search = GridSearchCV(model, grid, cv=FOLDS[design["folds"]], refit=False)
    best = search.fit(draw_panel(design, rng)).best_params_
    chosen = {name.split("__")[-1]: value for name, value in best.items()}
    return {"right": chosen[design["parameter"]] == design["truth"]}


def main() -> None:
    options = make_parser(__doc__, replications=10).parse_args()
    basic = {"T": 300, "N": 60, "r0": 2, "kind": "shift", "magnitude": 1.0}
    basic |= {"model": "detector", "folds": "default", "n_factors": "searched"}
    basic |= {"parameter": "n_factors", "truth": 4}
    late = {"breakpoints": [273], "parameter": "trim", "truth": 0.05}
    changes = [
        {},
        {"model": "pipeline"},
        {"kind": "none", "truth": 2},
        late | {"n_factors": 4},
        late | {"folds": "shuffled"},
        late | {"model": "pipeline"},
        late,
    ]
    designs = [make_design(**basic | change) for change in changes]
    runs = simulate("tuning", replicate, designs, options)
    columns = ["model", "kind", "folds", "n_factors", "parameter", "truth"]
    table = pd.DataFrame(designs)[columns]
    table["replications"] = options.replications
    table["right"] = [int(run["right"].sum()) for run in runs]
    table.to_csv(options.output / "tuning.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
