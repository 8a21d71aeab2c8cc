"""Why a sample is too short for what was asked of it."""

from .._evidence import Examiner
from .._statistics import MIN_WINDOW_ROWS


def shortage(examiner: Examiner, n_breaks: int = 1) -> str | None:
    """Say why the sample is too short for ``n_breaks`` breaks, if it is."""
    statistic, min_size = examiner.method.statistic, examiner.min_size
    n_rows, n_factors = examiner.whole.factors.shape
    if statistic.n_free(n_factors) == 0:
        return (
            f"statistic={statistic.name!r} regresses the first factor on the others, and X "
            "has only one. Set n_factors to 2 or more, or use statistic='lr'."
        )
    needed = statistic.rows_needed(n_factors, min_size, n_breaks)
    if n_rows >= needed:
        return _residual_shortage(examiner) if examiner.method.is_on_residuals else None
    cause = f"{n_breaks + 1} regimes of {min_size} rows"
    if needed > (n_breaks + 1) * min_size:
        cause = f"a variance of {statistic.label} that is not singular"
    return (
        f"X has too few rows: {n_rows} are usable, and at least {needed} are needed for "
        f"{cause} with {n_factors} factor(s). Add rows, or lower n_factors or trim."
    )


def _residual_shortage(examiner: Examiner) -> str | None:
    if examiner.main_test:
        return None
    return (
        f"X has too few rows or series for statistic={examiner.method.headline!r}: "
        f"{len(examiner.whole.rows)} rows are usable. It needs at least {MIN_WINDOW_ROWS}, "
        "four for each factor, and noise beside the factors. Add data, or lower n_factors."
    )
