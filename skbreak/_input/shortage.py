"""Why a sample is too short for what was asked of it."""

from .._inference.base import MIN_RESIDUAL_ROWS
from .._inference.sample import Sample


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
