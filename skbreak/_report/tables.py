"""The tables of the detector and the monitor."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._measures.changes import Change
from .._monitoring.alarms import Entry
from .._preparation.recipe import STEPS, Recipe
from .._regimes.description import Description
from .._regimes.path import Path
from .._regimes.series import SeriesChanges, adjust_pvalues
from .._search.detect import Detection
from .._stages.episodes import Episode
from .._stages.samples import Prepared


def tabulate_steps(recipe: Recipe, names: pd.Index) -> pd.DataFrame:
    """Return a row for each series, and a column for each step of the preparation."""
    nothing = {"gaps": 0, "average": 0, "cycles": ()}
    columns = {
        name: pd.Series([nothing.get(name, False)] * len(names)) for name in STEPS
    }
    for name, step in recipe.stages:
        columns[name].iloc[step.columns] = step.done
    return pd.DataFrame(columns).set_axis(names)


def tabulate_tests(tests: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Return a row for each full-sample test."""
    names = pd.Index(list(tests), dtype=object, name="test")
    return pd.DataFrame(
        list(tests.values()), index=names, columns=["statistic", "pvalue"], dtype=float
    )


def tabulate_breaks(
    data: Prepared, detection: Detection, changes: list[Change]
) -> pd.DataFrame:
    """Return a row for each break."""
    breaks = detection.breaks
    transitions = detection.transitions
    labels = data.timeline.labels
    positions = data.sample.positions[detection.positions]
    lower = _column(transitions, "lower", np.intp)
    upper = _column(transitions, "upper", np.intp)
    sizes = [change.size for change in changes]
    return pd.DataFrame(
        {
            "position": positions,
            "date": labels[positions],
            "lower": lower,
            "upper": upper,
            "lower_date": labels[lower],
            "upper_date": labels[upper],
            "kind": _column(changes, "kind", str),
            "pace": _column(transitions, "pace", str),
            "duration": _column(transitions, "duration", np.intp),
            "size": _column(sizes, "value"),
            "size_lower": _column(sizes, "lower"),
            "size_upper": _column(sizes, "upper"),
            "test": _column(breaks, "test", str),
            "statistic": _column(breaks, "statistic"),
            "pvalue": _column(breaks, "pvalue"),
            "loading_pvalue": _column(changes, "loading_pvalue"),
            "loading_change": _column(changes, "loading_change"),
            "variance_ratio": _column(changes, "variance_ratio"),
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
    start = _column(episodes, "start", np.intp)
    stop = _column(episodes, "stop", np.intp)
    series = [tuple(names[each.columns].tolist()) for each in episodes]
    return pd.DataFrame(
        {
            "start": start,
            "stop": stop,
            "first_date": labels[start],
            "last_date": labels[stop - 1],
            "size": _column(episodes, "size"),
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
            "cause": _column(log, "cause", str),
            "cleared": pd.Series(nullable).reindex(cleared).array,
            "series": pd.Series(series, dtype=object),
            "direction": pd.Series([entry.direction for entry in log], dtype=object),
        }
    )


def _column(records: list[Any], field: str, dtype: type = float) -> Array:
    return np.array([getattr(each, field) for each in records], dtype=dtype)
