"""Limits on size: too few rows for a test, or more than time and memory allow.

Input past a limit is refused at once, with a cure. It must not run for hours and then fail.
"""

from .._costs.partition import MOST_COARSE_DATES
from .._costs.scores import n_scores
from .._factors.covariance import MAX_COVARIANCE_SERIES
from .._inference.base import MIN_RESIDUAL_ROWS
from .._inference.method import Method
from .._inference.sample import Sample
from .._resampling.asymptotic import MIN_JOINT_TRIM
from .._resampling.blocks import LONG_SAMPLE

MAX_ROWS = 2_000_000
MAX_FACTORS = 50
MAX_BREAKS = 100
# A regression decomposes a square matrix as large as the table's shorter side.
MAX_REGRESSION_SIDE = 5_000
# Every draw of a monitor's limits runs through the whole horizon.
MAX_HORIZON = 20_000
# A joint test tries every partition, in a time that grows with the square of the rows,
# and its bootstrap does so for every draw.
MAX_JOINT_ROWS = 20_000
MAX_JOINT_BOOTSTRAP_ROWS = 5_000
# A search for several breaks holds the running moments of the factors (1.6 GB).
MAX_MOMENTS = 200_000_000
# Rows times moments of the factors, for a HAC estimate. Most are formed a block at a
# time; sup-Wald holds them all, six times over (2.9 GB).
MAX_SCORES = 200_000_000
MAX_WALD_SCORES = 60_000_000


def refuse_many_rows(n_rows: int, is_joint: bool) -> None:
    """Refuse a sample that is too long for a test, or for a joint one."""
    if n_rows > MAX_ROWS:
        raise ValueError(
            f"X has {n_rows:,} rows, and the limit is {MAX_ROWS:,}. Aggregate it to a "
            "lower frequency, or test it in parts."
        )
    if is_joint and n_rows > MAX_JOINT_ROWS:
        raise ValueError(
            f"A joint test takes at most {MAX_JOINT_ROWS:,} rows; X has {n_rows:,}. "
            "Use FactorLoadingBreakDetector with n_breaks='auto' or a number."
        )


def refuse_large_regression(shape: tuple[int, ...]) -> None:
    """Refuse a table that is both too long and too wide for a regression on it."""
    if min(shape) > MAX_REGRESSION_SIDE:
        raise ValueError(
            f"X has {shape[0]:,} rows and {shape[1]:,} columns, and a test of the target "
            f"needs at most {MAX_REGRESSION_SIDE:,} of one or the other. Reduce the columns "
            "first, for example with PCAFactorExtractor."
        )


def refuse_many_factors(
    n_rows: int, n_factors: int, method: Method, is_exact: bool
) -> None:
    """Refuse more factors than a test, or its HAC estimate, can take."""
    if n_factors > MAX_FACTORS:
        raise ValueError(
            f"The {n_factors} columns of X would be passed through as factors, "
            f"but the test takes at most {MAX_FACTORS}. Keep fewer, or set n_factors "
            "to a number or a criterion."
        )
    if is_exact and n_rows * n_scores(n_factors, with_mean=True) > MAX_MOMENTS:
        raise ValueError(
            f"A search for several breaks in {n_factors} factors and {n_rows:,} rows would "
            f"hold over {MAX_MOMENTS:,} values. Use fewer factors, or n_breaks='auto'."
        )
    has_hac = method.calibration == "asymptotic" or not method.statistic.is_likelihood
    most = MAX_WALD_SCORES if method.statistic.is_by_side else MAX_SCORES
    if has_hac and n_rows * n_scores(n_factors, with_mean=True) > most:
        raise ValueError(
            f"A HAC estimate for {n_factors} factors and {n_rows:,} rows would take "
            f"over {most:,} values. Use fewer factors, or statistic='lr' with "
            "calibration='bootstrap'."
        )


def refuse_wide_covariance(n_series: int) -> None:
    """Refuse a covariance matrix that would fill the memory."""
    if n_series > MAX_COVARIANCE_SERIES:
        raise ValueError(
            f"The covariance of {n_series:,} series would take {8e-9 * n_series**2:.1f} GB, "
            f"and the limit is {MAX_COVARIANCE_SERIES:,} series. Fit on fewer, or work with "
            "the loadings, which hold the same correlations."
        )


def refuse_joint_test(n_rows: int, min_size: int, method: Method) -> None:
    """Refuse a joint test whose null cannot be drawn."""
    if method.calibration == "bootstrap" and n_rows > MAX_JOINT_BOOTSTRAP_ROWS:
        raise ValueError(
            f"The bootstrap of a joint test takes at most {MAX_JOINT_BOOTSTRAP_ROWS:,} "
            f"rows; X has {n_rows:,}. Use calibration='asymptotic'."
        )
    if method.calibration != "bootstrap" and min_size < MIN_JOINT_TRIM * n_rows:
        raise ValueError(
            f"The limit of a joint test needs trim of at least {MIN_JOINT_TRIM} of the "
            f"rows; got {min_size} of {n_rows:,}. Raise trim."
        )


def shortage(sample: Sample, n_breaks: int = 1) -> str | None:
    """Say why the sample is too short for ``n_breaks`` breaks, if it is."""
    method = sample.method
    statistic = sample.method.statistic
    min_size = sample.min_size
    n_rows, n_factors = sample.extraction.factors.shape
    if statistic.n_free(n_factors) == 0:
        return (
            f"statistic={statistic.name!r} regresses the first factor on the others, and X "
            "has only one. Set n_factors to 2 or more, or use statistic='lr'."
        )
    if n_rows < (needed := statistic.rows_needed(n_factors, min_size, n_breaks)):
        cause = f"{n_breaks + 1} regimes of {min_size} rows"
        if needed > (n_breaks + 1) * min_size:
            cause = f"a variance of {statistic.label} that is not singular"
        return (
            f"X has too few rows: {n_rows} are usable, and at least {needed} are needed for "
            f"{cause} with {n_factors} factor(s). Add rows, or lower n_factors or trim."
        )
    if method.regression and not method.regression.targets.any():
        return "y is constant, with one class or value, so nothing in it can change."
    if method.regression and not sample.main_test:
        return (
            f"statistic={method.headline!r} needs at least {MIN_RESIDUAL_ROWS} rows, and a y "
            f"that X does not give exactly: {n_rows} rows are usable. Add rows."
        )
    if method.is_alone and not sample.main_test:
        return (
            f"X has too few rows or series for statistic={method.headline!r}: {n_rows} rows "
            f"are usable. It needs at least {MIN_RESIDUAL_ROWS}, four for each factor, and "
            "noise beside the factors. Add data, or lower n_factors."
        )
    return None


def expected_seconds(
    sample: Sample, n_draws: int, is_exact: bool, is_joint: bool
) -> float:
    """Estimate the time of the full-sample test and search, within a factor of three."""
    method = sample.method
    n_rows, size = sample.extraction.factors.shape
    n_moments = n_scores(size, method.statistic.with_mean)
    # Seconds for an entry of an elimination step, and for a multiplication in a matrix
    # product, on one core of a 2023 server.
    step = 1e-9
    product = 1e-10
    segment = step * (size**3 / 6 + 3 * n_moments + 10)
    n_dates = max(n_rows - 3 * sample.min_size, 0)
    n_points = n_dates if is_joint else min(n_dates, MOST_COARSE_DATES)
    search = segment * n_points**2 / 2
    if method.statistic.is_likelihood:
        scan = 2 * n_rows * segment + search * is_joint
    else:
        solving = n_moments / 3 + 100 if method.statistic.is_by_side else 2
        scan = n_rows * n_moments * (n_moments * solving + 300) * product
    if method.calibration == "bootstrap":
        is_scanned = not is_joint and not method.dates
        is_long = n_rows > LONG_SAMPLE
        is_blocked = method.statistic.is_likelihood and is_long and is_scanned
        draw = scan * LONG_SAMPLE / n_rows if is_blocked else scan
    else:
        points = 8 * n_rows / sample.min_size + 60 if is_joint else 60
        draw = points * (10 * n_moments + 3 * points * is_joint) * step
    return scan + search * is_exact + n_draws * draw
