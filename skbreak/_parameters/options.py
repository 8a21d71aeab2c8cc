"""From the user's parameters to a checked method, refusing what has no meaning.

Many parameters depend on each other: ``"auto"`` means one thing beside the paper's search and
another beside ours. All of that is settled here, so that no later module sees an ``"auto"``
that the parameters alone could resolve.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pandas.api.types import is_list_like

from .._costs.statistics import STATISTICS
from .._factors.criteria import CRITERIA
from .._factors.extraction import FactorRule
from .._inference.joint import DOUBLE_MAXIMA
from .._inference.method import USUAL_TRIM, Method
from .._inference.paper import DEFAULT_DRAWS
from .._inference.table import SHARES, TESTS, needs_target
from .._monitoring.training import MIN_TRAINING_ROWS, alarm_level
from .._preparation.recipe import STEPS, Request
from .._resampling.draws import MAX_DRAWS, DrawPlan, draws_needed
from .._search.detect import SEQUENTIAL, Search
from .size_limits import MAX_BREAKS, MAX_FACTORS, MAX_HORIZON, MAX_ROWS
from .values import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_share,
    is_auto,
    is_integer,
    is_number,
    make_seed,
)

# The parameters of a call or an estimator, by name.
Settings = dict[str, Any]


def check_rule(settings: Settings, is_tested: bool) -> FactorRule:
    """Check how factors are extracted. Only a test limits their number."""
    names = ("passthrough", *CRITERIA) if is_tested else tuple(CRITERIA)
    most = MAX_FACTORS if is_tested else None
    return FactorRule(
        n_factors=check_integer(
            "n_factors", settings["n_factors"], low=1, high=most, choices=names
        ),
        max_factors=check_integer(
            "max_factors", settings["max_factors"], low=1, high=most
        ),
        center=check_flag("center", settings["center"]),
        standardize=check_flag("standardize", settings["standardize"]),
    )


def check_method(settings: Settings, is_detector: bool = False) -> Method:
    """Check the parameters that `break_test` and the detector share, and no others."""
    statistic = settings["statistic"]
    calibration = settings["calibration"]
    rule = check_rule(settings, is_tested=True)
    n_breaks = settings["n_breaks"]
    alone = [name for name, test in TESTS.items() if test.runs_alone]
    check_choice("statistic", statistic, [*SHARES, *alone, *STATISTICS])
    check_choice("calibration", calibration, DEFAULT_DRAWS)
    if statistic in SHARES and (cause := _needs_one_test(settings, is_detector)):
        if statistic == "all":
            raise ValueError(
                f"{cause}={settings[cause]!r} runs one test, and statistic='all' is four. "
                f"Leave {cause} at its default, or name one statistic."
            )
        statistic = "lr"
    if statistic in alone:
        _check_lone_test(statistic, rule, calibration, n_breaks, is_detector)
    is_papers = statistic in STATISTICS or _is_papers_search(n_breaks)
    trim = settings["trim"]
    # By itself, one test keeps to its own dates.
    is_searched = is_detector or statistic in SHARES
    if is_automatic := is_auto(trim):
        trim = _automatic_trim(n_breaks, is_papers)
    return Method(
        rule=rule,
        plan=_check_plan(settings),
        trim=_check_trim(trim),
        statistic=STATISTICS.get(statistic, STATISTICS["lr"]),
        shares=SHARES.get(statistic, {statistic: 1.0}),
        calibration=calibration,
        keeps_episodes=is_papers,
        only_plain_noise=statistic == "auto",
        allows_short_regimes=is_automatic and is_searched and not is_papers,
    )


def check_search(settings: Settings, method: Method, dates: list[Any] | None) -> Search:
    """Check the detector's request for breaks."""
    n_breaks = settings["n_breaks"]
    max_breaks = settings["max_breaks"]
    most = MAX_BREAKS if max_breaks is None else max_breaks
    search = Search(
        n_breaks=check_integer(
            "n_breaks", n_breaks, low=0, high=MAX_BREAKS, choices=(*SEQUENTIAL, "ic")
        ),
        max_breaks=check_integer("max_breaks", most, low=0, high=MAX_BREAKS),
        alpha=check_number("alpha", value=settings["alpha"], low=0, high=1),
        only_sharp=check_choice("pace", settings["pace"], ("any", "sharp")) == "sharp",
        min_change=check_share("min_change", settings["min_change"]),
    )
    if dates is not None:
        keeps_all = n_breaks in ("auto", len(dates)) and search.max_breaks >= len(dates)
        if search.only_sharp or not keeps_all:
            raise ValueError(
                "With dates there is no search, and every date is kept. Leave n_breaks, "
                "max_breaks and pace at their defaults."
            )
        return replace(search, n_breaks="known", min_change=0.0)
    if isinstance(search.n_breaks, int) and search.n_breaks > search.max_breaks:
        raise ValueError(
            f"n_breaks={n_breaks} exceeds max_breaks={max_breaks}. With a number of "
            "breaks, leave max_breaks at None."
        )
    if search.only_sharp and isinstance(search.n_breaks, int):
        # No number of sharp breaks can be promised, so it is the most.
        search = replace(search, n_breaks="auto", max_breaks=search.n_breaks)
    if search.level and draws_needed(search.level) > MAX_DRAWS:
        raise ValueError(
            f"alpha={search.alpha} would take more than {MAX_DRAWS:,} draws. Use at least "
            f"{1 / MAX_DRAWS:g}, or n_breaks='ic'."
        )
    if search.is_exact:
        check_several_breaks(search.n_breaks, method.statistic.name, method.trim)
    return search


def check_steps(name: str, steps: Any) -> tuple[str, ...]:
    """Return the names of the steps of the preparation that may be taken."""
    if is_auto(steps):
        return tuple(STEPS)
    if steps is None:
        return ()
    if is_list_like(steps) and not hasattr(steps, "keys"):
        return tuple(check_choice(f"Each of {name}", step, STEPS) for step in steps)
    raise ValueError(
        f"{name} must be 'auto', None, or a list of steps such as ['gaps', 'difference']; "
        f"got {steps!r}."
    )


def check_preparation(settings: Settings) -> Request:
    """Return what may be done to the series before they are tested."""
    allowed = check_steps("prepare", settings["prepare"])
    statistic = settings.get("statistic")
    if needs_target(statistic):
        if not is_auto(settings["prepare"]) and set(allowed) - {"gaps"}:
            raise ValueError(
                f"statistic={statistic!r} tests how y follows the series as your model sees "
                "them, so prepare allows only 'gaps'. For other steps, put a SeriesPreparer "
                "before both."
            )
        allowed = tuple(set(allowed) & {"gaps"})
    return Request(allowed, keeps_stuck=statistic in ("all", "noise"))


def check_exclude(exclude: Any) -> str | list[Any]:
    """Return ``"auto"``, or the list of spans, which None leaves empty."""
    if exclude is None or is_auto(exclude):
        return exclude or []
    if is_list_like(exclude, allow_sets=False) and not hasattr(exclude, "keys"):
        spans = list(exclude)
        is_list = partial(is_list_like, allow_sets=False)
        if all(is_list(span) and len(span) == 2 for span in spans):
            return [tuple(span) for span in spans]
    raise ValueError(
        "exclude must be 'auto', None, or a list of (first, last) pairs, such as "
        f"[('2020-03', '2020-12')]; got {exclude!r}."
    )


def check_monitor(settings: Settings) -> tuple[Method, DrawPlan]:
    """Return how to test the training rows for a break, and how to draw the limits."""
    n_factors = settings["n_factors"]
    alpha = settings["alpha"]
    n_draws = settings["n_draws"]
    check_integer("n_factors", n_factors, low=1, high=MAX_FACTORS, choices=CRITERIA)
    rule = check_rule(settings | {"center": True, "standardize": True}, is_tested=True)
    check_integer("horizon", settings["horizon"], low=1, high=MAX_HORIZON)
    if (relearn := settings["relearn"]) is not None:
        check_integer("relearn", relearn, low=MIN_TRAINING_ROWS, high=MAX_ROWS)
    # No training rows tell the tails further out than this.
    needed = draws_needed(
        alarm_level(check_number("alpha", value=alpha, low=5e-5, high=1))
    )
    if n_draws is None:
        n_draws = max(1999, 10 * needed)  # a quantile needs some draws beyond it
    elif check_integer("n_draws", n_draws, low=1, high=MAX_DRAWS) < needed:
        raise ValueError(
            f"n_draws={n_draws} cannot resolve alpha={alpha}. Use at least {needed}."
        )
    seed = make_seed(settings["random_state"])
    plan = DrawPlan(199, seed)  # the test of the training rows needs only a verdict
    method = Method(
        rule=rule,
        trim=USUAL_TRIM,
        statistic=STATISTICS["lr"],
        shares=SHARES["auto"],
        calibration="bootstrap",
        plan=plan,
        allows_short_regimes=True,
    )
    return method, DrawPlan(n_draws, seed)


def check_half_life(
    half_life: Any, may_be_auto: bool = False, name: str = "half_life"
) -> Any:
    """Return it as a number of rows, ``"auto"``, or None, which infinity means too."""
    if half_life is None or (may_be_auto and is_auto(half_life)):
        return half_life
    if is_number(half_life) and half_life >= 1:
        return float(half_life) if half_life < float("inf") else None
    others = "'auto' or None" if may_be_auto else "or None"
    raise ValueError(
        f"{name} must be a number of rows of at least 1, {others}; got {half_life!r}."
    )


def check_several_breaks(n_breaks: int | str, statistic: str, trim: float) -> None:
    """Refuse an exact search for several breaks where there can be none."""
    if not STATISTICS[statistic].is_likelihood:
        cure = "'lr' or 'lr_mean', or the detector with n_breaks='auto'"
        raise _no_likelihood(n_breaks, statistic, cure)
    if isinstance(n_breaks, int) and trim < 1 and (n_breaks + 1) * trim > 1 + 1e-9:
        raise ValueError(
            f"n_breaks={n_breaks} makes {n_breaks + 1} regimes, which cannot each hold "
            f"trim={trim} of the rows. Lower n_breaks, or trim to "
            f"{int(1000 / (n_breaks + 1)) / 1000} or less."
        )


def _is_papers_search(n_breaks: Any) -> bool:
    return isinstance(n_breaks, str) and n_breaks in ("sequential", "ic")


def _needs_one_test(settings: Settings, is_detector: bool) -> str | None:
    """Return the parameter that rules out several tests together, if one does."""
    n_breaks = settings["n_breaks"]
    if is_detector:
        return "n_breaks" if _is_papers_search(n_breaks) else None
    if not (is_integer(n_breaks) and n_breaks == 1):
        return "n_breaks"
    return None if settings["calibration"] == "bootstrap" else "calibration"


def _check_lone_test(
    name: str, rule: FactorRule, calibration: str, n_breaks: Any, is_detector: bool
) -> None:
    if needs_target(name) and not is_detector:
        raise ValueError(
            f"statistic={name!r} needs y, which break_test does not take. Use "
            f"FactorLoadingBreakDetector(statistic={name!r}).fit(X, y).test_."
        )
    if calibration != "bootstrap":
        raise ValueError(
            f"calibration={calibration!r} has no meaning with statistic={name!r}, which "
            "has no limit distribution. Use calibration='bootstrap'."
        )
    if rule.is_passthrough and not needs_target(name):
        raise ValueError(
            f"n_factors='passthrough' leaves no residuals for statistic={name!r} to "
            "test. Pass the panel itself, with a number of factors or a criterion."
        )
    is_joint = not is_detector and is_integer(n_breaks) and n_breaks > 1
    if is_joint or n_breaks in ("ic", *DOUBLE_MAXIMA):
        cure = "the detector with n_breaks='auto' or a number"
        raise _no_likelihood(n_breaks, name, cure)


def _no_likelihood(n_breaks: Any, statistic: str, cure: str) -> ValueError:
    return ValueError(
        f"n_breaks={n_breaks!r} maximises a likelihood over several dates, which "
        f"statistic={statistic!r} does not have. Use {cure}."
    )


def _check_plan(settings: Settings) -> DrawPlan:
    if (n_draws := settings["n_draws"]) is None:
        n_draws = DEFAULT_DRAWS[settings["calibration"]]
    n_jobs = settings["n_jobs"]
    verbose = settings["verbose"]
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    if not isinstance(verbose, bool):
        check_integer("verbose", verbose, low=0)
    n_draws = check_integer("n_draws", n_draws, low=1, high=MAX_DRAWS)
    seed = make_seed(settings["random_state"])
    return DrawPlan(n_draws=n_draws, seed=seed, n_jobs=n_jobs, verbose=bool(verbose))


def _automatic_trim(n_breaks: Any, is_papers: bool) -> float:
    """Return the usual one, or less if the breaks that were asked for would not fit."""
    if is_papers or not is_integer(n_breaks) or (n_breaks + 1) * USUAL_TRIM <= 1:
        return USUAL_TRIM
    return 0.5 / (n_breaks + 1)


def _check_trim(trim: Any) -> float | int:
    if is_integer(trim) and trim >= 1:
        return int(trim)
    if is_number(trim) and 0 < trim < 0.5:
        return float(trim)
    raise ValueError(
        "trim must be 'auto', a share of the rows in (0, 0.5), such as 0.15, or an integer "
        f"number of rows, such as 15; got {trim!r}."
    )
