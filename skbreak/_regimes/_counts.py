"""The number of factors in each regime."""

from dataclasses import replace

import numpy as np

from .._evidence import Sample
from .._factors import Extraction, FactorRule
from .._statistics import second_moment, whiten

# A direction with less than this share of the variance of the regime's strongest one,
# each relative to its usual variance, is taken to be absent.
ABSENT = 0.2


def counting_rule(rule: FactorRule, n_factors: int) -> FactorRule:
    """Return the rule that counts a regime's factors, even if ``rule`` fixes theirs."""
    if isinstance(rule.n_factors, str) and not rule.is_passthrough:
        return rule
    return replace(
        rule, n_factors="ic_p1", max_factors=max(rule.max_factors, n_factors)
    )


def own_factors(sample: Sample, start: int, stop: int) -> Extraction | None:
    """Return the factors that a criterion finds in a regime, or None if it is flat."""
    return sample.extract(
        start, stop, counting_rule(sample.rule, sample.extraction.n_factors)
    )


def regime_structure(sample: Sample, start: int, stop: int) -> tuple[int, float]:
    """Return a regime's number of factors, and its explained variance (section 6).

    That is the share of the regime's own leading components, as many as the full
    sample has factors, so that regimes can be compared.
    """
    rule, n_factors = sample.rule, sample.extraction.n_factors
    if rule.is_passthrough:
        return count_present(sample, start, stop, (0, sample.n_rows)), 1.0
    found = own_factors(sample, start, stop)
    if found is None:
        return 0, 0.0
    share = found.spectrum.eigenvalues[:n_factors].sum() / found.spectrum.total
    return found.n_found, min(float(share), 1.0)


def count_present(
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
    return int(np.sum(variances > max(ABSENT * variances[-1], 1e-10)))
