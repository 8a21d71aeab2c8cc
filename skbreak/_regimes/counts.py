"""The number of factors in each regime."""

import numpy as np

from .._arrays import second_moment, whiten
from .._factors.segment import Segment

# A direction with less than this share of the variance of the regime's strongest one,
# each relative to its usual variance, is taken to be absent.
ABSENT = 0.2


def regime_structure(whole: Segment, regime: Segment) -> tuple[int, float]:
    """Return a regime's number of factors, and its explained variance (section 6).

    That is the share of the regime's own leading components, as many as the full
    sample has factors, so that regimes can be compared.
    """
    if whole.rule.is_passthrough:
        return count_present(whole, regime, whole), 1.0
    if not (found := regime.own_factors):
        return 0, 0.0
    kept = found.spectrum.eigenvalues[: whole.extraction.n_factors]
    return found.n_found, min(float(kept.sum() / found.spectrum.total), 1.0)


def count_present(whole: Segment, regime: Segment, within: Segment) -> int:
    """Count the directions of the factors that vary in a regime."""
    factors = whiten(whole.extraction.factors, whole.rule.center)
    factors = whiten(factors[within.start : within.stop], center=False)
    factors = factors[regime.start - within.start :][: len(regime)]
    if whole.rule.center:
        factors = factors - factors.mean(axis=0)
    variances = np.linalg.eigvalsh(second_moment(factors))
    return int(np.sum(variances > max(ABSENT * variances[-1], 1e-10)))
