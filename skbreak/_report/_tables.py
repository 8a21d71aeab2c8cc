"""The detector's tables, as data and as the summary shows them."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .._regimes import break_kind, date_interval, regime_structure
from .._segmentation import Search
from ._cases import ResultCase
from ._layout import format_labels, format_pvalue


def tabulate_breaks(case: ResultCase) -> pd.DataFrame:
    """Return a row for each break."""
    examiner, breaks, positions = case.examiner, case.breaks, case.positions
    spans = examiner.sample.neighbourhoods(positions)
    bounds = [date_interval(examiner.factor_test(s[0], s[2]), *s) for s in spans]
    lower, upper = np.array(bounds, dtype=np.intp).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "position": positions,
            "date": case.labels[positions],
            "statistic": np.array([found.statistic for found in breaks]),
            "pvalue": np.array([found.pvalue for found in breaks]),
            "lower": lower,
            "upper": upper,
            "kind": np.array(
                [break_kind(examiner.sample, *s) for s in spans], dtype=str
            ),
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


def describe_search(search: Search) -> str:
    """Say in words how the breaks were found."""
    if search.level:
        shared = ", shared among segments" if search.n_breaks == "auto" else ""
        return f"sequential tests at level {search.alpha:g}{shared}"
    how = "an information criterion" if search.n_breaks == "ic" else "n_breaks"
    return f"exact, with the number set by {how}"


def readable_tables(
    breaks: pd.DataFrame, regimes: pd.DataFrame, labels: pd.Index
) -> dict[str, pd.DataFrame]:
    """Write the detector's tables with labels for positions and rounded numbers."""

    def spans(first: pd.Series, last: pd.Series) -> list[str]:
        ends = (format_labels(labels, end.to_numpy()) for end in (first, last))
        return [f"{a} to {b}" for a, b in zip(*ends, strict=True)]

    tables = {
        "Breaks, dated by the first row of the new regime": {
            "date": format_labels(labels, breaks["position"].to_numpy()),
            "95% interval": spans(breaks["lower"], breaks["upper"]),
            "statistic": [f"{value:.2f}" for value in breaks["statistic"]],
            "p-value": [format_pvalue(value) for value in breaks["pvalue"]],
            "kind": breaks["kind"],
        },
        "Regimes": {
            "regime": regimes.index,
            "span": spans(regimes["start"], regimes["stop"] - 1),
            "rows": regimes["stop"] - regimes["start"],
            "factors": regimes["n_factors"],
            "explained variance": [f"{v:.0%}" for v in regimes["explained_variance"]],
        },
    }
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    return {name: frame for name, frame in frames.items() if len(frame)}
