"""Run the bootstrap and a grid search on a Dask cluster (the extra ``dask``).

Give the address of your scheduler, or nothing to start a local cluster.
"""

import sys

from distributed import Client
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import make_factor_panel

LOCAL = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}


def main(address: str | None = None) -> None:
    X, _ = make_factor_panel(kind="scale", magnitude=1.2, random_state=0)
    print("Here:   ", break_test(X, statistic="lr"))
    client = Client(address) if address else Client(host="127.0.0.1", **LOCAL)
    with client, parallel_config(backend="dask"):
        print("On Dask:", break_test(X, n_jobs=-1, statistic="lr"))
        detector = FactorLoadingBreakDetector(n_draws=199)
        grid = {"n_factors": [1, 3]}
        search = GridSearchCV(detector, grid, cv=3, n_jobs=-1).fit(X)
        print("Best:", search.best_params_)


if __name__ == "__main__":
    main(*sys.argv[1:])
