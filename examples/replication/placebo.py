"""Shuffle the rows of a real panel, so that nothing changes, and see what is reported."""

import numpy as np
from support.backgrounds import add_panels, complete_panel
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector

# A longer panel gives a random sample of this many rows.
MOST_ROWS = 750


def placebo(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = rng.permutation(complete_panel(design["panel"]))[:MOST_ROWS]
    criterion = FactorLoadingBreakDetector(n_breaks="ic", trim=20, n_draws=99).fit(X)
    is_warned = any("may all be chance" in note for note in criterion.notes_)
    forced = FactorLoadingBreakDetector(n_breaks=1, trim=0.3, n_draws=9).fit(X)
    return {
        "ic": criterion.n_breaks_ > 0,
        "ic_unwarned": criterion.n_breaks_ > 0 and not is_warned,
        "any_series": forced.series_changes(X)["adjusted_pvalue"].min() <= 0.05,
        "median_loading_change": forced.breaks_["loading_change"][0],
    }


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=200)).parse_args()
    run_studies({placebo: [{"panel": source} for source in options.panels]}, options)
