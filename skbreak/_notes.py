"""Notes on a result that needs care, each with what to do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._calibration import Outcome, draws_needed, monte_carlo_critical_value
from ._regimes import decisive_rows, has_clustered_volatility, looks_like_levels
from ._segmentation import Sample
from ._summary import format_labels
from ._typing import Array

_LEVEL = 0.05


def sample_notes(sample: Sample, labels: pd.Index, test: Outcome) -> list[str]:
    """Return the notes on the data, which hold whatever breaks are found."""
    return [
        *_on_factor_count(sample),
        *_on_levels(sample),
        *_on_test(sample, labels, test),
    ]


def break_notes(
    sample: Sample, labels: pd.Index, positions: Array, test: Outcome
) -> list[str]:
    """Return the notes on the breaks found at ``positions``."""
    usable = sample.usable_before(positions)
    notes = []
    lengths = np.diff([0, *usable, len(sample.whole.rows)])
    at_edge = np.minimum(lengths[:-1], lengths[1:]) == sample.min_size
    if at_edge.any():
        notes.append(
            f"A break sits at the edge of the trimmed range "
            f"({', '.join(format_labels(labels, positions[at_edge]))}): a regime beside "
            f"it has the least allowed {sample.min_size} rows, so the true date may lie "
            "beyond. Lower trim and compare."
        )
    # With no break found, one that was narrowly missed must not pass for clustering.
    regimes = usable if len(usable) else test.breakpoints
    if has_clustered_volatility(sample.whole.factors, regimes):
        notes.append(
            "Volatility clusters within regimes, which can pass for a break and make "
            "p-values too small. Keep calibration='bootstrap', ask for a smaller "
            "p-value than usual, or divide the series by an estimate of their volatility."
        )
    return notes


def _on_factor_count(sample: Sample) -> Iterator[str]:
    extraction, rule = sample.extraction, sample.method.rule
    if extraction.n_found == 0:
        yield (
            f"The criterion {rule.n_factors!r} found no factor, so the first principal "
            "component was tested. Check that the series move together, or set n_factors."
        )
    elif extraction.is_capped:
        cure = "Raise max_factors, try"
        limit = f"max_factors={rule.max_factors}"
        if extraction.n_found < rule.max_factors:
            cure = "Try"
            limit = f"{extraction.n_found}, its max_factors for a panel this small"
        yield (
            f"The criterion {rule.n_factors!r} stopped at {limit}. {cure} a stricter "
            "criterion such as 'bic3' or 'er', or set n_factors."
        )


def _on_levels(sample: Sample) -> Iterator[str]:
    if looks_like_levels(sample):
        yield (
            "The series look like levels (unit roots), for which the p-values do not "
            "hold. Take differences or growth rates first."
        )


def _on_test(sample: Sample, labels: pd.Index, test: Outcome) -> Iterator[str]:
    if len(test.draws) < draws_needed(_LEVEL):
        yield (
            f"With n_draws={len(test.draws)} the p-value cannot reach {_LEVEL}. "
            f"Raise n_draws to at least {draws_needed(_LEVEL)}."
        )
    if test.pvalue > _LEVEL:
        return
    is_one_break = np.isclose(test.statistic, sample.whole.path.max())
    critical = monte_carlo_critical_value(test.draws, _LEVEL) if is_one_break else 0.0
    rows = decisive_rows(sample.whole, critical)
    if len(rows):
        more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
        yield (
            f"A few extreme rows carry the result "
            f"({', '.join(format_labels(labels, rows[:5]))}{more}): without them the "
            "statistic halves or is not significant. Check them, set outliers to NaN, "
            "and compare."
        )
