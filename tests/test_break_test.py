import dataclasses

import numpy as np
import pytest

from skbreak import break_test
from skbreak.datasets import make_factor_panel


def test_the_result_is_immutable(frame):
    result = break_test(frame, statistic="lr")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0.5
    path = result.path
    path.iloc[:] = 0
    result.breakpoints[0] = 0
    assert result.path.max() == result.statistic
    assert result.path.idxmax() == result.break_dates[0] == frame.index[60]


@pytest.mark.parametrize(
    "calibration, n", [("bootstrap", 999), ("asymptotic", 5000), ("gaussian", 5000)]
)
def test_a_pvalue_is_never_zero_and_its_resolution_is_shown(calibration, n):
    result = break_test(
        make_factor_panel(400, random_state=0)[0],
        calibration=calibration,
        statistic="lr",
    )
    assert result.pvalue == 1 / (n + 1)
    assert f"{n}, so the resolution is {1 / (n + 1):.2g}" in result.summary()
    with pytest.raises(ValueError, match="n_draws of at least 99999"):
        result.critical_value(1e-5)


def test_random_state_alone_decides_the_draws(panel):
    def critical(random_state):
        return break_test(
            panel, n_draws=99, random_state=random_state, statistic="lr"
        ).critical_value()

    assert critical(0) == critical(0) != critical(1)
    assert critical(np.random.RandomState(0)) == critical(np.random.RandomState(0))
    assert critical(None) != critical(None)


@pytest.mark.slow
def test_double_maxima_follow_from_the_joint_tests():
    X, truth = make_factor_panel(
        300, breakpoints=[100, 200], kind="scale", magnitude=2, random_state=0
    )
    options = {"calibration": "gaussian", "n_draws": 4000}
    joint = [break_test(X, n_breaks=m, **options) for m in (1, 2, 3)]
    udmax, wdmax = (
        break_test(X, n_breaks=n, max_breaks=3, **options) for n in ("udmax", "wdmax")
    )
    assert udmax.statistic == pytest.approx(
        max(t.statistic / m for m, t in enumerate(joint, 1))
    )
    weighted = [
        t.statistic * joint[0].critical_value() / t.critical_value() for t in joint
    ]
    assert wdmax.statistic == pytest.approx(max(weighted), rel=0.04)
    np.testing.assert_allclose(udmax.breakpoints, truth, atol=5)
    assert "up to 3 unknown dates" in wdmax.summary()
