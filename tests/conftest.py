import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from skbreak.datasets import load_us_macro, make_factor_panel

matplotlib.use("agg")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The matrices are small, and threads only get in each other's way."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be redistributed."""
    folder = os.environ.get("SKBREAK_SHARED")
    if not folder:
        pytest.skip("SKBREAK_SHARED is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def employment(shared):
    levels = pd.read_csv(shared / "data/us_employment_84.csv", index_col=0)
    return np.log(levels).diff().iloc[1:]


@pytest.fixture(scope="session")
def macro():
    """The shipped panel without its gaps: 1960 to 2019, as an array."""
    X = load_us_macro().loc["1960":"2019"].dropna(axis="columns", thresh=710)
    return X.fillna(X.median()).to_numpy()


@pytest.fixture
def panel():
    """Two factors whose loadings shift at row 60 of 120."""
    return make_factor_panel(120, 40, 2, magnitude=3, random_state=0)[0]


@pytest.fixture
def frame(panel):
    """The same panel, monthly from 2000, so that the break is in January 2005."""
    index = pd.date_range("2000-01-01", periods=120, freq="MS")
    return pd.DataFrame(panel, index, [f"s{i}" for i in range(40)])
