"""What was stored with release 0.4, or written against it, keeps working."""

import matplotlib.pyplot as plt
import pytest
from releases import store
from sklearn.base import clone

from skbreak import plotting

STORED = store.load(4)


@pytest.mark.parametrize("name", STORED)
def test_a_pickle_gives_the_answers_that_it_gave(name):
    store.assert_same_answers(4, *STORED[name])


@pytest.mark.parametrize("name", ["detector", "excluded", "known dates"])
def test_a_stored_detector_can_do_what_is_new(name):
    detector, X, _ = STORED[name]
    assert "Break 0." in detector.summary()
    assert detector.loading_path(X).notna().all(axis=None)
    assert plotting.plot_loading_path(detector, X).lines
    plt.close("all")
    refitted = clone(detector).fit(X)
    assert refitted.breakpoints_.tolist() == detector.breakpoints_.tolist()
    assert list(refitted.breaks_)[: detector.breaks_.shape[1]] == list(detector.breaks_)


def test_the_other_estimators_have_the_new_attributes_and_can_be_refitted():
    model, table, _ = STORED["regressor"]
    assert (model.decay_, model.half_life_) == (0.5, 50)
    assert clone(model).fit(table, table["s1"]).score(table, table["s1"]) > 0.99
    extractor, X, _ = STORED["extractor, half-life 40"]
    assert clone(extractor).fit(X).volatility_half_life is None
    assert STORED["monitor, in mid-alarm"][0].alarms_["direction"].isna().all()
