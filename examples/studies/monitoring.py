"""Measure the monitor's false alarms and delays, over a horizon of 100 rows."""

import numpy as np
from sklearn.metrics import roc_auc_score
from support.backgrounds import add_panels, complete_panel, plant_rows
from support.runner import Design, make_parser, run_studies
from support.stress import stress_panel

from skbreak import FactorBreakMonitor

TRAINING = 300
HORIZON = 100
# A change comes in this row.
START = TRAINING + 20
LONG_STREAM = 5000
LASTING_BREAKS = (1000, 2000, 3000, 4000)


def stable_rows(design: Design, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    if "panel" in design:
        return rng.permutation(complete_panel(design["panel"]))[:n_rows]
    return stress_panel(design | {"T": n_rows}, rng)


def restless_returns(
    n_rows: int, n_series: int, rng: np.random.Generator
) -> np.ndarray:
    """The market and each share's own part are GARCH(0.08, 0.90), with t(4) shocks."""
    shocks = rng.standard_t(4, (n_rows, n_series + 1)) / 2**0.5
    variance = 1.0
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 0.02 + 0.08 * row**2 + 0.9 * variance
    return shocks[:, :1] * rng.uniform(0.6, 1.2, n_series) + shocks[:, 1:]


def false_alarms(design: Design, rng: np.random.Generator) -> dict[str, float]:
    n_training = design.get("training", TRAINING)
    X = stable_rows(design, n_training + HORIZON, rng)
    old = X[:-HORIZON]
    new = X[-HORIZON:]
    old[: -design.get("young", len(old)), :5] = np.nan
    for rows, name in ((old, "old"), (new, "new")):
        rows[rng.random(rows.shape) < design.get(f"{name} gaps", 0)] = np.nan
    new[:, : round(design.get("leave", 0) * X.shape[1])] = np.nan
    return outcome(old, new)


def restless(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = restless_returns(TRAINING + HORIZON, design["N"], rng)
    return outcome(X[:TRAINING], X[TRAINING:])


def healthy_plant(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = plant_rows(design["panel"])
    n_training = rng.integers(*design["training"])
    X = X[rng.integers(len(X) - n_training - HORIZON + 1) :]
    return outcome(X[:n_training], X[n_training : n_training + HORIZON])


def outcome(old: np.ndarray, new: np.ndarray) -> dict[str, float]:
    monitor = FactorBreakMonitor().fit(old)
    has_note = bool(monitor.notes_)
    has_alarm = monitor.update(new).alarm_ is not None
    return {
        "alarm": has_alarm,
        "note": has_note,
        "alarm_and_no_note": has_alarm and not has_note,
    } | {cause: monitor.cause_ == cause for cause in monitor.history_}


def delay(monitor: FactorBreakMonitor) -> int:
    """It is 0 for an alarm on the first changed row. An early alarm is a miss."""
    alarm = monitor.alarm_ or 0
    return alarm - START if alarm >= START else HORIZON


def delays(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel(design | {"T": TRAINING + HORIZON, "at": START}, rng)
    monitor = FactorBreakMonitor().fit(X[:TRAINING]).update(X[TRAINING : START + 20])
    has_moved = np.arange(X.shape[1]) < design.get("share", 0) * X.shape[1]
    shares = monitor.contributions()
    auc = roc_auc_score(has_moved, shares) if has_moved.any() else np.nan
    monitor.update(X[START + 20 :])
    return {
        "median_delay": delay(monitor),
        "mean_delay": delay(monitor),
        "caught": delay(monitor) < HORIZON,
        "right_cause": monitor.cause_ == design["cause"],
        "auc": auc,
    }


def one_series(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """A step is in deviations of the series' own part, which is half of its variance."""
    X = stress_panel(design | {"T": TRAINING + HORIZON, "N": 50, "at": START}, rng)
    if design["change"] == "sticks":
        X[START:, 0] = X[START - 1, 0]
    monitor = FactorBreakMonitor().fit(X[:TRAINING]).update(X[TRAINING:])
    is_right = monitor.cause_ == "series" and monitor.alarms_["series"][0] == (0,)
    return {
        "median_delay": delay(monitor),
        "right_cause_and_series": is_right,
        "n_alarms": len(monitor.alarms_),
    }


def long_stream(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The loadings shift four times. An alarm up to 200 rows later reports that shift."""
    loadings = rng.standard_normal((3, 50))
    factors = rng.standard_normal((LONG_STREAM, 3))
    X = factors @ loadings + rng.normal(0, 3**0.5, (LONG_STREAM, 50))
    for row in LASTING_BREAKS:
        X[row:] += factors[row:] @ rng.normal(0, design["size"] ** 0.5, (3, 50))
    monitor = FactorBreakMonitor(relearn=100).fit(X[:TRAINING]).update(X[TRAINING:])
    ages = monitor.alarms_["raised"].to_numpy(int)[:, None] - LASTING_BREAKS
    counts = ((ages >= 0) & (ages < 120)).sum(axis=0)
    n_horizons = (LONG_STREAM - TRAINING - 120 * len(counts)) / HORIZON
    return {
        "reported_once": np.mean(counts == 1),
        "all_four_once": np.all(counts == 1),
        "false_alarms_per_horizon": (len(ages) - counts.sum()) / n_horizons,
    }


if __name__ == "__main__":
    parser = add_panels(make_parser(__doc__, replications=200))
    parser.add_argument("--plant", help="the Tennessee Eastman run with no fault")
    options = parser.parse_args()
    real = [{"panel": source} for source in options.panels]
    stable = [
        {},
        {"rho": 0.7},
        {"errors": "t5"},
        {"gaps": "random"},
        {"training": 100},
        {"volatility": "garch"},
        {"errors": "persistent", "rho": 0.9},
        *real,
        {"rho": 0.9, "training": 100},
        {"training": 40},
        {"young": 10},
        {"young": 70},
        {"old gaps": 0.4},
        {"new gaps": 0.4},
        *(design | {"leave": 0.5} for design in [{}, *real]),
    ]
    lengths = [[100, 200], [200, 400], [400, 860]] if options.plant else []
    shift = {"change": "shift", "cause": "loadings"}
    changes = [
        shift,
        shift | {"size": 0.2},
        shift | {"share": 0.2},
        {"change": "factors", "size": 2, "cause": "factors"},
        {"change": "noise", "size": 2, "cause": "noise"},
    ]
    faults = [{"change": "one mean", "size": 3}, {"change": "noise of one", "size": 3}]
    studies = {
        false_alarms: stable,
        restless: [{"N": 30}, {"N": 100}],
        healthy_plant: [{"panel": options.plant, "training": n} for n in lengths],
        delays: changes,
        one_series: [*faults, {"change": "sticks"}],
        long_stream: [{"size": 1}],
    }
    run_studies(studies, options)
