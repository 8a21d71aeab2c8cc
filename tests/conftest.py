import gc
import os
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from threadpoolctl import threadpool_limits

from skbreak.datasets import load_us_macro

plt.switch_backend("agg")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through all that was imported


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
    X = (
        load_us_macro(remove_outliers=True)
        .loc["1960":"2019"]
        .dropna(axis="columns", thresh=710)
    )
    return X.fillna(X.median()).to_numpy()


@pytest.fixture
def panel():
    return panels.broken()


@pytest.fixture
def frame(panel):
    """The same panel, monthly from 2000, so that the break is in January 2005."""
    index = pd.date_range("2000-01-01", periods=120, freq="MS")
    return pd.DataFrame(panel, index, [f"s{i}" for i in range(40)])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a script of examples/ in an empty folder, and return what it prints.

    Its ``variables`` are kept too.
    """

    def run_script(name, *arguments):
        script = Path(__file__).parents[1] / "examples" / name
        monkeypatch.chdir(tmp_path)
        # The replication and the studies each have a package of this name.
        for module in list(sys.modules):
            if module.partition(".")[0] == "support":
                monkeypatch.delitem(sys.modules, module)
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        run_script.variables = runpy.run_path(str(script), run_name="__main__")
        plt.close("all")
        return capsys.readouterr().out

    return run_script
