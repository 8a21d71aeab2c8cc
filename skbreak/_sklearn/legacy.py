"""What an estimator stored by an earlier release lacks, made from what it has."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import symmetric_power
from .._factors.components import Spectrum
from .._factors.covariance import Covariance
from .._factors.criteria import count_clear_factors
from .._factors.model import FactorModel
from .._input.calendar import Spelling
from .._input.meaning import Meaning
from .._monitoring.legacy import from_format_2
from .._regimes.models import Regime
from .._report.tables import tabulate_episodes


def upgrade_detector(state: dict[str, Any]) -> dict[str, Any]:
    """Return a detector's state in today's format."""
    if "breaks_" in state and "tests_" not in state:
        state = state | _from_format_1(state)
    if "breaks_" in state and "_regime_of_spell_" not in state:
        state = state | _from_format_2(state)
    if "breaks_" in state and "episodes_" not in state:
        state = state | _from_format_3(state)
    if "breaks_" in state:
        state = {"_omissions_": ""} | state  # which format 4 lacks
    state = {"min_change": 0.0} | state
    state = {"pace": "any", "n_regimes": None, "dates": None, "exclude": "auto"} | state
    if "_quarters_" in state:
        state["_cells_"] = {}
    return _with_meaning(state, "index_")


def upgrade_extractor(state: dict[str, Any]) -> dict[str, Any]:
    """Return an extractor's state in today's format."""
    state = {"half_life": None, "volatility_half_life": None} | state
    if "loadings_" in state and "_covariance_" not in state:
        covariance = Covariance.of_model(_model(state), state.pop("_variances_", None))
        state = {"_names_": _names(state), "half_life_": None} | state
        state["_covariance_"] = tuple(covariance)
    return state


def upgrade_monitor(state: dict[str, Any]) -> dict[str, Any]:
    """Return a monitor's state in today's format."""
    state = {"relearn": None} | _with_meaning(state, "_index_")
    if "_tracker_" in state and "_cleared_" not in state:
        state |= _monitor_from_format_2(state)
    if "_first_shares_" in state:
        shares = state.pop("_first_shares_")
        known = {} if shares is None else {min(state["_cleared_"])[0]: shares}
        state |= {"_shares_": known, "_notes_": state["notes_"]}
    return state


def upgrade_regime_model(state: dict[str, Any]) -> dict[str, Any]:
    """Return a regime model's state. Format 2 fitted its models on the detector's table."""
    state = {"half_life": None, "episode_weight": 1.0} | state
    if "estimators_" in state:
        state = {"_takes_panel_": True, "_recoded_": {}, "_time_column_": None} | state
        state = {"decay_": state["decay"], "half_life_": state["half_life"]} | state
    return state


def _with_meaning(state: dict[str, Any], index: str) -> dict[str, Any]:
    if "_quarters_" not in state:
        return state
    state = dict(state)
    meaning = Meaning.of(state[index], Spelling(state.pop("_quarters_")))
    # Such labels may have been made for an array.
    if state[index].equals(pd.RangeIndex(len(state[index]))):
        meaning = Meaning("none")
    return state | {"_meaning_": tuple(meaning)}


def _names(state: dict[str, Any]) -> pd.Index:
    return pd.Index(state.get("feature_names_in_", range(len(state["scale_"]))))


def _model(state: dict[str, Any]) -> FactorModel:
    return FactorModel(*(state[f"{name}_"] for name in FactorModel._fields))


def _monitor_from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    tracker, (alpha, horizon) = state["_tracker_"], state["_settings_"]
    if tracker:
        rebuilt = from_format_2(_model(state), len(state["_index_"]), tracker)
        tracker = rebuilt.to_arrays()
    return {
        "_tracker_": tracker,
        "_settings_": {"alpha": alpha, "horizon": horizon, "relearn": None},
        "_ratios_": [np.append(ratios, 0.0) for ratios in state["_ratios_"]],
        "_cleared_": [],
        "_first_shares_": None,
        "_learned_": state["_index_"],
        "_rows_": [],
    }


def _from_format_3(state: dict[str, Any]) -> dict[str, Any]:
    """Return what format 3 lacks. It kept every row, and each regime's observed variances."""
    regimes, covariances = [Regime(*stored[:-1]) for stored in state["_regimes_"]], []
    for regime, (*_, observed) in zip(regimes, state["_regimes_"], strict=True):
        size, varies = regime.n_factors, regime.variance > 0
        if not state["_is_passthrough_"]:
            squares = regime.loadings[varies] ** 2 / regime.variance[varies, None]
            sizes = squares.sum(axis=0)
            spectrum = Spectrum(sizes, varies.sum(), (regime.n_rows, varies.sum()))
            size = count_clear_factors(spectrum, size)
        model = regime.model(size, _model(state))
        covariances.append(tuple(Covariance.of_model(model, observed)))
    return {
        "episodes_": tabulate_episodes([], [], state["index_"], state["_names_"]),
        "_aside_": np.arange(0),
        "_regimes_": [tuple(regime) for regime in regimes],
        "_covariances_": covariances,
        "_has_moved_": [True] * state["n_breaks_"],
        "_ranks_": [()] * state["n_breaks_"],
    }


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """Return what format 2 lacks. Each segment was a regime, with one set of variances."""
    return {
        "_is_marginal_": (False,) * state["n_breaks_"],
        "_curves_": [()] * state["n_breaks_"],
        "_sizes_": [None] * state["n_breaks_"],
        "_moves_": [None] * state["n_breaks_"],
        "_regime_of_spell_": np.arange(state["n_breaks_"] + 1),
        "_regimes_": [(*regime, regime[3]) for regime in state["_regimes_"]],
    }


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return the fitted state that format 2 adds to format 1, changing no answer.

    The panel is gone, so each regime's model is the one that 0.1 had: the full
    sample's loadings, with the regime's own covariance of the factors.
    """
    test, scale = state["test_"], state["scale_"]
    common, regimes = state["loadings_"] * scale[:, None], []
    _, means, covariances = state["_mixture_"]
    rows = state["regimes_"].itertuples()
    for row, mean, covariance in zip(rows, means, covariances, strict=True):
        loadings = common @ symmetric_power(covariance, 0.5)
        axes = np.linalg.svd(loadings / scale[:, None], full_matrices=False)[2].T
        loadings = loadings @ axes
        variance = (loadings**2).sum(axis=1) + state["noise_variance_"] * scale**2
        n_factors, centre = max(row.n_factors, 1), state["mean_"] + common @ mean
        regimes.append((row.stop - row.start, n_factors, centre, variance, loadings))
    tests = pd.DataFrame(
        {"statistic": [test.statistic], "pvalue": [test.pvalue]},
        index=pd.Index([test.statistic_name], dtype=object, name="test"),
    )
    return {
        "tests_": tests.dropna(),
        "extreme_rows_": state["index_"][:0],
        "_regimes_": regimes,
        "_evidence_": (test.statistic_name,) * state["n_breaks_"],
        "_shares_loadings_": True,
        "_prints_": None,
        "_quarters_": None,
        "_names_": _names(state),
    }
