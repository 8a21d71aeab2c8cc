"""Refits of a detector with other settings, or without a few rows.

A date that moves when a factor is added or a row is dropped should not be published. The
table from here has the breaks of each refit, so that the user can see which hold still.
"""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils.parallel import Parallel, delayed

from .._inference.method import USUAL_TRIM
from .._inference.table import needs_target
from .._input.containers import read_panel
from .._input.dates.timeline import Meaning
from .._input.targets import read_targets
from .._parameters.options import Settings
from .._parameters.size_limits import MAX_FACTORS
from .._parameters.values import check_integer, is_auto, is_integer

# Beside the detector's parameters, a grid may leave out some rows at either end.
_DROPS = {"drop_first": 0, "drop_last": 0}
_POSITIONS = ["position", "lower", "upper"]
_OF_BREAKS = ["date", "kind", "pace", "lower_date", "upper_date", *_POSITIONS]
_OF_SAMPLE = ["first", "last", "first_date", "last_date"]


def refit_table(detector: Any, X: Any, y: Any, param_grid: Any) -> pd.DataFrame:
    """Return the table of `FactorLoadingBreakDetector.sensitivity`."""
    given = read_panel(X, is_regression=needs_target(detector.statistic))
    timeline = given.timeline(may_repeat=needs_target(detector.statistic))
    values = timeline.sort(given.values)
    panel = pd.DataFrame(values, timeline.labels, given.names, copy=False)
    if y is not None:
        y = timeline.sort(read_targets(y, len(panel)))
    own = detector.get_params() | _DROPS
    fits = []
    if param_grid is None:
        fits.append(_refit(detector, panel, y, settings={}))
        grid = [{}, *_neighbours(fits[0], len(panel))]
    else:
        grid = list(ParameterGrid(param_grid))
    if not grid:
        raise ValueError(
            "param_grid is empty. Give one such as {'trim': [0.1, 0.2]}, or None for the "
            "settings beside the detector's own."
        )
    names = list(dict.fromkeys(name for settings in grid for name in settings))
    if unknown := [name for name in names if name not in own]:
        raise ValueError(
            f"param_grid names {unknown[0]!r}. Use the detector's parameters, 'drop_first' "
            "or 'drop_last'."
        )
    has_positions = Meaning.of(panel.index, timeline.meaning.spelling).kind == "none"
    if has_positions and any("drop_first" in s and _names_rows(own | s) for s in grid):
        raise ValueError(
            "'drop_first' would move the dates, or the rows of exclude, since X has no "
            "timeline. Give X dates, or number its rows."
        )
    spans = [_kept_rows(len(panel), settings) for settings in grid]
    fits += Parallel(n_jobs=detector.n_jobs)(
        delayed(_refit)(detector, panel, y, {"n_jobs": None} | settings)
        for settings in grid[len(fits) :]
    )
    usual = {name: own[name] for name in names}
    first, last = np.array([(span.start, span.stop - 1) for span in spans]).T
    samples = pd.DataFrame(
        {
            "first": first,
            "last": last,
            "first_date": panel.index[first],
            "last_date": panel.index[last],
        }
    )
    return _tabulate(grid, usual, fits).join(samples, on="fit")


def _tabulate(grid: list[Settings], own: Settings, fits: list[Any]) -> pd.DataFrame:
    heads = pd.DataFrame({"fit": range(len(grid))})
    for name, usual in own.items():
        values = [settings.get(name, usual) for settings in grid]
        # Beside shares, a trim of 30 rows must not become 30.0.
        is_mixed = len(set(map(type, values))) > 1
        column = f"param_{name}" if name in _OF_BREAKS else name
        heads[column] = pd.Series(values, dtype=object if is_mixed else None)
    pvalues = pd.DataFrame([fit.tests_["pvalue"].to_dict() for fit in fits])
    breaks = pd.concat(
        _breaks_of(fit, settings).assign(fit=number)
        for number, (settings, fit) in enumerate(zip(grid, fits, strict=True))
    )
    return heads.join(pvalues.add_prefix("pvalue_")).merge(breaks, "left", on="fit")


def describe_fits(table: pd.DataFrame) -> pd.Series:
    """Name each fit of a table by its settings, leaving out those that most fits share."""
    fits = table.drop_duplicates("fit").set_index("fit")
    results = [*_OF_BREAKS, *_OF_SAMPLE, *fits.filter(regex="^pvalue_")]
    settings = fits.drop(columns=results, errors="ignore").map(str)
    names = pd.Series("", fits.index, dtype=object)
    for name, values in settings.items():
        is_usual = values.map(values.value_counts()) > len(values) / 2
        names[~is_usual] += f", {str(name).removeprefix('param_')}=" + values[~is_usual]
    return names.str.removeprefix(", ").replace("", "as given")


def _neighbours(fit: Any, n_rows: int) -> list[Settings]:
    """Vary the number of factors, the trim and the ends, one at a time."""
    count = fit.test_.n_factors
    grid = []
    if not fit._state_.is_passthrough:
        most = min(MAX_FACTORS, fit.support_.sum())
        grid += [{"n_factors": n} for n in (count - 1, count + 1) if 1 <= n <= most]
    if fit.dates is not None:  # no trim applies, and a date may lie near an end
        return grid
    usual = USUAL_TRIM if is_auto(fit.trim) else fit.trim
    in_rows = is_integer(usual)
    n_regimes = 2
    if is_integer(fit.n_breaks):
        n_regimes = max(fit.n_breaks + 1, 2)
    for multiple in (2 / 3, 4 / 3):
        trim = multiple * usual
        trim = round(trim) if in_rows else float(f"{trim:.2g}")
        if trim != usual and n_regimes * trim < (n_rows if in_rows else 1):
            grid.append({"trim": trim})
    n_dropped = min(int(np.ceil(0.05 * n_rows)), n_rows - 2)
    return grid + [{name: n_dropped} for name in _DROPS]


def _names_rows(settings: Settings) -> bool:
    return settings["dates"] is not None or is_list_like(settings["exclude"])


def _kept_rows(n_rows: int, settings: Settings) -> slice:
    first = check_integer(
        "drop_first", settings.get("drop_first", 0), low=0, high=n_rows - 2
    )
    last = settings.get("drop_last", 0)
    last = check_integer("drop_last", last, low=0, high=n_rows - 2 - first)
    return slice(first, n_rows - last)


def _refit(detector: Any, panel: pd.DataFrame, y: Any, settings: Settings) -> Any:
    parameters = {name: value for name, value in settings.items() if name not in _DROPS}
    rows = _kept_rows(len(panel), settings)
    fresh = clone(detector).set_params(**parameters)
    return fresh.fit(panel.iloc[rows], None if y is None else y[rows])


def _breaks_of(fit: Any, settings: Settings) -> pd.DataFrame:
    """Return the breaks, with positions among all rows, and room for missing values."""
    breaks = fit.breaks_[_OF_BREAKS].copy()
    breaks[_POSITIONS] += settings.get("drop_first", 0)
    return breaks.astype({n: "Int64" for n in breaks if breaks[n].dtype.kind in "iu"})
