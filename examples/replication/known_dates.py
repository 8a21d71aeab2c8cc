"""Measure the tests at a known date, and Chen, Dolado and Gonzalo's beside sup-LR."""

import numpy as np
from support.backgrounds import add_panels, complete_panel, trade_places
from support.designs import draw_panel, make_design
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test

ROWS, LEVEL = 200, 0.05
# With this many, a 5% test has its exact level.
DRAWS = 199


def rejects(X: np.ndarray, **options: object) -> bool:
    return break_test(X, n_draws=DRAWS, **options).pvalue <= LEVEL


def known_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X, date = stress_panel(design, rng), design.get("date", ROWS // 2)
    return {name: rejects(X, date=date, statistic=name) for name in ("lr", "loadings")}


def known_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X, name = stress_panel(design, rng), design["statistic"]
    return {
        "known": rejects(X, date=ROWS // 2, statistic=name),
        "unknown": rejects(X, statistic=name),
    }


def known_real(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Shuffle real rows. From the date on, a ``share`` of the series trade places."""
    X, date = rng.permutation(complete_panel(design["panel"]))[:ROWS], design["date"]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    X, _ = trade_places(X, date, design["share"], rng)
    names = ("lr", "loadings", "noise", "cdg_lm", "cdg_wald")
    breaks = FactorLoadingBreakDetector(dates=[date], n_draws=DRAWS).fit(X).breaks_
    rates = {name: rejects(X, n_factors=3, date=date, statistic=name) for name in names}
    return rates | {"detector": breaks["pvalue"][0] <= LEVEL}


def regression_tests(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The date is unknown. As in the paper, the panel is not standardised."""
    factors = PCAFactorExtractor(standardize=False).fit_transform(
        draw_panel(design, rng)
    )
    return {
        f"{name} {calibration}": break_test(
            factors,
            "passthrough",
            statistic=name,
            calibration=calibration,
            n_draws=draws,
        ).pvalue
        <= LEVEL
        for name in ("lr", "cdg_lm", "cdg_wald")
        for calibration, draws in (("bootstrap", DRAWS), ("asymptotic", None))
    }


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=1000)).parse_args()
    changes = [
        {"statistic": "lr", "change": "factors", "size": 1.3},
        {"statistic": "loadings", "change": "shift", "size": 0.02},
    ]
    papers = [{}, {"rho": 0.5}, {"kind": "shift", "magnitude": 1.0}, {"kind": "drop"}]
    papers += [{"kind": "shift", "magnitude": 0.4}, {"kind": "scale", "magnitude": 2.0}]
    studies = {
        known_size: [{"rho": 0.0}, {"rho": 0.7}, {"rho": 0.0, "date": 185}],
        known_power: [
            change | {"rho": rho} for change in changes for rho in (0.0, 0.7)
        ],
        known_real: [
            {"panel": source, "date": date, "share": share}
            for source in options.panels
            for date, share in ((100, 0), (185, 0), (100, 0.5))
        ],
        regression_tests: [make_design(**change, T=ROWS) for change in papers],
    }
    run_studies(studies, options)
