"""Measure the tests at a known date, and Chen, Dolado and Gonzalo's beside sup-LR."""

import numpy as np
from support.backgrounds import add_panels, complete_panel, trade_places
from support.designs import draw_panel, make_design
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import PCAFactorExtractor, break_test

ROWS = 200
LEVEL = 0.05
STATISTICS = ("auto", "lr", "loadings")
# With this many, a 5% test has its exact level.
DRAWS = 199


def rejects(X: np.ndarray, **options: object) -> bool:
    return break_test(X, n_draws=DRAWS, **options).pvalue <= LEVEL


def known_size(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel(design, rng)
    date = ROWS // 2
    return {name: rejects(X, date=date, statistic=name) for name in STATISTICS}


def known_power(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel(design, rng)
    name = design["statistic"]
    return {
        "known": rejects(X, date=ROWS // 2, statistic=name),
        "unknown": rejects(X, statistic=name),
    }


def known_real(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Shuffle real rows. From the middle on, a ``share`` of the series trade places."""
    X = rng.permutation(complete_panel(design["panel"]))[:ROWS]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    date = ROWS // 2
    X, _ = trade_places(X, date, design["share"], rng)
    return {name: rejects(X, date=date, statistic=name) for name in STATISTICS}


def regression_tests(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The date is unknown. As in the paper, the panel is not standardised."""
    X = draw_panel(design, rng)
    factors = PCAFactorExtractor(standardize=False).fit_transform(X)
    row = {}
    for name in "lr", "cdg_lm", "cdg_wald":
        for calibration, n_draws in ("bootstrap", DRAWS), ("asymptotic", None):
            test = break_test(
                factors,
                n_factors="passthrough",
                statistic=name,
                calibration=calibration,
                n_draws=n_draws,
            )
            row[f"{name} {calibration}"] = test.pvalue <= LEVEL
    return row


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=200)).parse_args()
    changes = [
        {"statistic": "lr", "change": "factors", "size": 1.3},
        {"statistic": "loadings", "change": "shift", "size": 0.02},
    ]
    papers = [{}, {"rho": 0.5}, {"kind": "shift", "magnitude": 1.0}]
    studies = {
        known_size: [{"rho": 0.0}, {"rho": 0.7}, {"volatility": "garch"}],
        known_power: changes,
        known_real: [
            {"panel": source, "share": share}
            for source in options.panels
            for share in (0, 0.5)
        ],
        regression_tests: [make_design(**change, T=ROWS) for change in papers],
    }
    run_studies(studies, options)
