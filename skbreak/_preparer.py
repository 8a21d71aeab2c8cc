"""The transformer that makes series stationary."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._parameters.options import check_steps
from ._preparation.recipe import Request
from ._report.on_input import disordered_labels, not_positive
from ._report.tables import tabulate_steps
from ._report.warn import warn
from ._sklearn.base import TableEstimator
from ._stages.preparation import Preparation


class SeriesPreparer(TransformerMixin, TableEstimator):
    """Make series stationary: blank filled gaps, and take out levels, trends and cycles.

    `fit` decides for each series what it needs, with the whole panel in view. `transform`
    applies that to any rows, and keeps their number and order. A panel that needs nothing is
    returned as it came. The detector, the monitor and `break_test` do this by themselves.

    Parameters
    ----------
    steps : "auto" or list of str, default="auto"
        The steps that may be taken. ``"auto"`` allows all of these:

        - ``"gaps"``: cells that hold no data become NaN. They are a code or a constant, a
          mean, a value carried forward, an interpolation, or a lone slip of units.
        - ``"log"``: for positive series that wander, grow or cycle, and whose moves are in
          proportion to their level.
        - ``"average"``: a moving average or sum is undone, or differenced beside a gap.
        - ``"cycles"``: means that repeat are subtracted. Their period is a day, a week or a
          year if there are dates, or any other that is clear.
        - ``"trend"``: a steady trend is subtracted, and so are its turns.
        - ``"difference"``: a series that wanders is replaced by its moves.

    Attributes
    ----------
    steps_ : pandas.DataFrame
        A row for each series, and a column for each step, which is false where the step was
        not taken. ``gaps`` counts the blanked cells, ``average`` is the window, and
        ``cycles`` has a tuple of the periods.

    Notes
    -----
    A difference is taken from the row before in the call, or from the last fitted row if it
    follows that. A row with neither gets NaN. Where dates show that periods lie between two
    rows, their difference is scaled to be like that over one period.

    Rows with no dates are taken to follow the fitted ones, unless they are fitted ones.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreak import SeriesPreparer
    >>> from skbreak.datasets import make_factor_panel
    >>> returns = make_factor_panel(500, 20, kind="none", random_state=0)[0] / 50
    >>> prices = 100 * np.exp(returns.cumsum(axis=0))
    >>> preparer = SeriesPreparer().fit(prices)
    >>> preparer.steps_[["log", "difference"]].sum().tolist()
    [20, 20]
    >>> np.allclose(preparer.transform(prices)[1:], returns[1:])
    True
    """

    _kind = "preparer"

    def __init__(self, steps: Any = "auto") -> None:
        self.steps = steps

    def fit(self, X: Any, y: Any = None) -> "SeriesPreparer":
        """Decide what each series needs.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            One row for each period, oldest first. Dates, as the index or as one column,
            decide the order. NaN marks a gap.
        y : None
            Ignored.

        Returns
        -------
        SeriesPreparer
            The fitted preparer.
        """
        with self._fitting():
            request = Request(check_steps("steps", self.steps))
            table = self._table_to_fit(X)
            timeline = table.timeline()
            warn(disordered_labels(timeline.labels))
            values = timeline.sort(table.values)
            self._preparation_ = Preparation.fit(values, timeline, request)
        return self

    def transform(self, X: Any) -> Array:
        """Return the prepared series, in the row order of ``X``."""
        table = self._table_to_apply(X)
        warn(not_positive(self._names_, self._preparation_, table.values))
        return self._with_dates(self._preparation_.apply(table), table)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the series."""
        check_is_fitted(self)
        return np.array(self._series_names(input_features), dtype=object)

    @property
    def steps_(self) -> pd.DataFrame:
        """What was done to each series."""
        check_is_fitted(self)
        return tabulate_steps(self._preparation_.recipe, self._names_)


def fitted_preparer(
    owner: TableEstimator, steps: Any, preparation: Preparation
) -> SeriesPreparer:
    """Return the preparer of an estimator that prepared its own input."""
    preparer = SeriesPreparer([] if steps is None else steps)
    for name in "n_features_in_", "feature_names_in_", "_names_", "_time_columns_":
        if hasattr(owner, name):
            setattr(preparer, name, getattr(owner, name))
    preparer._preparation_ = preparation
    return preparer
