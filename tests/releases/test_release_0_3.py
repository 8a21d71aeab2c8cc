"""What was stored with release 0.3, or written against it, keeps working."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from releases import store
from sklearn.base import clone

import skbreak
from skbreak import plotting

STORED = store.load(3)


@pytest.mark.parametrize("name", STORED)
def test_a_pickle_gives_the_answers_that_it_gave(name):
    # After 85 new rows these learn again, and set their limits as today's release does.
    n_rows = 85 if name.startswith("relearning") else None
    store.assert_same_answers(3, *STORED[name], n_watched=n_rows)


@pytest.mark.parametrize("name", ["detector", "recurring", "known dates", "sharp"])
def test_a_stored_detector_can_be_read_drawn_and_refitted(name):
    detector, X, _ = STORED[f"{name}, dated"]
    assert str(detector.break_dates_[-1]) in detector.summary()
    assert "Most moved: s" in " ".join(detector.summary().split())
    assert detector.series_changes(X)["size"].notna().all()
    for picture in ("regimes", "test", "scree", "loadings"):
        assert getattr(plotting, f"plot_{picture}")(detector).lines
    assert plotting.plot_similarity(detector, X).collections
    plt.close("all")
    refitted = clone(detector).fit(X)
    assert refitted.labels_.tolist() == detector.labels_.tolist()
    assert refitted.statistic_ == pytest.approx(detector.statistic_, rel=1e-8)


@pytest.mark.parametrize("name", ["monitor", "relearning monitor"])
def test_a_stored_monitor_is_in_mid_alarm(name):
    monitor = STORED[f"{name}, in mid-alarm"][0]
    assert monitor.alarms_["cleared"].isna().tolist() == [False, True]
    assert str(monitor.alarms_["raised"].iloc[-1]) in monitor.summary()
    assert plotting.plot_monitor(monitor).lines
    plt.close("all")


def test_a_program_that_uses_what_0_3_added():
    """The rest of its API is that of 0.1 and 0.2, whose programs run beside this one."""
    X = STORED["detector, dated"][1]
    for statistic in ("noise", "cdg_lm", "cdg_wald"):
        test = skbreak.break_test(X, 3, date="2005-11", statistic=statistic, n_draws=19)
        assert (test.statistic_name, test.breakpoints.tolist()) == (statistic, [70])

    options = {"n_regimes": 2, "dates": None, "pace": "sharp", "assign": "filter"}
    detector = skbreak.FactorLoadingBreakDetector(
        statistic="all", n_draws=199, **options
    ).fit(X)
    assert detector.breaks_.columns[12:14].tolist() == ["pace", "duration"]
    assert detector.regimes_["regime"].tolist() == [0, 1, 0]
    assert detector.predict_proba(X).shape == (210, 2)
    assert detector.get_covariance(regime=-1).equals(detector.get_covariance(0))
    added = ["size", "exposure_before", "exposure_after"]
    assert detector.series_changes(X).columns[3:6].tolist() == added
    table = detector.sensitivity(X, param_grid={"drop_first": [0, 3]})
    assert table["fit"].tolist() == [0, 0, 1, 1]
    axes = plt.subplots(2)[1]
    assert [
        plotting.plot_sensitivity(table=table, ax=axes[0]),
        plotting.plot_similarity(detector=detector, X=X, ax=axes[1]),
    ] == list(axes)
    plt.close("all")

    assert np.all(np.diag(skbreak.PCAFactorExtractor(4).fit(X).get_covariance()) > 0)
    monitor = skbreak.FactorBreakMonitor(relearn=40, n_draws=199).fit(X[:65])
    columns = ["raised", "break_date", "cause", "cleared", "series"]
    assert monitor.update(X[65:130]).alarms_.columns[:5].tolist() == columns
    assert monitor.history_.columns[3] == "series"
