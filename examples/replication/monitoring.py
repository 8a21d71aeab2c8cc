"""Measure the monitor's false alarms and delays, over a horizon of 100 rows."""

import numpy as np
from backgrounds import add_panels, complete_panel
from runner import Design, make_parser, run_studies
from sklearn.metrics import roc_auc_score
from stress import stress_panel

from skbreak import FactorBreakMonitor

HORIZON = 100
# A change comes this many rows after the training stretch.
LEAD = 20


def false_alarms(design: Design, rng: np.random.Generator) -> dict[str, float]:
    n_rows = design.get("training", 300) + HORIZON
    if "panel" in design:
        X = rng.permutation(complete_panel(design["panel"]))[:n_rows]
    else:
        X = stress_panel(design | {"T": n_rows}, rng)
    monitor = FactorBreakMonitor().fit(X[:-HORIZON]).update(X[-HORIZON:])
    return {
        "alarm": monitor.alarm_ is not None,
        "loadings": monitor.cause_ == "loadings",
    }


def delays(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The delay is 0 for an alarm on the first changed row. An early alarm is a miss."""
    start = 300 + LEAD
    X = stress_panel(design | {"T": 300 + HORIZON, "at": start}, rng)
    monitor = FactorBreakMonitor().fit(X[:300]).update(X[300 : start + 20])
    has_moved = np.arange(X.shape[1]) < design.get("share", 0) * X.shape[1]
    auc = (
        roc_auc_score(has_moved, monitor.contributions()) if has_moved.any() else np.nan
    )
    alarm = monitor.update(X[start + 20 :]).alarm_ or 0
    return {
        "median_delay": alarm - start if alarm >= start else HORIZON,
        "right_cause": monitor.cause_ == design["cause"],
        "auc": auc,
    }


if __name__ == "__main__":
    options = add_panels(make_parser(__doc__, replications=500)).parse_args()
    stable = [{}, {"rho": 0.7}, {"errors": "t5"}, {"gaps": "random"}, {"training": 100}]
    stable += [
        {"volatility": "garch"},
        *({"panel": source} for source in options.panels),
    ]
    shift = {"change": "shift", "cause": "loadings"}
    changes = [shift, shift | {"size": 0.2}, shift | {"share": 0.2}]
    changes += [
        {"change": part, "size": 2, "cause": part} for part in ("factors", "noise")
    ]
    run_studies({false_alarms: stable, delays: changes}, options)
