"""The estimator that finds breaks and labels regimes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array, Pair
from ._factors.segment import Segment, Usable
from ._inference.sample import Sample
from ._inference.table import needs_target
from ._input.containers import Table, read_panel
from ._input.dates.labels import count_reached, is_timed
from ._input.dates.named import as_list
from ._input.dates.timeline import Timeline
from ._input.targets import read_targets
from ._measures.models import Regime
from ._parameters.options import (
    check_exclude,
    check_half_life,
    check_method,
    check_preparation,
    check_search,
)
from ._parameters.values import check_choice, check_integer
from ._placing.fingerprints import are_same_rows
from ._placing.fitted_rows import FittedRows
from ._preparer import SeriesPreparer, fitted_preparer
from ._regimes.likelihood import gain_over_independence, parsimony
from ._regimes.path import Path, fit_path
from ._regimes.series import FEWEST_SERIES, compare_series
from ._regimes.similarity import loading_similarity
from ._report import tables
from ._report.on_results import untested_series
from ._report.summary import describe_preparation, summarize_detector
from ._report.warn import warn
from ._result import describe_test, make_result
from ._search.detect import Search
from ._sklearn.analysis import Analysis, analyse
from ._sklearn.assignment import ASSIGNMENTS, Assigner
from ._sklearn.base import FactorTransformer
from ._sklearn.refits import refit_table
from ._sklearn.state import DetectorState
from ._sklearn.weights import Places
from ._stages.samples import Prepared, make_sample

_OUTPUTS = ("append", "interactions", "onehot", "label")


class FactorLoadingBreakDetector(FactorTransformer):
    """Find the dates at which the factor structure of a panel changes.

    A break at ``k`` splits the rows, in time order, into ``X[:k]`` and ``X[k:]``.
    `predict` never detects again: it places each row on the fitted timeline.

    Parameters
    ----------
    n_factors : int or str, default="auto"
        A number, a criterion of `select_n_factors`, or ``"passthrough"`` if the
        columns are the factors. ``"auto"`` counts them as that function does, but passes
        through uncorrelated columns, as any PCA gives, and panels of 3 series or fewer.
    trim : "auto", float or int, default="auto"
        The shortest regime: a share of the rows in (0, 0.5), or a number of rows. With
        ``"auto"`` a large change may leave as few as 8 rows, and any other leaves 15% of
        them. With the paper's statistics and searches, ``"auto"`` means 0.15.
    n_breaks : int or {"auto", "sequential", "ic"}, default="auto"
        ``"auto"`` takes the large changes, and then splits between them while a test
        rejects. Its tests share ``alpha``. ``"sequential"`` is the paper's section 4.3.
        ``"ic"`` takes the partition that an information criterion prefers, which
        controls no error rate. An integer gives that many breaks.
    max_breaks : int, default=None
        The most breaks that a search may find.
    n_regimes : int, default=None
        By default each segment between two breaks is a regime of its own. An integer merges
        the most alike segments until at most that many remain, numbered by first appearance.
    dates : list of labels or of int, default=None
        Known first rows of new regimes, as in `break_test`. There is then no search and no
        ``trim``: every date is kept, and tested between its neighbours. A regime with no more
        rows than there are factors is an error.
    exclude : "auto", None or list of (first, last), default="auto"
        The rows that tests and searches set aside, as if they had been dropped. ``"auto"``
        means those of ``episodes_``, except with the paper's statistics and searches. A list
        has labels, or positions if there is no timeline, with both ends included. Such rows
        keep their labels and factors. A regime that begins with some is dated at the first.
    prepare : "auto", None or list of str, default="auto"
        The steps of `SeriesPreparer` that may be taken to make the series stationary. With
        None they are tested as they are. Factors, loadings, sizes and covariances describe
        the prepared series. ``statistic="target"`` allows only ``"gaps"``. With ``"all"`` or
        ``"noise"``, a series that sticks is a change and no gap.
    alpha : float, default=0.05
        The chance of a false break, with ``n_breaks="auto"``; else each test's level.
    statistic : str, default="auto"
        ``"auto"`` looks for changes in the loadings, in the factors' covariance and in
        the means, which share ``alpha``. With ``n_breaks`` of ``"sequential"`` or
        ``"ic"`` it means ``"lr"``. ``"all"`` adds ``"noise"``, which suits sensors but not
        returns. Any statistic of `break_test` runs that test alone:
        ``"loadings"`` ignores changes in volatility, and ``"lr"`` is the paper's.
        ``"target"`` looks for changes in how ``y`` follows ``X``, and for no others.
    pace : {"any", "sharp"}, default="any"
        ``"sharp"`` keeps only the events, and drops the cuts through slow change. An
        integer ``n_breaks`` is then the most that are kept.
    min_change : float, default=0.0
        Drop the breaks whose ``size`` is smaller, the least first, and measure the rest again
        between their new neighbours. Known dates stay.
    calibration : {"bootstrap", "asymptotic", "gaussian"}, default="bootstrap"
        The null distribution; see `break_test`.
    n_draws : int, default=None
        Draws from the null. By default 999 for the bootstrap and 5,000 for a limit.
        Raised, with a warning, if it is too few for the level in use.
    max_factors : int, default=10
        The most factors that a criterion may choose.
    center : bool, default=True
        Whether to subtract each series' mean.
    standardize : bool, default=True
        Whether to divide each series by its standard deviation.
    assign : {"time", "likelihood", "filter"}, default="time"
        How `predict` and `transform` give a row its regime. ``"time"`` goes by date, elapsed
        time, or rising numbers. Without them, a fitted row keeps its regime and any other
        gets the last.
        ``"likelihood"`` picks the most probable regime from the row's values alone.
        ``"filter"`` is ``"time"`` up to the last fitted row. It takes later rows in time
        order, starting from the last regime, and judges each by itself and those before it.
    output : {"append", "interactions", "onehot", "label"}, default="append"
        What `transform` returns: the input's series, then an indicator for each regime; the
        indicators, then each factor times each indicator; the indicators alone; or one
        column of labels. The last two are the same for all new rows, so a model after them
        forecasts a constant.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws. None takes it from NumPy's global generator.
    n_jobs : int, default=None
        Number of joblib workers for the draws. It never changes the result.
    verbose : int, default=0
        If positive, count each test's draws on standard error.

    Attributes
    ----------
    breakpoints_ : ndarray of shape (n_breaks_,)
        Sorted positions of the breaks.
    break_dates_ : pandas.Index
        Their index labels: the first row of each new regime.
    n_breaks_ : int
        Their number.
    labels_ : ndarray of shape (n_samples,)
        Regime of each fitted row, in the caller's row order.
    n_factors_ : int
        Number of full-sample pseudo-factors.
    factors_ : ndarray of shape (n_samples, n_factors_)
        The pseudo-factors, in the caller's row order. NaN in empty rows.
    pvalue_ : float
        The p-value of "nothing changed", as `break_test` gives it. It allows for all the
        tests, and is at most ``alpha`` when the search finds a break. With one of the paper's
        statistics it is that test's own. NaN, with a warning, if the sample is too short.
    statistic_ : float
        The statistic of the test that decided it.
    test_ : BreakTestResult
        That decision in full. Its ``statistic_name`` names the test.
    tests_ : pandas.DataFrame
        Each test's own ``statistic`` and ``pvalue``, on the full sample. The row ``"lr"`` is
        the paper's. In the others, a p-value above 0.1 may rest on fewer draws.
    breaks_ : pandas.DataFrame
        For each break: ``position``; ``date``; the ``statistic`` and ``pvalue`` of the
        test that found it; a 95% interval, ends included, as positions (``lower``,
        ``upper``) and as labels (``lower_date``, ``upper_date``); its ``kind``, which is
        ``"none"`` if a known or forced date is not significant; ``loading_pvalue``, for a
        change in the loadings whatever volatility does, which at a known date allows for the
        other tests as ``pvalue`` does, and is NaN where that test cannot judge;
        ``loading_change``, the share of a regime's common variance that is lost with the
        other's loadings, on held-out rows, or with a factor more or less the share that is
        new; ``variance_ratio``, the common variance after over before; ``pace``,
        which is ``"sharp"`` if the data rule out a slow change, ``"gradual"`` if they rule
        out a quick one, and else ``"unclear"``; and ``duration``, the likeliest number of
        rows that the change took. The interval covers all of those rows. ``size`` is the
        share of variance that the break moves, from 0 to 1, with a 95% interval from
        ``size_lower`` to ``size_upper``. ``test`` names the test that gave ``pvalue``,
        or is ``"step"`` where many series plainly jump, and ``"turn"`` where their trends do.
    regimes_ : pandas.DataFrame
        For each segment ``X[start:stop]``: its own ``n_factors``, the ``explained_variance``
        of its first ``n_factors_`` principal components, and its ``regime``.
    episodes_ : pandas.DataFrame
        For each run of rows ``X[start:stop]`` that is shorter than the trim, and far wilder
        than the rows around it: its ``first_date`` and ``last_date``; its ``size``, the
        wildest row's mean square over the usual; the ``series`` that add most; and whether
        it was ``excluded``. It describes, and has no p-value.
    regime_loadings_ : list of ndarray
        Each regime's loadings on its own factors, in the input's units. The factors take the
        signs that best match the regime before.
    notes_ : tuple of str
        Reasons to take care with the result, weightiest first, each with what to do.
    extreme_rows_ : pandas.Index
        Labels of the rows that ``exclude="auto"`` set aside, and of any others that the note
        on extreme rows is about.
    preparer_ : SeriesPreparer
        What was done to the series. Its ``transform`` of ``X`` is what was tested.
    index_ : pandas.Index
        Labels of the fitted rows, in time order.
    loadings_, mean_, scale_, noise_variance_, support_, spectrum_ : ndarray
        The full-sample factor model, as in `PCAFactorExtractor`.

    References
    ----------
    Bai, Duan and Han (2024), "The likelihood ratio test for structural changes in factor
    models", Journal of Econometrics 238(2), for sup-LR and ``"sequential"``.

    Duan, Bai and Han, arXiv 2503.06645, for ``"ic"``.

    Kovács and others (2023), "Seeded binary segmentation", Biometrika 110(1),
    whose intervals are close to the default search's windows. The rest is our own.

    Koo, Wong and Zhong, "Disentangling structural breaks in factor models for
    macroeconomic data", for telling loadings from variance.

    Examples
    --------
    >>> from skbreak import FactorLoadingBreakDetector
    >>> from skbreak.datasets import make_factor_panel
    >>> X, _ = make_factor_panel(300, breakpoints=[100, 200], random_state=0)
    >>> detector = FactorLoadingBreakDetector().fit(X)
    >>> detector.breakpoints_.tolist()
    [100, 200]
    >>> detector.predict(X[[0, 150, 299]]).tolist()
    [0, 1, 2]
    """

    _kind = "detector"

    def __init__(
        self,
        n_factors: int | str = "auto",
        *,
        trim: float | int | str = "auto",
        n_breaks: int | str = "auto",
        max_breaks: int | None = None,
        n_regimes: int | None = None,
        dates: Any = None,
        exclude: Any = "auto",
        prepare: Any = "auto",
        alpha: float = 0.05,
        statistic: str = "auto",
        pace: str = "any",
        min_change: float = 0.0,
        calibration: str = "bootstrap",
        n_draws: int | None = None,
        max_factors: int = 10,
        center: bool = True,
        standardize: bool = True,
        assign: str = "time",
        output: str = "append",
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_factors = n_factors
        self.trim = trim
        self.n_breaks = n_breaks
        self.max_breaks = max_breaks
        self.n_regimes = n_regimes
        self.dates = dates
        self.exclude = exclude
        self.prepare = prepare
        self.alpha = alpha
        self.statistic = statistic
        self.pace = pace
        self.min_change = min_change
        self.calibration = calibration
        self.n_draws = n_draws
        self.max_factors = max_factors
        self.center = center
        self.standardize = standardize
        self.assign = assign
        self.output = output
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "FactorLoadingBreakDetector":
        """Find the breaks.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            One row for each period, oldest first. Dates, as the
            index or as one column, decide the order. NaN marks a gap.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Ignored, unless ``statistic="target"``. Numbers or classes, in the row order of
            ``X``. Whole numbers with up to ten values count as classes. A row with a gap
            in ``y`` is not tested.

        Returns
        -------
        FactorLoadingBreakDetector
            The fitted detector.
        """
        with self._fitting():
            settings = self._settings(FactorLoadingBreakDetector)
            method = check_method(settings, is_detector=True)
            dates = None if self.dates is None else as_list(self.dates)
            search = check_search(settings, method, dates)
            request = check_preparation(settings)
            check_choice("assign", self.assign, ASSIGNMENTS)
            self._output()
            if self.n_regimes is not None:
                check_integer("n_regimes", self.n_regimes, low=1)
            exclude = check_exclude(self.exclude)
            is_targeted = needs_target(self.statistic)
            table = self._table_to_fit(X, is_regression=is_targeted)
            y = read_targets(y, len(table.values)) if is_targeted else None
            data = make_sample(
                table,
                method,
                request,
                is_exact=search.is_exact,
                dates=dates,
                exclude=exclude,
                targets=y,
            )
            self._store(data, analyse(data, search, self.n_regimes), search)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Find the breaks and return ``labels_``."""
        return self.fit(X, y).labels_.copy()

    def predict(self, X: Any) -> Array:
        """Return the regime of each row, as ``assign`` says."""
        return self._assigner().labels(self._table_to_apply(X))

    @available_if(lambda self: self.assign in ("likelihood", "filter"))
    def predict_proba(self, X: Any) -> Array:
        """Return each regime's probability for each row. Not with ``assign="time"``."""
        return self._assigner().chances(self._table_to_apply(X))

    def transform(self, X: Any) -> Array:
        """Return the regime of each row as features, in the form that ``output`` says."""
        table = self._table_to_apply(X)
        output = self._output()
        assigner = self._assigner()
        labels = assigner.labels(table)
        indicators = np.eye(len(self._state_.regimes))[labels]
        if output == "append":
            return np.hstack([table.values, indicators])
        if output == "interactions":
            factors = self._model().factors(assigner.prepared(table))
            if self._state_.preparation.recipe.stages:
                # A row that has none before it must not stop the next model.
                factors = np.nan_to_num(factors)
            interactions = (g[:, None] * indicators for g in factors.T)
            return np.hstack([indicators, *interactions])
        return labels[:, None].astype(float) if output == "label" else indicators

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns of `transform`."""
        super().get_feature_names_out(input_features)  # checks the argument
        regimes = [f"regime{j}" for j in range(len(self._regimes()))]
        factors = [f"factor{i}_{j}" for i in range(self.n_factors_) for j in regimes]
        names = {
            "onehot": regimes,
            "label": ["regime"],
            "interactions": regimes + factors,
            "append": self._series_names(input_features) + regimes,
        }
        return np.array(names[self._output()], dtype=object)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-likelihood of the rows under the mixture of regimes.

        It covers all columns, relative to independent columns with no break, so
        held-out scores compare across ``n_factors`` and ``trim``. Factors passed
        through have no other columns to answer to, so there each further regime pays
        ``r (r + 1) / 4 * log(T) / T``.
        """
        values = self._assigner().prepared(self._table_to_apply(X))
        state = self._state_
        gain = gain_over_independence(
            values,
            model=self._model(),
            mixture=state.mixture,
            means=state.means,
            variances=state.variances,
        )
        if state.is_passthrough:
            gain -= parsimony(self.n_factors_, len(self.index_), len(state.regimes))
        return float(gain)

    def summary(self) -> str:
        """Return what can be trusted, each break and episode in turn, and the tests, as text.

        A notebook displays it as tables.
        """
        check_is_fitted(self)
        facts = describe_test(self.test_)
        shortest = facts["Shortest regime"]
        if (fewest := self._state_.shortest_regime) < self.test_.min_size:
            shortest += f", or {fewest} beside a large change"
        settings = {
            "Sample": facts["Sample"],
            **describe_preparation(self.preparer_.steps_),
            "Factors": str(self.n_factors_),
            "Shortest regime": shortest,
            "Search": self._state_.search,
            "Breaks found": str(np.sum(self.breaks_["kind"] != "none")),
        }
        if self.test_.n_draws:
            settings["Draws"] = f"{facts['Draws']} ({self.test_.calibration})"
        return summarize_detector(
            breaks=self.breaks_.assign(regime=self._state_.regime_of_segment[1:]),
            findings=self._state_.findings,
            episodes=self.episodes_,
            labels=self.index_,
            tests=self.tests_,
            settings=settings,
            notes=self.notes_,
            alpha=self.alpha,
            omissions=self._state_.omissions,
        )

    def series_changes(self, X: Any, which: int = 0) -> pd.DataFrame:
        """Test each series for a change at one break.

        The break's ``kind`` says in what: its mean for ``"mean_shift"``, its slope for
        ``"trend"``, its own level or variance for ``"noise"``, and else its loadings. For
        those it is regressed on the same factors in both regimes, so a rise in a factor's
        variance singles out none.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_series)
            The fitted panel. If the detector was fitted on factors, the panel that
            they came from.
        which : int, default=0
            Number of the break, from 0.

        Returns
        -------
        pandas.DataFrame
            For each series its ``statistic``, ``pvalue`` and ``adjusted_pvalue``
            (Benjamini and Hochberg); the ``size`` of the change, in its standard deviations;
            its ``exposure_before`` and ``exposure_after``: its loading, in the input's units,
            on the sample's first factor; and its ``mean_before`` and ``mean_after``.
            Summaries and pictures rank series by ``size``.
        """
        check_is_fitted(self)
        if self.n_breaks_ == 0:
            raise ValueError("No break was found. Fit with n_breaks=1 to force one.")
        which = check_integer(
            "which", which, low=-self.n_breaks_, high=self.n_breaks_ - 1
        )
        whole, names = self._fitted_panel(X)
        edges = whole.rows.searchsorted([0, *self.breakpoints_, len(self.index_)])
        first = which % self.n_breaks_
        start, position, stop = edges[first : first + 3]
        kind = self.breaks_["kind"].iloc[which]
        shifts = self._state_.findings[which].shifts
        changes = compare_series(whole, start, position, stop, kind=kind, shifts=shifts)
        if not changes:
            raise ValueError(
                f"Following the factors across a break takes at least {FEWEST_SERIES} series "
                "that vary in both regimes, with noise of their own. Pass a wider panel."
            )
        warn(untested_series(names[np.isnan(changes.pvalue)]))
        return tables.tabulate_series(changes, names)

    def loading_path(
        self, X: Any, half_life: float | str | None = "auto"
    ) -> pd.DataFrame:
        """Return the loadings as they move through time, in the input's units.

        The path steps where the loadings broke sharply or at a known date, and runs through
        the other cuts. Its factors are as many as a regime has. They never flip or swap, and
        keep one scale, so volatility alone leaves it flat. It looks both ways in time, so it
        describes the past and is no feature for a forecast.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_series)
            The fitted panel. If the detector was fitted on factors, the panel that
            they came from.
        half_life : float, "auto" or None, default="auto"
            A row of ``X`` counts half for each ``half_life`` rows of its distance. With None
            all count alike. ``"auto"`` picks a number, or None, on held-out rows.

        Returns
        -------
        pandas.DataFrame
            Up to about 200 rows, labelled as ``index_`` is, with columns
            ``(factor, series)``. ``attrs["half_life"]`` has the half-life in use. A series
            with no rows between two steps gets NaN there.
        """
        path, names, _ = self._path(X, check_half_life(half_life, may_be_auto=True))
        return tables.tabulate_path(path, self.index_, names)

    def get_covariance(self, regime: int = -1) -> pd.DataFrame:
        """Return the covariance of the series in one regime, in the input's units.

        It comes from the regime's own loadings and noise, with any clear correlations of that
        noise, and is positive definite however short the regime is. A series with gaps is
        judged by the factors on the rows that it has. Rows that were set aside count here,
        since risk includes crashes.

        Parameters
        ----------
        regime : int, default=-1
            Its number, as in ``labels_``. A negative number counts segments from the end, so
            -1 is the regime of the latest rows, whatever its number.

        Returns
        -------
        pandas.DataFrame of shape (n_series, n_series)
            Labelled by series. Any that `fit` left out are left out here too. With a warning,
            so are those with too few rows, and series that were never seen together get NaN.
        """
        number = self._regime_number(regime)
        return self._covariance(self._state_.covariances[number])

    def get_loadings(self, regime: int = -1) -> pd.DataFrame:
        """Return one regime's loadings on its own factors, in the input's units.

        Parameters
        ----------
        regime : int, default=-1
            As in `get_covariance`.

        Returns
        -------
        pandas.DataFrame of shape (n_series, n_factors)
            The regime's entry of ``regime_loadings_``, labelled. A series with too few rows
            in the regime gets NaN.
        """
        number = self._regime_number(regime)
        groups = self._state_.covariances[number].groups
        is_unknown = self.support_ & (groups < 0)
        loadings = np.where(is_unknown[:, None], np.nan, self.regime_loadings_[number])
        return self._labelled(loadings)

    def sensitivity(
        self, X: Any, param_grid: Any = None, *, y: Any = None
    ) -> pd.DataFrame:
        """Fit again with other settings, to see which breaks hold still.

        The detector itself does not change, and need not be fitted. ``n_jobs`` shares
        out the fits.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The panel.
        param_grid : dict or list of dicts, default=None
            As in a grid search. ``"drop_first"`` and ``"drop_last"`` leave out that many
            rows. By default the first fit has the detector's own settings, and each other
            changes one: a factor fewer or more, a third less or more of the trim, or a
            twentieth of the rows at either end.
        y : array-like, default=None
            As in `fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each fit and break: the number of the ``fit``, its settings, the
            p-value of each full-sample test (``pvalue_lr``, ...), and the break's
            ``date``, ``kind``, ``pace``, interval and positions, as in ``breaks_``.
            A fit with no break has one row, in which those are missing. ``first`` and
            ``last``, with their dates, give the rows that were used. The setting of
            ``pace`` is in ``param_pace``.
        """
        return refit_table(self, X, y, param_grid)

    @property
    def regime_loadings_(self) -> list[Array]:
        """Each regime's loadings on its own factors, in the input's units."""
        return [r.loadings[:, : r.n_factors].copy() for r in self._regimes()]

    @property
    def preparer_(self) -> SeriesPreparer:
        """What was done to the series."""
        check_is_fitted(self)
        return fitted_preparer(self, self.prepare, self._state_.preparation)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = needs_target(self.statistic)
        return tags

    def _store(self, data: Prepared, analysis: Analysis, search: Search) -> None:
        found = analysis.found
        described = analysis.described
        timeline = data.timeline
        whole = data.sample.whole
        labels = timeline.labels

        self._state_ = DetectorState.of(data, analysis, search)
        self._store_model(whole.extraction.model, whole.extraction.spectrum)
        self.index_ = labels
        self.factors_ = timeline.unsort(whole.factors_of_panel(data.table.values))
        self.episodes_ = tables.tabulate_episodes(
            data.episodes, data.are_excluded, labels, data.table.names
        )

        self.tests_ = tables.tabulate_tests(found.tests)
        self.test_ = make_result(data, found.decision, analysis.test_notes)
        self.statistic_ = self.test_.statistic
        self.pvalue_ = self.test_.pvalue
        self.notes_ = analysis.notes
        self.extreme_rows_ = labels[analysis.extreme_rows]

        self.breakpoints_ = data.sample.positions[found.positions]
        self.n_breaks_ = len(found.breaks)
        self.break_dates_ = labels[self.breakpoints_]
        self.breaks_ = tables.tabulate_breaks(data, found, described.changes)
        edges = [0, *self.breakpoints_, len(labels)]
        self.regimes_ = tables.tabulate_regimes(edges, described)
        regimes = described.regime_of_segment.repeat(np.diff(edges))
        self.labels_ = timeline.unsort(regimes)

    def _regimes(self) -> list[Regime]:
        check_is_fitted(self)
        return self._state_.regimes

    def _regime_number(self, regime: int) -> int:
        n_regimes = len(self._regimes())
        of_segment = self._state_.regime_of_segment
        regime = check_integer(
            "regime", regime, low=-len(of_segment), high=n_regimes - 1
        )
        return of_segment[regime] if regime < 0 else regime

    def _assigner(self) -> Assigner:
        check_is_fitted(self)
        state = self._state_
        prints = self._state_.fingerprints
        rows = FittedRows(
            meaning=state.meaning,
            index=self.index_,
            breakpoints=self.breakpoints_,
            regimes=np.searchsorted(
                self.breakpoints_, np.argsort(state.order), side="right"
            ),
            model=prints.model or self._model(),
            factors=self.factors_ if prints.factors is None else prints.factors,
            fingerprints=prints,
        )
        assign = check_choice("assign", self.assign, ASSIGNMENTS)
        return Assigner(assign=assign, rows=rows, state=state, model=self._model())

    def _places(self, regimes: Array, X: Any = None) -> Places:
        """Place the rows of ``X``, or the fitted ones, which are in these ``regimes``."""
        table = None if X is None else self._table_to_apply(X)
        bounds = self.episodes_[["start", "stop"]].to_numpy().ravel()
        return self._assigner().places(
            regimes, table, times=np.argsort(self._state_.order), bounds=bounds
        )

    def _similarity(self, X: Any) -> Pair:
        """Compute what `skbreak.plotting.plot_similarity` draws."""
        whole = self._fitted_panel(X)[0]
        method = check_method(
            self._settings(FactorLoadingBreakDetector), is_detector=True
        )
        return loading_similarity(Sample(whole, replace(method, rule=whole.rule)))

    def _path(self, X: Any, half_life: Any) -> tuple[Path, pd.Index, Array]:
        """Return the path of the loadings, and the series' names and deviations."""
        check_is_fitted(self)
        whole, names = self._fitted_panel(X, needs_same_values=True)
        breaks = whole.rows.searchsorted(self.breakpoints_)
        table = self.breaks_
        is_event = ~table["pace"].isin(["gradual", "unclear"])
        others = ["rotation", "mean_shift", "trend", "noise", "target"]
        keeps_loadings = table["kind"].isin(others)
        steps = breaks[(is_event | (self.dates is not None)) & ~keeps_loadings]
        typical = np.ceil(self.regimes_["n_factors"].median())
        n_factors = np.clip(typical, 1, self.n_factors_)
        path = fit_path(
            whole, breaks, steps, n_factors=int(n_factors), half_life=half_life
        )
        return path, names, np.sqrt(whole.moments.variances)

    def _fitted_panel(
        self, X: Any, needs_same_values: bool = False
    ) -> tuple[Segment, pd.Index]:
        """Return the panel in time order and its names, if X has the fitted rows."""
        state = self._state_
        table = read_panel(X) if state.is_passthrough else self._table_to_apply(X)
        if not (timeline := self._fitted_timeline(table, needs_same_values)):
            raise ValueError(
                f"X must hold the {len(self.index_)} rows that the detector was fitted "
                "on, in the same order unless both have dates. For other rows, fit again."
            )
        values = timeline.sort(table.values)
        if len(table.names) == len(self.support_):  # or else it is the factors' panel
            values = state.preparation.of_fitted(values)
        lost = np.arange(state.preparation.recipe.n_lost_rows)
        usable = Usable.of(values, state.counting_rule, np.union1d(state.aside, lost))
        return Segment.of(values, state.counting_rule, usable), table.names

    def _fitted_timeline(
        self, table: Table, needs_same_values: bool
    ) -> Timeline | None:
        """Return the order in time of a table's rows, if they are the fitted ones."""
        state = self._state_
        timeline = table.timeline(
            state.meaning.spelling, may_repeat=needs_target(self.statistic)
        )
        n_rows = len(self.index_)
        if len(table.values) != n_rows:
            return None
        if is_timed(self.index_) and timeline.meaning.kind == state.meaning.kind:
            placed = count_reached(timeline.labels, self.index_)
            if not np.array_equal(placed, np.arange(1, n_rows + 1)):
                return None
        else:
            timeline = Timeline(self.index_, state.order, state.meaning)
            if not state.is_passthrough:
                rows = self._assigner().rows
                found = rows.place(table._replace(is_labelled=False)).regimes
                if not np.array_equal(found, rows.regimes):
                    return None
        if needs_same_values and len(table.names) == len(self.support_):
            rows = self._assigner().rows
            prints = rows.make_prints(timeline.sort(table.values))
            if not are_same_rows(prints, rows.prints, state.order).all():
                return None
        return timeline

    def _output(self) -> str:
        return check_choice("output", self.output, _OUTPUTS)
