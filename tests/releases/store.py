"""Store fitted objects and their answers: ``python store.py 3`` for format 3.

Run it with the release to be pinned, on that release's oldest dependencies, whose
pickles all later ones can read.
"""

import pickle
import sys
import warnings
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd

import skbreak
from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak.datasets import make_factor_panel


def answers(stored, X):
    """Return what a program could ask of a stored object, as plain values."""
    new = X[::9] + 0.25
    if isinstance(stored, PCAFactorExtractor):
        return {
            "transform": stored.transform(new),
            "score_samples": stored.score_samples(new),
            "inverse": stored.inverse_transform(stored.transform(new)),
            "names": stored.get_feature_names_out().tolist(),
        }
    if not isinstance(stored, FactorLoadingBreakDetector):
        return {
            "numbers": np.array([stored.pvalue, stored.critical_value(0.1)]),
            "path": stored.path.to_numpy(),
            "dates": [str(date) for date in stored.break_dates],
            "summary": str(stored.summary()),
        }
    found = {
        "predict": stored.predict(X[::-1]),
        "transform": stored.transform(X[5:90]),
        "score": np.array(stored.score(new)),
        "names": stored.get_feature_names_out().tolist(),
        "breaks": [
            list(map(as_text, row)) for row in stored.breaks_[BREAKS].to_numpy()
        ],
        "notes": list(stored.notes_),
        "statistic": stored.get_params()["statistic"],
    }
    if stored.assign == "likelihood":
        found["proba"] = stored.predict_proba(new)
    return found


def as_text(cell):
    """Write a cell as the oldest pandas does."""
    return str(cell).removesuffix(" 00:00:00")


def cases_1():
    values, _ = make_factor_panel(120, 20, 2, magnitude=4, random_state=3)
    values[10:14, 3] = np.nan
    months = pd.date_range("2000-01", periods=120, freq="MS")
    frame = pd.DataFrame(values, months, [f"s{i}" for i in range(20)])
    for form, X in {"dated": frame, "plain": values}.items():
        for name, estimator in {
            "extractor": PCAFactorExtractor(),
            "detector": FactorLoadingBreakDetector(n_draws=99),
            "likelihood": FactorLoadingBreakDetector(
                4, n_draws=99, assign="likelihood", output="interactions"
            ),
            "none found": FactorLoadingBreakDetector(n_draws=99, n_breaks=0),
        }.items():
            yield f"{name}, {form}", estimator.fit(X), X
        yield f"test, {form}", break_test(X, n_draws=99), X


def answers_2(stored, X):
    """Add what release 0.2 can ask."""
    if isinstance(stored, skbreak.FactorBreakMonitor):
        # The stream goes on from where it was stored.
        later = deepcopy(stored).update(X[100 + len(stored.history_) :])
        return {
            "alarm": [str(getattr(stored, name)) for name in ALARM],
            "later alarm": [str(getattr(later, name)) for name in ALARM],
            "history": later.history_[["loadings", "factors", "noise"]].to_numpy(),
            "labels": [str(label) for label in later.history_.index],
            "contributions": later.contributions().to_numpy(),
            "score_samples": stored.score_samples(X[::9]),
            "notes": list(stored.notes_),
        }
    if isinstance(stored, skbreak.RegimeRegressor | skbreak.RegimeClassifier):
        methods = ("predict", "predict_proba", "decision_function")
        return {
            f"{name} of {rows}": getattr(stored, name)(X[rows]).astype(float)
            for name in methods
            for rows in (slice(None, None, -1), slice(60, 130))
            if hasattr(stored, name)
        } | {"regimes": stored.detector_.labels_}
    found = answers(stored, X)
    if isinstance(stored, FactorLoadingBreakDetector):
        found["tests"] = stored.tests_.to_numpy()
        found["regimes"] = stored.regimes_.iloc[:, :4].to_numpy()
        found["loadings"] = np.hstack(stored.regime_loadings_)
        found["likelihood"] = np.array(skbreak.metrics.regime_log_likelihood(stored, X))
    return found


def cases_2():
    values, _ = make_factor_panel(160, 20, 2, breakpoints=[120], random_state=3)
    values[:50] += np.linspace(-3, 3, 20)
    months = pd.period_range("2000-01", periods=160, freq="M")
    frame = pd.DataFrame(values, months, [f"s{i}" for i in range(20)])
    y = values[:, 0] * np.repeat([1, -1], [120, 40])
    quick = FactorLoadingBreakDetector(n_draws=99)
    forms = {
        "dated": frame,
        "years": frame.set_axis(range(1800, 1960)),
        "plain": values,
    }
    for form, X in forms.items():
        for name, options in {
            "detector": {},
            "loadings": {"statistic": "loadings", "assign": "likelihood"},
        }.items():
            yield f"{name}, {form}", deepcopy(quick).set_params(**options).fit(X), X
        yield f"regressor, {form}", skbreak.RegimeRegressor().fit(X, y), X
        classifier = skbreak.RegimeClassifier(detector=quick, decay=0)
        yield f"classifier, {form}", classifier.fit(X, y > 0), X
        stream = deepcopy(X)
        stream[:50] -= np.linspace(-3, 3, 20)
        monitor = skbreak.FactorBreakMonitor(n_draws=199).fit(stream[:100])
        yield f"fresh monitor, {form}", deepcopy(monitor), stream
        yield (
            f"quiet monitor, {form}",
            deepcopy(monitor.update(stream[100:115])),
            stream,
        )
        yield f"alarmed monitor, {form}", monitor.update(stream[115:145]), stream
    yield "extractor", PCAFactorExtractor().fit(frame), frame
    yield "loading test", break_test(frame, statistic="loadings", n_draws=99), frame
    # Only release 0.2 has a test of the ends that reports breaks.
    for seed in range(100):
        X, _ = make_factor_panel(300, 20, 2, breakpoints=[275], random_state=seed)
        late = FactorLoadingBreakDetector(trim=0.05, n_draws=99).fit(X)
        if "end test" in late.summary():
            yield "end test", late, X
            break


def answers_3(stored, X):
    """Add what release 0.3 can ask."""
    found = answers_2(stored, X)
    if hasattr(stored, "get_covariance"):
        found["covariance"] = stored.get_covariance().to_numpy()
    if isinstance(stored, skbreak.FactorBreakMonitor):
        later = deepcopy(stored).update(X[100 + len(stored.history_) :])
        found["history"] = later.history_.to_numpy()
        found["log"] = [list(map(str, row)) for row in later.alarms_.to_numpy()[:, :5]]
    if isinstance(stored, FactorLoadingBreakDetector):
        found["labels"] = stored.labels_
        found["first covariance"] = stored.get_covariance(0).to_numpy()
        found["extreme rows"] = [str(label) for label in stored.extreme_rows_]
        if stored.assign == "filter":
            found["proba"] = stored.predict_proba(X[::9] * 3)
    return found


def cases_3():
    rng, states = np.random.default_rng(3), np.repeat([0, 1, 0], 70)
    loadings = rng.standard_normal((2, 16, 2))[states]
    values = np.einsum("tr,tnr->tn", rng.standard_normal((210, 2)), loadings)
    values += rng.standard_normal(values.shape)
    values[20:26, 3] = np.nan
    months = pd.period_range("2000-01", periods=210, freq="M")
    frame = pd.DataFrame(values, months, [f"s{i}" for i in range(16)])
    y = values[:, 0] * (1 - 2 * states)
    for form, X, dates in [
        ("dated", frame, ["2005-11", "2014-01"]),
        ("plain", values, [70, 168]),
    ]:
        for name, options in {
            "detector": {},
            "recurring": {"n_regimes": 2, "assign": "filter"},
            "known dates": {"dates": dates},
            "sharp": {"pace": "sharp", "statistic": "all"},
        }.items():
            detector = FactorLoadingBreakDetector(n_draws=199, **options)
            yield f"{name}, {form}", detector.fit(X), X
        options = {"date": dates[0], "n_draws": 99}
        yield f"known date, {form}", break_test(X, **options), X
        yield f"exact, {form}", break_test(X, calibration="gaussian", **options), X
        yield f"extractor, {form}", PCAFactorExtractor().fit(X), X
    whole = frame.fillna(0.0)
    recurring = FactorLoadingBreakDetector(n_draws=199, n_regimes=2)
    yield "regressor", skbreak.RegimeRegressor(detector=recurring).fit(whole, y), whole
    classifier = skbreak.RegimeClassifier(detector=recurring, decay=0)
    yield "classifier", classifier.fit(whole, y > 0), whole
    stream, _ = make_factor_panel(200, 16, 2, breakpoints=[150], random_state=3)
    stream[110, 5] = 50
    stream = pd.DataFrame(stream, months[:200], frame.columns)
    for name, relearn in {"monitor": None, "relearning monitor": 30}.items():
        monitor = skbreak.FactorBreakMonitor(n_draws=199, relearn=relearn)
        monitor.fit(stream[:100]).update(stream[100:115])
        yield f"{name}, on a bad cell", deepcopy(monitor), stream
        yield f"{name}, in mid-alarm", monitor.update(stream[115:170]), stream


def answers_4(stored, X):
    """Add what release 0.4 can ask."""
    found = answers_3(stored, X)
    if hasattr(stored, "get_loadings"):
        found["labelled loadings"] = stored.get_loadings().to_numpy()
    if isinstance(stored, FactorLoadingBreakDetector):
        found["episodes"] = stored.episodes_.iloc[:, :2].to_numpy()
    if isinstance(stored, PCAFactorExtractor):
        found["half-life"] = stored.half_life_
    return found


def panel_with_a_crash():
    """Return it as an array, as a frame, and with four series that start late."""
    values, _ = make_factor_panel(200, 16, 2, breakpoints=[150], random_state=3)
    values[40:43] *= 8
    months = pd.date_range("2000-01", periods=200, freq="MS", name="date")
    frame = pd.DataFrame(values, months, [f"s{i}" for i in range(16)])
    ragged = frame.mask(np.outer(np.arange(200) < 30, np.arange(16) < 4))
    return values, frame, ragged


def cases_4():
    values, frame, ragged = panel_with_a_crash()
    for name, options in {
        "detector": {},
        "excluded": {"exclude": [("2003-05", "2003-08")], "output": "append"},
        "known dates": {"dates": ["2006-01", "2012-07"]},
    }.items():
        yield (
            name,
            FactorLoadingBreakDetector(n_draws=199, **options).fit(ragged),
            ragged,
        )
    for half_life in None, 40, "auto":
        extractor = PCAFactorExtractor(2, half_life=half_life)
        yield f"extractor, half-life {half_life}", extractor.fit(ragged), ragged
    yield "test", break_test(frame, exclude=[("2003-05", "2003-08")], n_draws=99), frame
    table, y = frame.reset_index(), values[:, 0] * np.repeat([1, -1], [150, 50])
    weights = {"half_life": 50, "episode_weight": 0.2}
    yield "regressor", skbreak.RegimeRegressor(**weights).fit(table, y), table
    yield "classifier", skbreak.RegimeClassifier(**weights).fit(table, y > 0), table
    frame.iloc[110, 5] = 50
    monitor = skbreak.FactorBreakMonitor(n_draws=199).fit(frame[:100])
    yield "monitor, on a bad cell", deepcopy(monitor.update(frame[100:115])), frame
    yield "monitor, in mid-alarm", monitor.update(frame[115:170]), frame


def answers_5(stored, X):
    """Add what release 0.5 can ask."""
    found = answers_4(stored, X)
    if isinstance(stored, FactorLoadingBreakDetector):
        found["text"] = str(stored.summary())
        found["path"] = stored.loading_path(X).to_numpy()
        found["undated rows"] = stored.predict(X.reset_index(drop=True)[::-1].round(3))
    if isinstance(stored, skbreak.FactorBreakMonitor):
        later = deepcopy(stored).update(X[100 + len(stored.history_) :])
        found["text"] = str(later.summary())
        found["directions"] = later.alarms_["direction"].tolist()
    if hasattr(stored, "decay_"):
        found["weights"] = [stored.decay_, stored.half_life_]
    return found


def cases_5():
    values, frame, ragged = panel_with_a_crash()
    y = values[:, 0] * np.repeat([1, -1], [120, 80]) + values[::-1, 1] / 4
    for name, X, options in [
        ("detector", ragged, {}),
        ("known dates", ragged, {"dates": ["2006-01", "2012-07"]}),
        ("large changes", ragged, {"min_change": 0.05, "output": "append"}),
        ("target", frame, {"statistic": "target", "trim": 0.05}),
        ("six series", frame.iloc[:, :6], {"n_factors": 2, "n_breaks": 1}),
        ("passed through", frame.iloc[:, :6], {"n_breaks": 1}),
    ]:
        yield name, FactorLoadingBreakDetector(n_draws=199, **options).fit(X, y), X
    for name, options in {
        "extractor": {},
        "extractor of today": {"half_life": "auto", "volatility_half_life": 10},
    }.items():
        yield name, PCAFactorExtractor(2, **options).fit(ragged), ragged
    yield "test", break_test(frame, n_draws=99), frame
    yield "known date", break_test(frame, date="2012-07", calibration="gaussian"), frame
    table, auto = frame.reset_index(), {"decay": "auto", "half_life": "auto"}
    yield "regressor", skbreak.RegimeRegressor().fit(table, y), table
    yield "auto regressor", skbreak.RegimeRegressor(**auto).fit(table, y), table
    yield "auto classifier", skbreak.RegimeClassifier(**auto).fit(table, y > 0), table
    stream = frame.copy()
    stream.iloc[110, 5] = 50
    monitor = skbreak.FactorBreakMonitor(n_draws=199, relearn=60).fit(stream[:100])
    yield "fresh monitor", deepcopy(monitor), stream
    yield "monitor, in mid-alarm", monitor.update(stream[100:170]), stream


# A release had the first so many of these columns.
BREAKS = ["position", "date", "statistic", "pvalue", "lower", "upper", "kind"]
BREAKS += ["loading_pvalue", "loading_change", "variance_ratio"]
BREAKS += ["lower_date", "upper_date", "pace", "duration"]
BREAKS += ["size", "size_lower", "size_upper", "test"]
ALARM = ("alarm_", "break_date_", "cause_")
FORMATS = {
    1: (cases_1, answers),
    2: (cases_2, answers_2),
    3: (cases_3, answers_3),
    4: (cases_4, answers_4),
    5: (cases_5, answers_5),
}


def path_of(number):
    return Path(__file__).with_name(f"format_{number}.pickle")


def load(number):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scikit-learn remarks on its own version
        return pickle.loads(path_of(number).read_bytes())


def facts(summary):
    """Leave out the hypotheses, whose wording is that of the release in use."""
    lines = summary.splitlines()
    return [line for line in lines if not line.startswith(("Null", "Alternative"))]


def assert_same_answers(number, stored, X, expected, n_watched=None):
    for thing in (stored, pickle.loads(pickle.dumps(stored))):
        found = FORMATS[number][1](thing, X)
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            if isinstance(value, np.ndarray):
                rows = slice(n_watched if key == "history" else None)
                # A loading path is summed in single precision, which processors round apart.
                is_single = key == "path" and isinstance(
                    thing, FactorLoadingBreakDetector
                )
                np.testing.assert_allclose(
                    np.atleast_1d(found[key])[rows],
                    np.atleast_1d(value)[rows],
                    atol=1e-4 if is_single else 1e-9,
                    err_msg=key,
                )
            elif key == "breaks":
                pairs = zip(found[key], value, strict=True)
                assert [row[: len(old)] for row, old in pairs] == value
            elif key == "summary":
                assert facts(found[key]) == facts(value)
            else:
                assert found[key] == value, key


if __name__ == "__main__":
    cases, ask = FORMATS[int(sys.argv[1])]
    stored = {name: (thing, X, ask(thing, X)) for name, thing, X in cases()}
    path_of(sys.argv[1]).write_bytes(pickle.dumps(stored, protocol=4))
