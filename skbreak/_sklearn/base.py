"""What the estimators share: their input, and the factor model that some hold.

Every estimator reads tables in one way, checks their columns as scikit-learn does, and is
pickled as plain data.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import signature
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._arrays import Array
from .._factors.components import Spectrum
from .._factors.covariance import Covariance
from .._factors.model import FactorModel
from .._input.containers import Table, TimeColumn, read_panel, read_table
from .._input.dates.labels import quote_some
from .._migrations import pack, unpack
from .._parameters.size_limits import refuse_wide_covariance
from .._report.on_results import doubtful_covariance
from .._report.warn import warn


class TableEstimator(BaseEstimator):
    """Reads its input once, and is stored as plain data, so that pickles last."""

    _kind: ClassVar[str]  # by which the migrations know it
    _names_: pd.Index
    _time_columns_: tuple[TimeColumn, ...]

    def __getstate__(self) -> dict[str, Any]:
        return pack(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unpack(self._kind, state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Leave the estimator unfitted if the fit fails or is interrupted."""
        try:
            yield
        except BaseException:
            for name in list(vars(self)):
                if name.endswith("_") and not name.startswith("__"):
                    delattr(self, name)
            raise

    def _settings(self, owner: type) -> dict[str, Any]:
        """Return the parameters of ``owner``, to which a subclass may add, or give fewer."""
        return {name: getattr(self, name) for name in signature(owner).parameters}

    def _table_to_fit(self, X: Any, is_regression: bool = False) -> Table:
        table = read_panel(X, is_regression)
        self._time_columns_ = table.time_columns
        self._names_ = table.names
        validate_data(self, self._header(table.names), skip_check_array=True)
        return table

    def _table_to_apply(self, X: Any) -> Table:
        check_is_fitted(self)
        table = read_table(X, times=[each.name for each in self._time_columns_])
        validate_data(
            self, self._header(table.names), skip_check_array=True, reset=False
        )
        if table.is_frame:
            self._refuse_other_order(table.names)
        return table

    def _header(self, series: pd.Index) -> Any:
        """Return a table with no rows, for scikit-learn to check its columns.

        A column of dates counts if the fit had one. Later, dates may come as the index.
        """
        names = series.tolist()
        for time in self._time_columns_:
            names.insert(time.position, str(time.name))
        cells = np.empty((0, len(names)))
        has_text = any(isinstance(name, str) for name in series)
        return pd.DataFrame(cells, columns=names) if has_text else cells

    def _with_dates(self, values: Array, table: Table) -> Any:
        """Return an output, with a column of dates as its index if `set_output` allows."""
        if table.time_columns and self._keeps_index(table):
            return pd.DataFrame(values, table.index)
        return values

    def _keeps_index(self, table: Table) -> bool:
        """Tell whether `set_output` asks for pandas, by a trial on one row."""
        row = pd.DataFrame(table.values[:1], table.index[:1], table.names)
        return isinstance(self.transform(row), pd.DataFrame)  # type: ignore[attr-defined]

    def _refuse_other_order(self, names: pd.Index) -> None:
        """Do for any labels of columns what scikit-learn does for text."""
        fitted = self._names_
        if not names.equals(fitted) and set(names) == set(fitted):
            raise ValueError(
                "The columns of X must be in the same order as they were in fit. Reorder "
                f"them, so that they begin with {quote_some(fitted[:3])}."
            )

    def _series_names(self, input_features: Any) -> list[str]:
        """Check the argument of ``get_feature_names_out``, and leave out the dates."""
        n_series = len(self._names_)
        fitted = [f"x{i}" for i in range(n_series)]
        if has_names := hasattr(self, "feature_names_in_"):
            fitted = self._names_.tolist()
        if input_features is None:
            return fitted
        names = list(input_features)
        if len(names) > n_series:
            times = [each.name for each in self._time_columns_]
            names = [name for name in names if name not in times]
        if has_names and names != fitted:
            raise ValueError("input_features is not equal to feature_names_in_.")
        if len(names) != n_series:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(input_features)}."
            )
        return names


class FactorEstimator(TableEstimator):
    """Holds a factor model."""

    def _store_model(self, model: FactorModel, spectrum: Spectrum) -> None:
        self.n_factors_ = model.loadings.shape[1]
        self.support_ = model.support
        self.mean_ = model.mean
        self.scale_ = model.scale
        self.loadings_ = model.loadings
        self.noise_variance_ = model.noise_variance
        self.spectrum_ = spectrum.eigenvalues / spectrum.total

    def _covariance(self, covariance: Covariance) -> pd.DataFrame:
        used = self.support_ & (covariance.groups >= 0)
        refuse_wide_covariance(int(used.sum()))
        warn(doubtful_covariance(self._names_, covariance, self._model()))
        names = self._names_[used]
        return pd.DataFrame(covariance.matrix(used), names, names, copy=False)

    def _labelled(self, loadings: Array) -> pd.DataFrame:
        return pd.DataFrame(loadings, self._names_).add_prefix("factor", axis="columns")

    def _model(self) -> FactorModel:
        return FactorModel(*(getattr(self, f"{name}_") for name in FactorModel._fields))


class FactorDensity(FactorEstimator):
    """Holds a factor model, and scores rows by it."""

    def score_samples(self, X: Any) -> Array:
        """Return the Gaussian log-density of each row's observed cells.

        The standardised series have the covariance
        ``loadings_ @ loadings_.T + diag(noise_variance_)``.
        """
        values = self._prepared(self._table_to_apply(X))
        return self._model().log_density(values)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean of `score_samples` over the rows that are not empty."""
        values = self._prepared(self._table_to_apply(X))
        model = self._model()
        return model.mean_over_observed(model.log_density(values), values)

    def _prepared(self, table: Table) -> Array:
        """Return the rows as the model describes them."""
        return table.values


class FactorTransformer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, FactorEstimator
):
    """Holds a factor model, and transforms by it."""

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns of `transform`."""
        check_is_fitted(self)
        self._series_names(input_features)
        return super().get_feature_names_out()

    @property
    def _n_features_out(self) -> int:
        return self.n_factors_
