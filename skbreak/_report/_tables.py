"""The tables of the detector and the monitor."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .._calibration import Outcome
from .._factors import Array
from .._regimes import Change, Course, SeriesChanges, adjust_pvalues
from .._tracking import Entry
from ._cases import ResultCase


def tabulate_tests(outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """Return a row for each full-sample test."""
    return pd.DataFrame(
        [(outcome.statistic, outcome.pvalue) for outcome in outcomes.values()],
        index=pd.Index(list(outcomes), dtype=object, name="test"),
        columns=["statistic", "pvalue"],
        dtype=float,
    )


def tabulate_breaks(
    case: ResultCase, courses: list[Course], changes: list[Change]
) -> pd.DataFrame:
    """Return a row for each break."""
    breaks, positions = case.breaks, case.positions
    rows = [(course.lower, course.upper, course.duration) for course in courses]
    lower, upper, duration = np.array(rows, dtype=np.intp).reshape(-1, 3).T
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
            "pace": np.array([course.pace for course in courses], dtype=str),
            "duration": duration,
        }
    )


def tabulate_regimes(
    edges: list[int], structures: list[tuple[int, float]], regimes: Array
) -> pd.DataFrame:
    """Return a row for each spell."""
    return pd.DataFrame(
        [(*span, *own) for span, own in zip(pairwise(edges), structures, strict=True)],
        columns=["start", "stop", "n_factors", "explained_variance"],
    ).assign(regime=regimes)


def tabulate_series(changes: SeriesChanges, names: pd.Index) -> pd.DataFrame:
    """Return a row for each series."""
    table = pd.DataFrame(changes._asdict(), index=names)
    table.insert(2, "adjusted_pvalue", adjust_pvalues(changes.pvalue))
    return table


def tabulate_alarms(
    log: list[Entry], labels: pd.Index, names: pd.Index
) -> pd.DataFrame:
    """Return a row for each alarm."""
    # Whole numbers must stay whole beside a missing one.
    nullable = labels.astype("Int64") if labels.dtype.kind in "iu" else labels
    cleared = [-1 if entry.cleared is None else entry.cleared for entry in log]
    return pd.DataFrame(
        {
            "raised": labels[[entry.raised for entry in log]],
            "break_date": labels[[entry.began for entry in log]],
            "cause": np.array([entry.cause for entry in log], dtype=str),
            "cleared": pd.Series(nullable).reindex(cleared).array,
            "series": pd.Series(
                [tuple(names[list(entry.series)].tolist()) for entry in log],
                dtype=object,
            ),
        }
    )
