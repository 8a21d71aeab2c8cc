"""Breaks from the exact search: a given number, or as many as a criterion picks."""

from dataclasses import replace

import numpy as np

from .._calibration import fit_autoregression, spectral_radius
from .._statistics import Partitions, as_stack, likelihood_partitions
from .._typing import Array
from ._sample import Break, Sample


def exact_search(sample: Sample, n_breaks: int) -> list[Break]:
    """Return the ``n_breaks`` breaks that maximise the likelihood."""
    if n_breaks == 1:
        return _with_evidence(sample, np.array([sample.whole.best_position]))
    chosen = _partitions(sample, n_breaks).breakpoints(n_breaks)
    return _with_evidence(sample, sample.whole.rows[chosen])


def criterion_search(sample: Sample, max_breaks: int) -> list[Break]:
    """Return the breaks that maximise the likelihood less `break_penalty` for each."""
    max_breaks = min(max_breaks, sample.most_breaks)
    partitions = _partitions(sample, max_breaks)
    merits = partitions.gains[0] - break_penalty(sample) * np.arange(max_breaks + 1)
    chosen = partitions.breakpoints(int(merits.argmax()))
    return _with_evidence(sample, sample.whole.rows[chosen])


def break_penalty(sample: Sample) -> float:
    """Return ``log(min(N, T)) r^2 (1 + rho)``, counting ``r`` more for the means."""
    factors, method = sample.whole.factors, sample.method
    n_rows, size = factors.shape
    # Factors passed through do not show how wide their panel was.
    width = (
        n_rows if method.rule.is_passthrough else sample.extraction.spectrum.shape[1]
    )
    n_parameters = size**2 + size * method.statistic.with_mean
    # The radius of a plain least-squares VAR is inflated by its r^2 noisy entries.
    transition = fit_autoregression(factors - factors.mean(axis=0))
    rho = spectral_radius(transition)
    return np.log(max(min(width, n_rows), 2)) * n_parameters * (1 + rho)


def _partitions(sample: Sample, max_breaks: int) -> Partitions:
    stack, with_mean = as_stack(sample.whole.factors), sample.method.statistic.with_mean
    return likelihood_partitions(stack, sample.min_size, max_breaks, with_mean)


def _with_evidence(sample: Sample, positions: Array) -> list[Break]:
    """Compare the two regimes beside each break, as if there were no others."""
    edges = sample.edges(positions)
    breaks = []
    for start, position, stop in zip(edges, edges[1:], edges[2:], strict=False):
        segment = sample.testable(start, stop, keep_factors=True)
        if segment is None:  # the two regimes are flat, and so alike
            breaks.append(Break(position, 0.0, 1.0))
            continue
        at = np.abs(segment.candidates - position).argmin()
        outcome = replace(sample.test(segment), statistic=float(segment.path[at]))
        breaks.append(Break(position, outcome.statistic, outcome.pvalue))
    return breaks
