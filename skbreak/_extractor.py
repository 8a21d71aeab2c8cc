"""Principal-component factors, as a transformer and as a count."""

from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._factors.criteria import CRITERIA
from ._factors.segment import Segment, Usable
from ._factors.weighting import fit_today
from ._input.containers import Table, read_panel, read_table
from ._parameters.options import check_half_life, check_rule
from ._parameters.values import check_choice
from ._report.on_input import disordered_labels, lost_order, warn_of_panel
from ._report.warn import warn
from ._sklearn.base import FactorDensity, FactorTransformer


class PCAFactorExtractor(FactorTransformer, FactorDensity):
    """Extract factors from a panel by principal components.

    On the fitted rows, with any weights, the factors satisfy ``G'G / T = I``, and each
    factor's largest loading is positive. With gaps (NaN), the loadings come from EM and a
    row's factors from least squares on its observed cells. An empty row gets NaN.

    Parameters
    ----------
    n_factors : int or str, default="auto"
        A number, or a criterion of `select_n_factors`. At least one factor is kept.
    max_factors : int, default=10
        The most factors that a criterion may choose.
    center : bool, default=True
        Whether to subtract each series' mean.
    standardize : bool, default=True
        Whether to divide each series by its standard deviation.
    half_life : float, "auto" or None, default=None
        A row counts half for each ``half_life`` rows of its age, so that the model describes
        today. Dates, if there are any, give the order of the rows, but an age counts rows.
        ``"auto"`` picks the half-life, or none, by forecasting later rows from earlier ones.
    volatility_half_life : float, default=None
        Scale `get_covariance` to the volatility of the last rows, each counting half for so
        many rows of its age. The first factor and the rest are scaled apart. About 10 suits
        daily returns. The loadings and `transform` stay as they are.

    Attributes
    ----------
    half_life_ : float or None
        The half-life in use.
    n_factors_ : int
        Number of factors kept.
    loadings_ : ndarray of shape (n_features, n_factors_)
        Loadings of ``Z = (X - mean_) / scale_``. Zero for a column left out.
    eigenvalues_ : ndarray of shape (n_factors_,)
        Eigenvalues of ``Z'Z / T``.
    explained_variance_ratio_ : ndarray of shape (n_factors_,)
        Each factor's share of the variance of ``Z``.
    spectrum_ : ndarray
        The same shares, continued a few components past those considered.
    mean_ : ndarray of shape (n_features,)
        What was subtracted from each series.
    scale_ : ndarray of shape (n_features,)
        What each series was divided by.
    noise_variance_ : ndarray of shape (n_features,)
        Variance of each column of ``Z`` that the factors leave.
    support_ : ndarray of shape (n_features,)
        False for the columns left out as empty or constant.

    References
    ----------
    Bai, Duan and Han (2024), "The likelihood ratio test for structural changes in factor
    models", Journal of Econometrics 238(2), section 3, for the normalisation.
    `select_n_factors` names the criteria's sources.

    Examples
    --------
    >>> from skbreak import PCAFactorExtractor
    >>> from skbreak.datasets import make_factor_panel
    >>> X, _ = make_factor_panel(n_factors=3, kind="none", random_state=0)
    >>> PCAFactorExtractor().fit_transform(X).shape
    (200, 3)
    """

    _kind = "extractor"

    def __init__(
        self,
        n_factors: int | str = "auto",
        *,
        max_factors: int = 10,
        center: bool = True,
        standardize: bool = True,
        half_life: float | str | None = None,
        volatility_half_life: float | None = None,
    ) -> None:
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.center = center
        self.standardize = standardize
        self.half_life = half_life
        self.volatility_half_life = volatility_half_life

    def fit(self, X: Any, y: Any = None) -> "PCAFactorExtractor":
        """Estimate the loadings from the panel ``X``. ``y`` is ignored."""
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Estimate the loadings from ``X``, and return its factors."""
        table, whole = self._fit(X)
        warn(lost_order(table, lambda: self._keeps_dates(X, table)))
        if whole is None:
            return self._with_dates(self._model().factors(table.values), table)
        return self._with_dates(whole.factors_of_panel(table.values), table)

    def transform(self, X: Any) -> Array:
        """Return the factors of each row, shaped (n_samples, n_factors_).

        With pandas output, a column of dates in ``X`` becomes their index.
        """
        table = self._table_to_apply(X)
        return self._with_dates(self._model().factors(table.values), table)

    def inverse_transform(self, X: Any) -> Array:
        """Return the common component of the factors ``X``, in the panel's units."""
        check_is_fitted(self)
        factors = read_table(X).values
        if factors.shape[1] != self.n_factors_:
            raise ValueError(
                f"X must have one column for each of the {self.n_factors_} factors; got "
                f"{factors.shape[1]}. Pass the output of transform."
            )
        return factors @ self.loadings_.T * self.scale_ + self.mean_

    def get_covariance(self) -> pd.DataFrame:
        """Return the covariance of the series, in the input's units and labelled.

        It comes from the loadings and the noise, with any clear correlations of that noise.
        With a ``half_life``, or ``"auto"``, the sample covariance is blended in where the
        rows are enough, since factors alone forecast risk badly.
        Gaps are treated as in `FactorLoadingBreakDetector.get_covariance`.
        """
        check_is_fitted(self)
        return self._covariance(self._covariance_)

    def get_loadings(self) -> pd.DataFrame:
        """Return ``loadings_`` in the input's units, labelled by series and factor."""
        check_is_fitted(self)
        return self._labelled(self.loadings_ * self.scale_[:, None])

    def _fit(self, X: Any) -> tuple[Table, Segment | None]:
        """Return the table, and its rows if the model is theirs as they come."""
        with self._fitting():
            rule = check_rule(self._settings(PCAFactorExtractor), is_tested=False)
            half_life = check_half_life(self.half_life, may_be_auto=True)
            recent = self.volatility_half_life
            recent = check_half_life(recent, name="volatility_half_life")
            table = given = self._table_to_fit(X)
            if half_life or recent:
                timeline = table.timeline()
                values = timeline.sort(table.values)
                table = table._replace(values=values, index=timeline.labels)
                warn(disordered_labels(table.index))
            usable = Usable.of(table.values, rule)
            found = fit_today(
                table.values, kept=usable, rule=rule, half_life=half_life, recent=recent
            )
            warn_of_panel(table, found.whole, usable.moments)
            spectrum = found.whole.extraction.spectrum
            self._store_model(found.model, spectrum)
            self.half_life_ = found.half_life
            self._covariance_ = found.covariance
            self.eigenvalues_ = spectrum.eigenvalues[: self.n_factors_].copy()
            self.explained_variance_ratio_ = self.spectrum_[: self.n_factors_].copy()
        return given, found.whole if table is given else None

    def _keeps_dates(self, X: Any, table: Table) -> bool:
        """Tell whether `set_output` will put the dates of ``X`` on its factors."""
        is_dated = table.time_columns or isinstance(X, pd.DataFrame)
        return bool(is_dated) and self._keeps_index(table)


def select_n_factors(
    X: Any,
    criterion: str = "auto",
    *,
    max_factors: int = 10,
    center: bool = True,
    standardize: bool = True,
) -> int:
    """Estimate the number of factors in a panel.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The panel. NaN marks a gap.
    criterion : str, default="auto"
        ``"auto"`` is ``"ic_p1"``, unless that runs to its cap, as it does in narrow panels.
        It then counts the components that explain more than one series' noise can.
        The others are as published: Bai and Ng's ``"ic_p1"``, ``"ic_p2"``, ``"ic_p3"``,
        ``"pc_p1"``, ``"pc_p2"``, ``"pc_p3"``, ``"aic3"`` or ``"bic3"``; Ahn and Horenstein's
        ``"er"`` or ``"gr"``; or Onatski's ``"ed"``.
    max_factors : int, default=10
        The most factors to consider. At most half of ``min(X.shape)`` ever are.
    center : bool, default=True
        Whether to subtract each series' mean.
    standardize : bool, default=True
        Whether to divide each series by its standard deviation.

    Returns
    -------
    int
        The number of factors, which may be 0.

    References
    ----------
    Bai and Ng (2002), "Determining the number of factors in approximate factor models".

    Onatski (2010), "Determining the number of factors from empirical distribution of
    eigenvalues".

    Ahn and Horenstein (2013), "Eigenvalue ratio test for the number of factors".

    Examples
    --------
    >>> from skbreak import select_n_factors
    >>> from skbreak.datasets import make_factor_panel
    >>> X, _ = make_factor_panel(n_factors=3, kind="none", random_state=0)
    >>> select_n_factors(X, "er")
    3
    """
    check_choice("criterion", criterion, CRITERIA)
    rule = check_rule(locals() | {"n_factors": criterion}, is_tested=False)
    table = read_panel(X)
    whole = Segment.of(table.values, rule)
    warn_of_panel(table, whole, whole.moments)
    return whole.extraction.n_found
