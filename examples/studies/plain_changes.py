"""Count both kinds of error, beside ruptures: false breaks, and plain changes missed.

Each run draws its own size and persistence. A change is dated if every true break has one
within 3% of the rows, or five rows. ruptures, if it is installed, has a Gaussian kernel, a
penalty of log T and the same shortest regime.
"""

from importlib.util import find_spec

import numpy as np
from support.peers import ruptures_dates, skbreak_dates
from support.runner import Design, make_parser, run_studies
from support.stress import draw_shape, stress_panel

# The shares of the rows at which the change is made, and undone in turn.
HISTORIES = {
    "once": (0.5,),
    "and back": (0.33, 0.67),
    "three times": (0.25, 0.5, 0.75),
    "just now": (0.92,),
    "for a while": (0.5, 0.59),
}


def any_shape(rng: np.random.Generator) -> Design:
    return draw_shape(int(rng.integers(150, 600)), rng)


def found_dates(X: np.ndarray) -> dict[str, np.ndarray]:
    others = {"ruptures": ruptures_dates(X)} if find_spec("ruptures") else {}
    return {"skbreak": skbreak_dates(X)} | others


def false_breaks(design: Design, rng: np.random.Generator) -> dict[str, float]:
    X = stress_panel(any_shape(rng) | design, rng)
    return {name: len(dates) > 0 for name, dates in found_dates(X).items()}


def plain_changes(design: Design, rng: np.random.Generator) -> dict[str, float]:
    shape = any_shape(rng)
    shares = np.add(HISTORIES[design["history"]], rng.uniform(-0.01, 0.01))
    truth = (shape["T"] * shares).astype(int)
    seed = rng.integers(2**32)
    # One seed gives both panels the same shocks, so they differ by the change alone.
    before, after = (
        stress_panel(shape | change | {"at": 0}, np.random.default_rng(seed))
        for change in ({}, design)
    )
    state = truth.searchsorted(np.arange(shape["T"]), "right") % 2
    X = np.where(state[:, None], after, before)
    reach = max(0.03 * shape["T"], 5)
    return {
        name: (np.abs(dates[:, None] - truth) <= reach).any(axis=0).all()
        for name, dates in found_dates(X).items()
    }


if __name__ == "__main__":
    changes = [
        {"change": "other loadings"},
        {"change": "factors", "size": 3},
        {"change": "means", "size": 2},
    ]
    options = make_parser(__doc__, replications=50).parse_args()
    changed = [change | {"history": name} for change in changes for name in HISTORIES]
    run_studies({plain_changes: changed}, options)
    # Small rates need more runs.
    options.replications *= 4
    stable = [{"volatility": kind} for kind in ("none", "garch", "own", "common")]
    run_studies({false_breaks: stable}, options)
