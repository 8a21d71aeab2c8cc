"""What a pickle holds, and the steps from each earlier format to the next.

A pickle has an object's attributes as plain data, and the number of its format. Opening it
runs every step from that number on, so no other module knows of an earlier release. A step
keeps the answers that the object gave: a new parameter gets the value that does what the old
release did, and a new result is missing where the pickle cannot tell it.

Up to format 5 the state was bare tuples, and had no number. The names of their fields are
spelled out here, since today's classes will change.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from ._arrays import Array, symmetric_power
from ._factors.components import Spectrum
from ._factors.covariance import Covariance
from ._factors.criteria import count_clear_factors
from ._factors.model import LEAST_VARIANCE, FactorModel
from ._input.containers import read_table
from ._input.dates.text import Spelling
from ._input.dates.timeline import Meaning
from ._measures.models import Regime
from ._monitoring.feed import Feed
from ._monitoring.filter import InnovationFilter
from ._placing.fingerprints import checksums, count_mixtures, mixing_weights
from ._records import from_plain, stored, to_plain
from ._report.tables import tabulate_episodes, tabulate_tests

FORMAT = 6
State = dict[str, Any]


def pack(attributes: State) -> State:
    """Return what the pickle of an object with these attributes holds."""
    return _convert(attributes, to_plain) | {"_format": FORMAT}


def unpack(kind: str, state: State) -> State:
    """Return today's attributes of an object of this kind, from a pickle of any format."""
    state = _PARAMETERS.get(kind, {}) | state
    number = state.pop("_format", None) or _unnumbered_format(kind, state)
    if number > FORMAT:
        raise ValueError(
            f"This {kind} was stored by a later release of skbreak, in format {number}. "
            "Upgrade skbreak to open it."
        )
    if number < FORMAT and "loadings_" in state:
        state |= _with_time_column(state, state.pop("_time_column_", None))
    if kind == "detector":
        state["output"] = state["output"] or "onehot"
    for source, step in _STEPS[kind].items():
        if source >= number:
            state |= step(state)
    return _convert(state, from_plain)


def _convert(state: State, convert: Callable[[Any], Any]) -> State:
    """Convert the private attributes. The others hold no record, and may be the user's."""
    return state | {name: convert(state[name]) for name in state if name[0] == "_"}


def _with_time_column(state: State, name: Any) -> State:
    """A column of dates did not count as a feature. Its place is unknown, and comes first."""
    if name is None:
        return {"_time_columns_": ()}
    added = {
        "_time_columns_": ({"record": "TimeColumn", "name": name, "position": 0},),
        "n_features_in_": state["n_features_in_"] + 1,
    }
    if "feature_names_in_" in state:
        added["feature_names_in_"] = np.insert(state["feature_names_in_"], 0, str(name))
    return added


def _unnumbered_format(kind: str, state: State) -> int:
    """Tell it by the first attribute that is lacking. What is unfitted needs no step."""
    if not {"n_features_in_", "estimators_", "pvalue"} & set(state):
        return FORMAT
    added = _ADDED_AFTER.get(kind, {})
    return next((number for number in added if added[number] not in state), 5)


# The detector


def _detector_from_1(state: State) -> State:
    """Give each regime the full sample's loadings, with its own factors' covariance."""
    test = state["test_"]
    scale = state["scale_"]
    common = state["loadings_"] * scale[:, None]
    noise = state["noise_variance_"] * scale**2
    _, means, covariances = state["_mixture_"]
    regimes = []
    for row in state["regimes_"].itertuples():
        loadings = common @ symmetric_power(covariances[row.Index], power=0.5)
        axes = np.linalg.svd(loadings / scale[:, None], full_matrices=False)[2].T
        loadings = loadings @ axes
        mean = state["mean_"] + common @ means[row.Index]
        variance = (loadings**2).sum(axis=1) + noise
        n_factors = max(row.n_factors, 1)
        regimes.append((row.stop - row.start, n_factors, mean, variance, loadings))
    return {
        "tests_": tabulate_tests(
            {test.statistic_name: (test.statistic, test.pvalue)}
        ).dropna(),
        "extreme_rows_": state["index_"][:0],
        "_regimes_": regimes,
        "_evidence_": (test.statistic_name,) * state["n_breaks_"],
        "_shares_loadings_": True,
        "_prints_": None,
        "_quarters_": None,
        "_names_": _names(state),
    }


def _detector_from_2(state: State) -> State:
    """Each segment was a regime, with one set of variances."""
    unknown = [None] * state["n_breaks_"]
    return {
        "_is_marginal_": [False] * state["n_breaks_"],
        "_curves_": unknown,
        "_sizes_": unknown,
        "_moves_": unknown,
        "_regime_of_spell_": np.arange(state["n_breaks_"] + 1),
        "_regimes_": [(*regime, regime[3]) for regime in state["_regimes_"]],
        "_cells_": {},
        "_meaning_": _meaning(state["index_"], state.pop("_quarters_")),
    }


def _detector_from_3(state: State) -> State:
    """It kept every row, and each regime's observed variances."""
    covariances = []
    for *fields, observed in state["_regimes_"]:
        regime = Regime(*fields)
        size = regime.n_factors
        varies = regime.variance > 0
        if not state["_is_passthrough_"]:
            squares = regime.loadings[varies] ** 2 / regime.variance[varies, None]
            shape = regime.n_rows, varies.sum()
            spectrum = Spectrum(squares.sum(axis=0), varies.sum(), shape)
            size = count_clear_factors(spectrum, size)
        model = regime.model(size, _model(state))
        covariances.append(_covariance(model, observed))
    return {
        "episodes_": tabulate_episodes(
            [], are_excluded=[], labels=state["index_"], names=state["_names_"]
        ),
        "_aside_": np.arange(0),
        "_regimes_": [regime[:-1] for regime in state["_regimes_"]],
        "_covariances_": covariances,
        "_has_moved_": [True] * state["n_breaks_"],
        "_ranks_": [()] * state["n_breaks_"],
    }


def _detector_from_5(state: State) -> State:
    """Name the private attributes, and complete the tables.

    Release 0.5 stored again what it had opened, with the columns that had been there.
    """
    private = """order meaning prints cells aside counting is_passthrough shares_loadings
        baseline mixture regimes covariances regime_of_spell evidence is_marginal curves
        sizes moves has_moved ranks search omissions precision"""
    old = {name: state.pop(f"_{name}_", None) for name in private.split()}
    labels = state["index_"]
    names = state["_names_"]
    breaks = state["breaks_"]
    # The test of the ends, which only release 0.2 reported, was one of the loadings.
    tests = ["loadings" if name == "ends" else name for name in old["evidence"]]
    breaks = breaks.assign(
        lower_date=labels[breaks["lower"].to_numpy(int)],
        upper_date=labels[breaks["upper"].to_numpy(int)],
        pace=breaks.get("pace", pd.Series(index=breaks.index, dtype=object)),
        test=np.array(tests, dtype=str),
    )
    columns = """position date lower upper lower_date upper_date kind pace duration
        size size_lower size_upper test statistic pvalue
        loading_pvalue loading_change variance_ratio"""
    old["means"], old["variances"] = old["baseline"]
    kept = "order aside is_passthrough shares_loadings means variances search"
    return {
        "breaks_": breaks.reindex(columns=columns.split()),
        "regimes_": state["regimes_"].assign(regime=old["regime_of_spell"]),
        "_state_": {
            "record": "DetectorState",
            **{name: old[name] for name in kept.split()},
            "meaning": _named("Meaning", old["meaning"]),
            "fingerprints": _fingerprints(old, _model(state)),
            "counting_rule": _named("FactorRule", old["counting"]),
            "mixture": _named("Mixture", old["mixture"]),
            "regimes": [_named("Regime", each) for each in old["regimes"]],
            "covariances": [_named("Covariance", each) for each in old["covariances"]],
            "regime_of_segment": old["regime_of_spell"],
            "findings": [_finding(old, which, names) for which in range(len(breaks))],
            "omissions": old["omissions"] or "",
            "shortest_regime": state["test_"].min_size,
            "preparation": _NO_PREPARATION,
        },
    }


def _finding(old: State, which: int, names: pd.Index) -> State:
    sizes = old["sizes"][which]
    has_moved = old["has_moved"][which]
    # Releases 0.3 and 0.4 ranked some series by their moves.
    moves = old["moves"][which]
    leaders = None
    if moves is None and sizes is not None:
        moves = np.where(has_moved, sizes, np.nan)
    if moves is not None and not old["is_passthrough"]:
        leaders = pd.Series(moves, names).dropna().nlargest(3).index
    return {
        "record": "Finding",
        "is_marginal": old["is_marginal"][which],
        "leaders": leaders,
        "rank": _named("Rank", old["ranks"][which]),
        "curve": _named("Curve", old["curves"][which]),
        "sizes": sizes,
        "has_moved": has_moved,
    }


def _fingerprints(old: State, model: FactorModel) -> State:
    """Drop what gave away the user's values. Release 0.1 had only the factors."""
    mixtures = old["prints"]
    weights = mixing_weights(model)
    if mixtures is None:
        mixtures = np.empty((len(old["order"]), 0))
    elif len(weights) <= 8:  # these were the standardised cells
        mixtures = mixtures @ weights
    return {
        "record": "Fingerprints",
        "mixtures": mixtures[:, : count_mixtures(model)].copy(),
        "checksums": {j: checksums(cells) for j, cells in old["cells"].items()},
    }


# The monitor


def _monitor_from_2(state: State) -> State:
    """Keep its three statistics. With no training rows, single series get no limit."""
    alpha, horizon = state["_settings_"]
    return {
        "_tracker_": state["_tracker_"] and _tracker_from_2(state),
        "_meaning_": _meaning(state["_index_"], state.pop("_quarters_")),
        "_settings_": {"alpha": alpha, "horizon": horizon, "relearn": None},
        "_ratios_": [np.append(ratios, 0.0) for ratios in state["_ratios_"]],
        "_cleared_": [],
        "_first_shares_": None,
        "_learned_": state["_index_"],
        "_rows_": [],
    }


def _tracker_from_2(state: State) -> tuple[Any, ...]:
    dynamics, limits, recent, scores, sums, n_seen, alarm, evidence = state["_tracker_"]
    factors, shocks, errors, observed, sizes = recent
    model = _model(state)
    ones = np.ones(len(model.support))

    def widened(part: Array) -> Array:
        wide = np.zeros((len(part), len(ones)), dtype=part.dtype)
        wide[:, model.support] = part
        return wide

    # Its residuals were taken to be white, with the model's own variances.
    filter = InnovationFilter(
        model=model,
        transition=dynamics[0],
        whitener=dynamics[1],
        counts=len(state["_index_"]) * ones,
        persistence=0 * ones,
        excess=ones,
        usual_blur=0 * dynamics[0],
    )
    excess = np.sqrt(filter.noise) / filter.complete.deviations[0]
    errors = widened(errors)
    observed = widened(observed)
    cells = model.loadings @ factors[0] + errors[0] * np.sqrt(filter.noise)
    last = np.where(observed[0], model.mean + model.scale * cells, np.nan)
    return (
        (
            model.support,
            filter.transition,
            filter.whitener,
            filter.counts,
            filter.persistence,
            excess,
            filter.complete.blur[0],
        ),
        (0.0, 0.0, 2.0, 0.0),
        limits,
        (np.inf, np.inf, np.inf * ones),
        Feed.fit(last[None], observed[:1]),
        (factors, shocks, errors, observed, observed, sizes),
        scores,
        sums,
        n_seen,
        [(*alarm, widened(evidence), 0 * ones)] if alarm else [],
    )


def _monitor_from_3(state: State) -> State:
    """Of the alarms that had cleared, it kept only the first one's shares."""
    shares = state.pop("_first_shares_")
    known = {} if shares is None else {min(state["_cleared_"])[0]: shares}
    return {"_shares_": known, "_notes_": state["notes_"]}


def _monitor_from_5(state: State) -> State:
    state.pop("notes_", None)
    shares = state.pop("_shares_")
    unknown = np.full(len(state["_names_"]), np.nan)
    cleared = [
        {"direction": None, "shares": shares.get(entry[0], unknown)}
        | _named("Entry", entry)
        for entry in state["_cleared_"]
    ]
    return {
        "_meaning_": _named("Meaning", state["_meaning_"]),
        "_cleared_": cleared,
        "_settings_": state["_settings_"] | {"prepare": None},
        "_preparation_": _NO_PREPARATION,
        "_follower_": None,
        "_last_row_": None,
        "_tracker_": state["_tracker_"] and _tracker_from_5(state),
    }


def _tracker_from_5(state: State) -> State | None:
    (support, *filter), stabilizer, *rest, alarms = state["_tracker_"]
    model = _model(state)
    model = model._replace(support=support, loadings=model.loadings * support[:, None])
    # Before release 0.5 the limits were set with no restless series scaled down.
    steady_variance = 1.5 if stabilizer[4:] == (True,) else np.inf
    parts = [
        _named("InnovationFilter", [_named("FactorModel", model), *filter]),
        _named("VarianceStabilizer", [*stabilizer[:4], steady_variance]),
        {"extremes": np.inf} | _named("Limits", rest[0]),
        *map(_named, ["SeriesLimits", "Feed", "Innovations"], rest[1:]),
        *rest[4:],
        tuple(_named("Alarm", alarm) for alarm in alarms),
    ]
    return _named("Tracker", parts)


# The extractor, the regime models and the result of a test


def _extractor_from_3(state: State) -> State:
    covariance = _covariance(_model(state), state.pop("_variances_", None))
    names = state.get("_names_", _names(state))
    return {"half_life_": None, "_names_": names, "_covariance_": covariance}


def _extractor_from_5(state: State) -> State:
    return {"_covariance_": _named("Covariance", state["_covariance_"])}


@stored
class NumericTable(NamedTuple):
    """Releases 0.2 and 0.3 could fit a regime model to the table as we read it."""

    def features(self, X: Any) -> Any:
        return read_table(X).as_input()


def _regime_model_from_5(state: State) -> State:
    view = {"record": "WithoutColumn", "name": state.pop("_time_column_", None)}
    if state.pop("_takes_panel_", True):
        view = {"record": "NumericTable"}
    if state["detector"] is None:  # so that it fits again as it did
        state["detector"] = clone(state["detector_"])
    state |= _with_time_column(state, state.get("_view_", view).get("name"))
    lacking = {
        "decay_": state["decay"],
        "half_life_": state["half_life"],
        "_recoded_": {},
        "_numeric_": None,
        "_names_": pd.Index([]),
    }
    return lacking | state | {"_view_": view}


def _result_from_5(state: State) -> State:
    return {
        "_is_known": state.get("_is_known", False),
        "_law": _named("ChiSquared", state.get("_law")),
        "_rank": _named("Rank", state.get("_rank")),
        "_n_aside": state.get("_n_aside", 0),
        "_tests": (state["statistic_name"],),
        "_share": 1.0,
    }


# What the steps share


def _named(record: str, values: Any) -> Any:
    """Name the values of a tuple, unless it is empty. An old one may lack the last."""
    named = dict(zip(_TUPLES[record].split(), values or (), strict=False))
    return {"record": record, **named} if named else None


def _covariance(model: FactorModel, variances: Array | None) -> Covariance:
    """Return a model's. Any ``variances`` replace its own, with the correlations kept."""
    if variances is not None:
        ratios = variances / np.where(model.variances > 0, model.variances, 1)
        model = model._replace(scale=model.scale * ratios.clip(LEAST_VARIANCE) ** 0.5)
    return Covariance.of_model(model)


def _meaning(labels: pd.Index, quarters: bool | None) -> Meaning:
    # Such labels may have been made for an array.
    if labels.equals(pd.RangeIndex(len(labels))):
        return Meaning("none")
    return Meaning.of(labels, Spelling(quarters))


def _names(state: State) -> pd.Index:
    return pd.Index(state.get("feature_names_in_", range(len(state["scale_"]))))


def _model(state: State) -> FactorModel:
    return FactorModel(*(state[f"{name}_"] for name in FactorModel._fields))


_NO_PREPARATION = {
    "record": "Preparation",
    "recipe": {"record": "Recipe", "stages": []},
}
# The fields of the tuples in format 5.
_TUPLES = {
    "Alarm": "raised began cause evidence peaks n_quiet direction",
    "ChiSquared": "n_free multiple",
    "Covariance": "loadings noise groups",
    "Curve": "positions path draws share",
    "Entry": "raised began cause cleared series direction",
    "FactorModel": "support mean scale loadings noise_variance",
    "FactorRule": "n_factors max_factors center standardize n_effective is_named is_rough",
    "Feed": "patience most_ties last repeats silence was_padded",
    "InnovationFilter": "model transition whitener counts persistence excess usual_blur",
    "Innovations": "factors shocks errors observed used sizes",
    "Limits": "reference deviations bias pair_deviations limits extremes",
    "Meaning": "kind quarters day_first",
    "Mixture": "weights means covariances",
    "Rank": "weaker rejecting",
    "Regime": "n_rows n_factors mean variance loadings",
    "SeriesLimits": "cell window repeats",
    "Tracker": """filter stabilizer limits series_limits feed recent scores pair_sums n_seen
        alarms""",
    "VarianceStabilizer": "centre floor scatter pair_floor steady_variance",
}
# The parameters that came later, with the values that change no answer.
_PARAMETERS: dict[str, State] = {
    "detector": {
        "pace": "any",
        "n_regimes": None,
        "dates": None,
        "exclude": "auto",
        "min_change": 0.0,
        "prepare": None,
    },
    "monitor": {"relearn": None, "prepare": None},
    "extractor": {"half_life": None, "volatility_half_life": None},
    "regime model": {"half_life": None, "episode_weight": 1.0},
}
# For a format with no number, an attribute that the next one added.
_ADDED_AFTER = {
    "detector": {1: "tests_", 2: "_regime_of_spell_", 3: "episodes_"},
    "monitor": {2: "_cleared_", 3: "_shares_"},
    "extractor": {3: "_covariance_"},
}
# Each step, under the format that it starts from, returns the attributes to add or replace.
_STEPS: dict[str, dict[int, Callable[[State], State]]] = {
    "detector": {
        1: _detector_from_1,
        2: _detector_from_2,
        3: _detector_from_3,
        5: _detector_from_5,
    },
    "monitor": {2: _monitor_from_2, 3: _monitor_from_3, 5: _monitor_from_5},
    "extractor": {3: _extractor_from_3, 5: _extractor_from_5},
    "regime model": {5: _regime_model_from_5},
    "preparer": {},
    "result": {5: _result_from_5},
}
