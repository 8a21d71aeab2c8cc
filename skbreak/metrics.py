"""Scorers, for the ``scoring`` of a grid search."""

from typing import Any

from ._detector import FactorLoadingBreakDetector
from ._sklearn.pipelines import reach_detector

__all__ = ["regime_log_likelihood"]


def regime_log_likelihood(estimator: Any, X: Any, y: Any = None) -> float:
    """Return the mean log-density of rows, each under the model of its regime.

    Each regime has its own means, noise, and loadings on ``n_factors_`` factors, with
    the heavy tails of Student's t. A row's date gives its regime, so use a dated panel
    and shuffled folds. Rows with no date go under the mixture of the regimes. With
    ``assign="filter"``, a later row goes under what the rows before it lead one to expect.

    Parameters
    ----------
    estimator : FactorLoadingBreakDetector or Pipeline
        A fitted detector, or a pipeline or search that ends in one. The density is that
        of what the detector sees, so compare only pipelines that hand it the same columns.
    X : array-like of shape (n_samples, n_features)
        Rows that were held out of the fit.
    y : None
        Ignored.

    Returns
    -------
    float
        The mean over the rows that are not empty. Higher is better.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn.model_selection import GridSearchCV, KFold
    >>> from skbreak import FactorLoadingBreakDetector
    >>> from skbreak.datasets import make_factor_panel
    >>> from skbreak.metrics import regime_log_likelihood
    >>> values, _ = make_factor_panel(200, 40, 2, random_state=0)
    >>> X = pd.DataFrame(values, pd.period_range("2000-01", periods=200, freq="M"))
    >>> search = GridSearchCV(
    ...     FactorLoadingBreakDetector(n_draws=199),
    ...     {"n_factors": [1, 2, 4]},
    ...     scoring=regime_log_likelihood,
    ...     cv=KFold(3, shuffle=True, random_state=0),
    ... )
    >>> search.fit(X).best_params_
    {'n_factors': 2}
    """
    estimator, X = reach_detector(estimator, X)
    if not isinstance(estimator, FactorLoadingBreakDetector):
        raise TypeError(
            "regime_log_likelihood scores a FactorLoadingBreakDetector, or a pipeline "
            f"that ends in one; got {type(estimator).__name__}."
        )
    return estimator._assigner().log_likelihood(estimator._table_to_apply(X))
