"""Plant a break in a real panel, and see who finds it: skbreak, or ruptures.

A fifth of the series trade places at a random date in the middle two fifths. ruptures,
if it is installed, is told that there is one break.
"""

from importlib.util import find_spec

import numpy as np
from support.backgrounds import add_panels, background, trade_places
from support.runner import Design, make_parser, run_studies

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test

SHARE = 0.2
TOLERANCE = 5


def ruptures_dates(X: np.ndarray) -> dict[str, int]:
    import ruptures

    options = {"min_size": int(0.15 * len(X)), "jump": 1}
    standardized = (X - X.mean(axis=0)) / X.std(axis=0)
    factors = PCAFactorExtractor().fit_transform(X)
    searches = {
        "ruptures_rbf": ruptures.KernelCPD("rbf", **options).fit(standardized),
        "ruptures_normal": ruptures.Binseg("normal", **options).fit(factors),
    }
    return {name: search.predict(n_bkps=1)[0] for name, search in searches.items()}


def planted(design: Design, rng: np.random.Generator) -> dict[str, float]:
    steady = background(design["panel"], rng)
    truth = int(len(steady) * rng.uniform(0.3, 0.7))
    X, has_moved = trade_places(steady, truth, SHARE, rng)
    row = {"false_alarm": break_test(steady, statistic="loadings").pvalue <= 0.05}
    for statistic in ("lr", "auto", "loadings"):
        found = FactorLoadingBreakDetector(statistic=statistic).fit(X)
        errors = np.abs(found.breakpoints_ - truth)
        row[statistic] = np.any(errors <= TOLERANCE)
    row["loadings_alone"] = row["loadings"] and found.n_breaks_ == 1
    if found.n_breaks_:
        lower, upper = found.breaks_[["lower", "upper"]].iloc[errors.argmin()]
        changes = found.series_changes(X, int(errors.argmin()))
        is_flagged = changes["adjusted_pvalue"].to_numpy() <= 0.05
        row["covered"] = lower <= truth <= upper
        row["median_width"] = upper - lower + 1
        row["false_share"] = np.sum(is_flagged & ~has_moved) / max(is_flagged.sum(), 1)
        row["series_found"] = is_flagged[has_moved].mean()
    dates = ruptures_dates(X) if find_spec("ruptures") else {}
    return row | {name: abs(date - truth) <= TOLERANCE for name, date in dates.items()}


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=100)).parse_args()
    run_studies({planted: [{"panel": source} for source in options.panels]}, options)
