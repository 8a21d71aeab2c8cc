"""The factors of each regime, and from their number the kind of each break."""

from dataclasses import replace

import numpy as np

from .._factors import FactorRule
from .._segmentation import Sample
from .._statistics import second_moment, whiten

# Among factors passed through, a direction with less than this share of the
# variance of the regime's strongest one is taken to be absent.
_ABSENT = 0.2


def counting_rule(rule: FactorRule, n_factors: int) -> FactorRule:
    """Return the rule that counts a regime's factors, even if ``rule`` fixes theirs."""
    if isinstance(rule.n_factors, str) and not rule.is_passthrough:
        return rule
    return replace(
        rule, n_factors="ic_p1", max_factors=max(rule.max_factors, n_factors)
    )


def regime_structure(sample: Sample, start: int, stop: int) -> tuple[int, float]:
    """Return a regime's number of factors, and its explained variance (section 6).

    That is the share of the regime's own leading components, as many as the full
    sample has factors, so that regimes can be compared.
    """
    rule, n_factors = sample.rule, sample.extraction.n_factors
    if rule.is_passthrough:
        return _count_present(sample, start, stop, (0, sample.n_rows)), 1.0
    found = sample.extract(start, stop, counting_rule(rule, n_factors))
    if found is None:
        return 0, 0.0
    share = found.spectrum.eigenvalues[:n_factors].sum() / found.spectrum.total
    return found.n_found, min(float(share), 1.0)


def break_kind(sample: Sample, start: int, position: int, stop: int) -> str:
    """Name the paper's type of the one break in ``start:stop``."""
    stretches = [(start, position), (position, stop), (start, stop)]
    if sample.rule.is_passthrough:
        before, after = (
            _count_present(sample, *s, (start, stop)) for s in stretches[:2]
        )
        across = _count_present(sample, start, stop, (0, sample.n_rows))
    else:
        before, after, across = (regime_structure(sample, *s)[0] for s in stretches)
    if max(before, after) < across:
        return "new_loadings"
    if before == after:
        return "rotation"
    return "factors_added" if before < after else "factors_dropped"


def _count_present(
    sample: Sample, start: int, stop: int, within: tuple[int, int]
) -> int:
    """Count the directions of the factors that vary in ``start:stop``."""
    low, begin, end, high = sample.usable_before(
        np.array([within[0], start, stop, within[1]])
    )
    factors = whiten(sample.extraction.factors, sample.rule.center)
    factors = whiten(factors[low:high], center=False)[begin - low : end - low]
    if sample.rule.center:
        factors = factors - factors.mean(axis=0)
    variances = np.linalg.eigvalsh(second_moment(factors))
    return int(np.sum(variances > max(_ABSENT * variances[-1], 1e-10)))
