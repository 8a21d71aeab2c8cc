"""Run the bootstrap and a grid search on a Dask cluster (the extra ``dask``)."""

from distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import make_factor_panel


def main() -> None:
    X, _ = make_factor_panel(kind="scale", magnitude=1.2, random_state=0)
    print("Here:   ", break_test(X))
    # For a cluster of your own, give Client the address of its scheduler.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), parallel_config(backend="dask"):
        print("On Dask:", break_test(X, n_jobs=-1))
        grid = {"n_factors": [2, 3, 4]}
        search = GridSearchCV(FactorLoadingBreakDetector(), grid, n_jobs=-1).fit(X)
        print("Best:", search.best_params_)


if __name__ == "__main__":
    main()
