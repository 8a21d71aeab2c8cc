"""What a monitor learns from, and which numbered rows it takes for new."""

import re

import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose

from skbreak import FactorBreakMonitor


def fit(X):
    return FactorBreakMonitor(n_draws=499, alpha=0.01).fit(X)


def test_it_learns_the_last_regime_and_says_so():
    regimes = [panels.stable(seed, 130, 20) for seed in range(3)]
    monitor = fit(np.vstack(regimes)[:-30])
    assert_allclose(monitor.loadings_, fit(regimes[2][:-30]).loadings_)
    assert "a break at 260" in monitor.notes_[0]
    assert "100 rows, 260 to 359" in monitor.summary()
    assert monitor.update(regimes[2][-30:]).alarm_ is None
    assert monitor.update(regimes[0][:20]).alarm_ in range(390, 400)


def test_that_regime_is_prepared_as_all_rows_were():
    returns = panels.shifted(0, at=200, size=1.5, T=228, N=20) / 100
    prices = 100 * np.exp(returns.cumsum(axis=0))
    monitor = fit(prices)
    assert re.search(r"Trained on +2\d rows, \d+ to 227", monitor.summary())
    assert monitor.preparer_.steps_["difference"].all()
    assert_allclose(monitor.scale_, returns[200:228].std(axis=0), rtol=0.3)


def test_a_last_regime_too_short_to_learn_is_a_change():
    X = panels.stable(0, 220, 20)
    X[188:] += 8
    with pytest.warns(
        UserWarning, match="a break at 188.*new rows will raise an alarm"
    ):
        monitor = fit(X[:200])
    assert "188 rows, 0 to 187" in monitor.summary()
    assert monitor.update(X[200:]).alarm_ == 200


@pytest.mark.parametrize("again", [slice(100, 120), slice(110, 130), slice(0, 130)])
def test_numbered_rows_are_not_counted_twice(again):
    X = pd.DataFrame(panels.stable(0, 130, 20))
    monitor = fit(X[:100]).update(X[100:120])
    with pytest.raises(ValueError, match="up to 119 have been seen already"):
        monitor.update(X[again])
    assert len(monitor.update(X[120:]).history_) == 30


def test_a_new_file_may_come_in_parts():
    X = pd.DataFrame(panels.stable(0, 130, 20))
    new = X[100:].reset_index(drop=True)
    monitor = fit(X[:100]).update(new[:10]).update(new[10:20])
    with pytest.raises(ValueError, match="seen already"):
        monitor.update(new[:20])
    assert monitor.update(new[20:]).history_.index.equals(X.index[100:])


@pytest.mark.parametrize(
    "index, expected",
    [
        (pd.RangeIndex(1920, 2020), 2020),
        (pd.date_range("1920", periods=100, freq="YS"), pd.Timestamp("2020")),
    ],
)
def test_a_year_in_a_dict_is_its_date(index, expected):
    X = pd.DataFrame(panels.stable(0, 101, 20)).add_prefix("s")
    monitor = fit(X[:100].set_axis(index))
    row = X.iloc[100].to_dict()
    with pytest.raises(ValueError, match="name no fitted series: 's99'"):
        monitor.update(row | {"s99": 0.37})
    assert monitor.update(row | {"year": 2020}).history_.index.tolist() == [expected]
