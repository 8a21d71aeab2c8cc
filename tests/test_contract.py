"""What scikit-learn asks of an estimator, and what is stored after a fit."""

import io
import pickle

import joblib
import numpy as np
import panels
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks, get_tags

import skbreak
from skbreak import (
    FactorBreakMonitor,
    FactorLoadingBreakDetector,
    PCAFactorExtractor,
    RegimeClassifier,
    RegimeRegressor,
    SeriesPreparer,
)
from skbreak._costs.statistics import STATISTICS
from skbreak._factors.criteria import CRITERIA
from skbreak.datasets import make_factor_panel


def detector(**options):
    return FactorLoadingBreakDetector(**{"n_draws": 39, "max_breaks": 2} | options)


DEFAULTS = [PCAFactorExtractor(), FactorLoadingBreakDetector()]
CONFIGURATIONS = [
    *DEFAULTS,
    SeriesPreparer(),
    FactorBreakMonitor(),
    detector(statistic="target"),
    RegimeRegressor(),
    RegimeClassifier(),
    *(PCAFactorExtractor(half_life=half_life) for half_life in (10, "auto")),
    PCAFactorExtractor(volatility_half_life=10),
]
OTHERS = [
    RegimeClassifier(detector=detector(), decay=0.5, half_life=None),
    FactorLoadingBreakDetector(statistic="loadings"),
    detector(statistic="all"),
    detector(statistic="noise"),
    detector(statistic="lr", pace="sharp", n_regimes=2, assign="filter"),
    *(PCAFactorExtractor(n_factors) for n_factors in [1, 3, *list(CRITERIA)[1:]]),
    RegimeRegressor(detector=detector(), half_life=10, episode_weight=0.5),
    detector(output="onehot", exclude=None),
    PCAFactorExtractor(max_factors=2, center=False, standardize=False),
    *(
        detector(statistic=name, calibration="asymptotic")
        for name in list(STATISTICS)[3:]
    ),
    detector(
        n_factors=2,
        trim=5,
        n_breaks="sequential",
        statistic="wald",
        alpha=0.2,
        calibration="gaussian",
    ),
    detector(
        n_factors="er",
        max_factors=3,
        n_breaks="ic",
        statistic="lr_mean",
        output="label",
        random_state=1,
    ),
    detector(n_factors="passthrough", n_breaks=2, trim=0.2, output="interactions"),
    detector(
        n_breaks=1, assign="likelihood", center=False, standardize=False, n_jobs=2
    ),
]
REPEATS_ARE_PERIODS = {
    "check_sample_weight_equivalence_on_dense_data": "A repeated row is another period."
}
NAME_AND_OUTPUT_CHECKS = [
    "check_dataframe_column_names_consistency",
    "check_get_feature_names_out_error",
    "check_transformer_get_feature_names_out",
    "check_transformer_get_feature_names_out_pandas",
    "check_set_output_transform",
    "check_set_output_transform_pandas",
    "check_global_output_transform_pandas",
    "check_set_output_transform_polars",
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "estimator", [*CONFIGURATIONS, *panels.slow(*OTHERS)], ids=repr
)
def test_check_estimator(estimator):
    is_meta = isinstance(estimator, RegimeRegressor | RegimeClassifier)
    results = estimator_checks.check_estimator(
        estimator, expected_failed_checks=REPEATS_ARE_PERIODS if is_meta else None
    )
    assert sum(result["status"] == "passed" for result in results) > 35
    assert not get_tags(estimator).non_deterministic


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("check", NAME_AND_OUTPUT_CHECKS)
@pytest.mark.parametrize(
    "estimator", [*DEFAULTS, *panels.slow(*OTHERS[-3:-1])], ids=repr
)
def test_feature_names_and_set_output(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)


@pytest.mark.parametrize("estimator", DEFAULTS, ids=repr)
def test_a_fit_survives_pickle_joblib_and_clone(estimator, frame, tmp_path):
    fitted = clone(estimator).fit(frame)
    joblib.dump(fitted, tmp_path / "model")
    for copy in (
        pickle.loads(pickle.dumps(fitted)),
        joblib.load(tmp_path / "model", mmap_mode="r"),
        clone(fitted).fit(frame),
    ):
        assert_array_equal(copy.transform(frame), fitted.transform(frame))
        assert copy.score(frame) == fitted.score(frame)


def test_what_is_stored_names_only_public_classes(frame):
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    fitted = [clone(estimator).fit(frame) for estimator in DEFAULTS]
    fitted.append(FactorBreakMonitor().fit(frame[:60]).update(frame[60:]))
    fitted.append(RegimeRegressor().fit(frame, frame["s0"]))
    _, stored, *_, summary = Spy(
        io.BytesIO(pickle.dumps([*fitted, fitted[1].summary()]))
    ).load()
    assert stored.summary() == summary
    # Pickles name these modules, so the classes must stay importable from them.
    assert {pair for pair in named if pair[0].startswith(skbreak.__name__)} == {
        ("skbreak._extractor", "PCAFactorExtractor"),
        ("skbreak._detector", "FactorLoadingBreakDetector"),
        ("skbreak._result", "BreakTestResult"),
        ("skbreak._monitor", "FactorBreakMonitor"),
        ("skbreak._meta", "RegimeRegressor"),
    }


@pytest.mark.parametrize("estimator", DEFAULTS, ids=repr)
def test_a_fit_holds_no_copy_of_the_panel(estimator):
    X, _ = make_factor_panel(400, 400, random_state=0)
    assert len(pickle.dumps(clone(estimator).fit(X))) < X.nbytes / 5


@pytest.mark.parametrize("estimator", DEFAULTS, ids=repr)
def test_a_refit_equals_a_fresh_fit(estimator, frame, panel):
    refitted, fresh = clone(estimator).fit(frame).fit(panel[20:, :30]), clone(estimator)
    fresh.fit(panel[20:, :30])
    assert vars(refitted).keys() == vars(fresh).keys()
    assert joblib.hash(vars(refitted)) == joblib.hash(vars(fresh))


@pytest.mark.parametrize("estimator", DEFAULTS, ids=repr)
def test_a_failed_fit_leaves_nothing_behind(estimator, frame):
    model = clone(estimator).fit(frame)
    with pytest.raises(ValueError, match="constant"):
        model.fit(np.ones((50, 20)))
    assert vars(model) == vars(clone(estimator))
    with pytest.raises(NotFittedError):
        model.transform(frame)


@pytest.mark.parametrize("base", [FactorLoadingBreakDetector, FactorBreakMonitor])
def test_a_subclass_may_have_other_parameters(base, panel):
    class Mine(base):
        def __init__(self, level=0.1):
            super().__init__(alpha=level, n_draws=99)
            self.level = level

    assert clone(Mine(0.2)).fit(panel[:60]).n_factors_ == 2


@pytest.mark.parametrize("estimator", DEFAULTS, ids=repr)
def test_a_column_of_dates_is_among_the_input_features(estimator, frame):
    X = frame.rename_axis("date").reset_index()
    fitted = ColumnTransformer([("own", estimator, list(X))]).fit(X)
    assert len(fitted.get_feature_names_out()) == fitted.transform(X).shape[1]
    with pytest.raises(ValueError, match="input_features"):
        fitted.transformers_[0][1].get_feature_names_out(list(X)[:-1])


def test_no_seed_means_numpys_global_generator(panel):
    def draw(seed):
        np.random.seed(seed)  # noqa: NPY002
        return skbreak.break_test(
            panel, n_draws=99, random_state=None, statistic="lr"
        ).critical_value()

    state = np.random.get_state()  # noqa: NPY002
    assert draw(0) == draw(0) != draw(1)
    np.random.set_state(state)  # noqa: NPY002
