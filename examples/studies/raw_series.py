"""Measure the detector and the monitor on series as users have them, beside ruptures.

A stationary panel is given one raw form. It is tried as it is, and with other loadings from a
date on. ruptures, if it is installed, runs on the raw series, and then on those that an
expert who knows the form would give it: the stationary panel itself.
"""

from importlib.util import find_spec

import numpy as np
import pandas as pd
from support.peers import ruptures_dates, skbreak_dates
from support.runner import Design, make_parser, run_studies
from support.stress import draw_shape, stress_panel

from skbreak import FactorBreakMonitor

FORMS = (
    *("walks", "prices", "trends", "growth", "weekdays", "seasons", "averages"),
    *("zeros", "means", "carried", "interpolated"),
)
TRAINING_ROWS = 300
WATCHED_ROWS = 100


def in_form(X: np.ndarray, form: str, rng: np.random.Generator) -> pd.DataFrame:
    """Return the raw series that a stationary panel lies behind."""
    n_rows, n_series = X.shape
    spacing = "MS" if form == "seasons" else "D"
    frame = pd.DataFrame(
        X / X.std(), pd.date_range("1970", periods=n_rows, freq=spacing)
    )
    rows = np.arange(n_rows)[:, None]
    own = rng.uniform(0.2, 1, n_series)
    # A quarter of the series have a gap of a sixth of the rows.
    start = rng.integers(1, n_rows // 2)
    is_gap = (start <= rows) & (rows < start + n_rows // 6)
    with_gaps = (frame + 10).mask(is_gap & (np.arange(n_series) % 4 == 0))
    forms = {
        "walks": (frame + 0.1 * own).cumsum(),
        "prices": 100 * own * np.exp(0.02 * frame.cumsum()),
        "trends": frame + 6 * own * rows / n_rows,
        "growth": 1000 * np.exp(0.05 * frame + 2 * own * rows / n_rows),
        "weekdays": frame + 6 * own * (rows % 7 < 5),
        "seasons": frame + 3 * np.cos(2 * np.pi * (rows / 12 + own)),
        "averages": frame.rolling(int(rng.integers(3, 13))).mean(),
        "zeros": with_gaps.fillna(0),
        "means": with_gaps.fillna(with_gaps.mean()),
        "carried": with_gaps.ffill(),
        "interpolated": with_gaps.interpolate(),
    }
    return forms[form]


def stable_and_changed(
    n_rows: int, at: int, rng: np.random.Generator
) -> list[np.ndarray]:
    shape = draw_shape(n_rows, rng)
    changes = {}, {"change": "other loadings", "at": at}
    return [stress_panel(shape | change, rng) for change in changes]


def raw_forms(design: Design, rng: np.random.Generator) -> dict[str, float]:
    n_rows = int(rng.integers(200, 600))
    truth = int(n_rows * rng.uniform(0.55, 0.75))
    panels = stable_and_changed(n_rows, truth, rng)
    raw = [in_form(X, design["form"], rng) for X in panels]
    found = {"": [skbreak_dates(X) for X in raw]}
    if find_spec("ruptures"):
        found["ruptures_"] = [ruptures_dates(X.bfill().to_numpy()) for X in raw]
        found["prepared_ruptures_"] = [ruptures_dates(X) for X in panels]
    row = {}
    for name, (stable, changed) in found.items():
        row[f"{name}false"] = len(stable) > 0
        row[f"{name}dated"] = np.any(np.abs(changed - truth) <= 0.03 * n_rows)
    return row


def raw_monitor(design: Design, rng: np.random.Generator) -> dict[str, float]:
    n_rows = TRAINING_ROWS + WATCHED_ROWS
    panels = stable_and_changed(n_rows, n_rows - WATCHED_ROWS // 2, rng)
    row = {}
    for name, panel in zip(("false_alarm", "raised"), panels, strict=True):
        X = in_form(panel, design["form"], rng)
        monitor = FactorBreakMonitor(horizon=WATCHED_ROWS).fit(X[:TRAINING_ROWS])
        row[name] = not monitor.update(X[TRAINING_ROWS:]).alarms_.empty
    return row


if __name__ == "__main__":
    designs = [{"form": form} for form in FORMS]
    options = make_parser(__doc__, replications=50).parse_args()
    run_studies({raw_forms: designs, raw_monitor: designs}, options)
