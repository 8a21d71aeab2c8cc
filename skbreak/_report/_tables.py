"""The detector's tables."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .._evidence import Examiner
from .._regimes import Change, Regime, date_interval, describe_change, regime_structure
from ._cases import ResultCase

# The mean test is slow and seldom near rejecting, so it stops once it cannot be below this.
_COARSE = {"mean": 0.1}


def tabulate_tests(examiner: Examiner, level: float | None) -> pd.DataFrame:
    """Run the full-sample tests, and return a row for each."""
    shares = examiner.method.shares
    tests = examiner.tests(reversed(shares), 0, examiner.sample.n_rows)
    outcomes = [
        test.outcome(level and level * shares[test.name], _COARSE.get(test.name))
        for test in tests
    ]
    return pd.DataFrame(
        [(outcome.statistic, outcome.pvalue) for outcome in outcomes],
        index=pd.Index([test.name for test in tests], dtype=object, name="test"),
        columns=["statistic", "pvalue"],
        dtype=float,
    )


def tabulate_breaks(case: ResultCase, regimes: list[Regime]) -> pd.DataFrame:
    """Return a row for each break."""
    examiner, breaks, positions = case.examiner, case.breaks, case.positions
    bounds, changes = [], []
    spans = examiner.sample.neighbourhoods(positions)
    for found, (start, position, stop), pair in zip(
        breaks, spans, pairwise(regimes), strict=True
    ):
        bounds.append(
            date_interval(examiner.test(found.test, start, stop), start, position, stop)
        )
        changes.append(describe_change(examiner, found, start, stop, *pair))
    lower, upper = np.array(bounds, dtype=np.intp).reshape(-1, 2).T
    sizes = np.array([change[1:] for change in changes], dtype=float).reshape(-1, 3).T
    return pd.DataFrame(
        {
            "position": positions,
            "date": case.labels[positions],
            "statistic": np.array([found.statistic for found in breaks]),
            "pvalue": np.array([found.pvalue for found in breaks]),
            "lower": lower,
            "upper": upper,
            "kind": np.array([change.kind for change in changes], dtype=str),
            **dict(zip(Change._fields[1:], sizes, strict=True)),
            "lower_date": case.labels[lower],
            "upper_date": case.labels[upper],
        }
    )


def tabulate_regimes(case: ResultCase) -> pd.DataFrame:
    """Return a row for each regime."""
    sample = case.examiner.sample
    edges = sample.edges(case.positions)
    return pd.DataFrame(
        [(*bounds, *regime_structure(sample, *bounds)) for bounds in pairwise(edges)],
        columns=["start", "stop", "n_factors", "explained_variance"],
    )
