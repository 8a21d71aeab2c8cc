"""The tables of the detector and the monitor."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .._input.episodes import Episode
from .._input.preparation import Prepared
from .._monitoring.alarms import Entry
from .._regimes.changes import Change
from .._regimes.description import Description
from .._regimes.path import Path
from .._regimes.series import SeriesChanges, adjust_pvalues
from .._search.detect import Detection


def tabulate_tests(tests: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Return a row for each full-sample test."""
    names = pd.Index(list(tests), dtype=object, name="test")
    return pd.DataFrame(list(tests.values()), names, ["statistic", "pvalue"], float)


def tabulate_breaks(
    data: Prepared, detection: Detection, changes: list[Change]
) -> pd.DataFrame:
    """Return a row for each break."""
    breaks, transitions = detection.breaks, detection.transitions
    labels, positions = data.timeline.labels, data.sample.positions[detection.positions]
    rows = [(each.lower, each.upper, each.duration) for each in transitions]
    lower, upper, duration = np.array(rows, dtype=np.intp).reshape(-1, 3).T
    numbers = np.reshape([(*each[1:-1], *each.size) for each in changes], (-1, 6)).T
    return pd.DataFrame(
        {
            "position": positions,
            "date": labels[positions],
            "statistic": np.array([found.statistic for found in breaks]),
            "pvalue": np.array([found.pvalue for found in breaks]),
            "lower": lower,
            "upper": upper,
            "kind": np.array([change.kind for change in changes], dtype=str),
            **dict(zip(Change._fields[1:-1], numbers[:3], strict=True)),
            "lower_date": labels[lower],
            "upper_date": labels[upper],
            "pace": np.array([each.pace for each in transitions], dtype=str),
            "duration": duration,
            **dict(zip(("size", "size_lower", "size_upper"), numbers[3:], strict=True)),
            "test": np.array([found.test for found in breaks], dtype=str),
        }
    )


def tabulate_regimes(edges: list[int], described: Description) -> pd.DataFrame:
    """Return a row for each segment."""
    rows = zip(pairwise(edges), described.structures, strict=True)
    columns = ["start", "stop", "n_factors", "explained_variance"]
    table = pd.DataFrame([(*span, *rest) for span, rest in rows], columns=columns)
    return table.assign(regime=described.regime_of_segment)


def tabulate_episodes(
    episodes: list[Episode], are_excluded: list[bool], labels: pd.Index, names: pd.Index
) -> pd.DataFrame:
    """Return a row for each episode."""
    start, stop = np.array([each[:2] for each in episodes], np.intp).reshape(-1, 2).T
    series = [tuple(names[each.columns].tolist()) for each in episodes]
    return pd.DataFrame(
        {
            "start": start,
            "stop": stop,
            "first_date": labels[start],
            "last_date": labels[stop - 1],
            "size": np.array([each.size for each in episodes], dtype=float),
            "series": pd.Series(series, dtype=object),
            "excluded": np.array(are_excluded, dtype=bool),
        }
    )


def tabulate_series(changes: SeriesChanges, names: pd.Index) -> pd.DataFrame:
    """Return a row for each series."""
    table = pd.DataFrame(changes._asdict(), index=names)
    table.insert(2, "adjusted_pvalue", adjust_pvalues(changes.pvalue))
    return table


def tabulate_path(path: Path, labels: pd.Index, names: pd.Index) -> pd.DataFrame:
    """Return a row for each of its dates, and a column for each factor and series."""
    factors = [f"factor{j}" for j in range(path.loadings.shape[1])]
    # Pairs among the names stay one level.
    series = names.to_flat_index()
    columns = pd.MultiIndex.from_product([factors, series], names=["factor", "series"])
    values = path.loadings.reshape(len(path.rows), -1)
    table = pd.DataFrame(values, labels[path.rows], columns, copy=False)
    table.attrs["half_life"] = path.half_life
    return table


def tabulate_log(log: list[Entry], labels: pd.Index, names: pd.Index) -> pd.DataFrame:
    """Return a row for each alarm."""
    # Whole numbers must stay whole beside a missing one.
    nullable = labels.astype("Int64") if labels.dtype.kind in "iu" else labels
    cleared = [-1 if entry.cleared is None else entry.cleared for entry in log]
    series = [tuple(names[list(entry.series)].tolist()) for entry in log]
    return pd.DataFrame(
        {
            "raised": labels[[entry.raised for entry in log]],
            "break_date": labels[[entry.began for entry in log]],
            "cause": np.array([entry.cause for entry in log], dtype=str),
            "cleared": pd.Series(nullable).reindex(cleared).array,
            "series": pd.Series(series, dtype=object),
            "direction": pd.Series([entry.direction for entry in log], dtype=object),
        }
    )
