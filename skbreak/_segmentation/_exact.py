"""Breaks from the exact search: a given number, or as many as a criterion picks."""

from dataclasses import replace

import numpy as np

from .._calibration import fit_autoregression, spectral_radius
from .._factors import Array
from .._statistics import Partitions, as_stack, likelihood_partitions
from ._examiner import Examiner
from ._test import Break


def exact_search(examiner: Examiner, n_breaks: int) -> list[Break]:
    """Return the ``n_breaks`` breaks that maximise the likelihood."""
    if n_breaks == 1:
        return _with_evidence(examiner, np.array([examiner.whole.date]))
    chosen = _partitions(examiner, n_breaks).breakpoints(n_breaks)
    return _with_evidence(examiner, examiner.whole.rows[chosen])


def criterion_search(examiner: Examiner, max_breaks: int) -> list[Break]:
    """Return the breaks that maximise the likelihood less `break_penalty` for each."""
    max_breaks = min(max_breaks, examiner.most_breaks)
    partitions = _partitions(examiner, max_breaks)
    merits = partitions.gains[0] - break_penalty(examiner) * np.arange(max_breaks + 1)
    chosen = partitions.breakpoints(int(merits.argmax()))
    return _with_evidence(examiner, examiner.whole.rows[chosen])


def break_penalty(examiner: Examiner) -> float:
    """Return ``log(min(N, T)) r^2 (1 + rho)``, counting ``r`` more for the means."""
    factors, sample = examiner.whole.factors, examiner.sample
    n_rows, size = factors.shape
    # Factors passed through do not show how wide their panel was.
    width = (
        n_rows if sample.rule.is_passthrough else sample.extraction.spectrum.shape[1]
    )
    n_parameters = size**2 + size * examiner.method.statistic.with_mean
    # The radius of a plain least-squares VAR is inflated by its r^2 noisy entries.
    transition = fit_autoregression(factors - factors.mean(axis=0))
    rho = spectral_radius(transition)
    return np.log(max(min(width, n_rows), 2)) * n_parameters * (1 + rho)


def _partitions(examiner: Examiner, max_breaks: int) -> Partitions:
    stack, with_mean = as_stack(examiner.whole.factors), examiner.whole.kind.with_mean
    return likelihood_partitions(stack, examiner.min_size, max_breaks, with_mean)


def _with_evidence(examiner: Examiner, positions: Array) -> list[Break]:
    """Compare the two regimes beside each break, as if there were no others."""
    breaks, name = [], examiner.whole.name
    for start, position, stop in examiner.sample.neighbourhoods(positions):
        test = examiner.factor_test(start, stop)
        if test is None:  # the two regimes are flat, and so alike
            breaks.append(Break(position, 0.0, 1.0, name))
            continue
        outcome = replace(test.outcome(), statistic=test.statistic_at(position))
        breaks.append(Break(position, outcome.statistic, outcome.pvalue, name))
    return breaks
