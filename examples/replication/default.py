"""Measure the default detector on simulated panels: what it finds, and what not."""

from itertools import product

import numpy as np
from support.designs import COLUMNS, draw_panel, has_no_break, make_design, paper_rates
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import make_factor_panel


def paper_nulls() -> list[Design]:
    """Return the paper's designs with no break and T up to 200."""
    paper = paper_rates()
    paper = paper[has_no_break(paper) & (paper["T"] <= 200)]
    listed = paper[COLUMNS[3:]].drop_duplicates().to_dict("records")
    return [make_design(**design) for design in listed]


def default_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    found = FactorLoadingBreakDetector().fit(draw_panel(design, rng))
    return {"any_break": found.n_breaks_ > 0}


def default_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    design = dict(design)
    statistic = design.pop("statistic", "auto")
    kind = design.pop("kind", "new_loadings")
    X = stress_panel(design, rng)
    found = FactorLoadingBreakDetector(statistic=statistic).fit(X)
    truth = [design.get("at", len(X) // 2), *filter(None, [design.get("until")])]
    if not found.n_breaks_:
        return {"any_break": 0, "within_3": 0, "right_kind": 0, "both": 0}
    errors = np.abs(found.breakpoints_[:, None] - truth)
    nearest = found.breaks_.iloc[errors[:, 0].argmin()]
    is_near, is_right = errors.min(axis=0).max() <= 3, nearest["kind"] == kind
    return {
        "any_break": 1,
        "within_3": is_near,
        "right_kind": is_right,
        "both": is_near and is_right,
        "median_loading_change": nearest["loading_change"],
        "median_variance_ratio": nearest["variance_ratio"],
    }


def ragged(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel({"T": 300, "N": 60} | design, rng)
    found = FactorLoadingBreakDetector().fit(X).breakpoints_
    if "at" in design:
        return {"within_3": np.any(np.abs(found - design["at"]) <= 3)}
    return {"any_break": len(found) > 0}


def ends(design: Design, rng: np.random.Generator) -> dict[str, float]:
    found = FactorLoadingBreakDetector().fit(stress_panel({"T": 240} | design, rng))
    is_near = np.abs(found.breakpoints_ - design["at"]) <= 2
    return {"within_2": is_near.any(), "other_date": not is_near.all()}


def new_rows(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Hold out every third row, and ask for its regime by its values alone."""
    X, _ = make_factor_panel(450, **design, magnitude=0.2, random_state=rng)
    is_new = np.arange(450) % 3 == 0
    found = FactorLoadingBreakDetector(assign="likelihood").fit(X[~is_new])
    if not found.n_breaks_:
        return {"right": 0.5}
    first_after = np.abs(found.breakpoints_ - 150).argmin() + 1
    is_after = found.predict(X[is_new]) >= first_after
    return {"right": np.mean(is_after == (np.flatnonzero(is_new) >= 225))}


if __name__ == "__main__":
    middle = {"T": 300, "N": 60, "change": "other loadings", "at": 100, "until": 200}
    gaps = [{"gaps": "start late", "absent": share} for share in (0.5, 0.75, 0.85)]
    gaps += [{"gaps": "enter and leave"}, {"gaps": "end early"}]
    shapes = [{"N": 100, "r0": 3}, {"N": 40, "r0": 2}]
    studies = {
        default_size: paper_nulls(),
        default_power: [
            {"change": "shift", "size": 0.4, "T": 100},
            {"change": "shift", "share": 0.2},
            {"change": "factors", "size": 1.5, "T": 100, "kind": "rotation"},
            {"change": "factors", "size": 2, "kind": "rotation"},
            *(
                {"change": "means", "size": size, "kind": "mean_shift"}
                for size in (1, 4)
            ),
            middle,
            middle | {"statistic": "lr"},
        ],
        ragged: gaps
        + [design | {"change": "shift", "at": 200} for design in gaps[1:3]],
        ends: [
            s | {"change": "shift", "at": at}
            for s, at in product(shapes, (10, 30, 220, 230))
        ],
        new_rows: [
            {"n_features": 100, "n_factors": 3},
            {"n_features": 60, "n_factors": 2},
        ],
    }
    run_studies(studies, make_parser(__doc__, replications=200).parse_args())
