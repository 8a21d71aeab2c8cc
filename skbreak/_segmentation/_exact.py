"""Breaks that maximise the likelihood: a given number, or as many as a criterion picks."""

from dataclasses import replace

import numpy as np

from .._evidence import Break, Examiner
from .._factors import Array
from .._statistics import best_breaks


def exact_search(examiner: Examiner, n_breaks: int) -> list[Break]:
    """Return the ``n_breaks`` breaks that maximise the likelihood."""
    if n_breaks == 1:
        return [Break(examiner.whole.date, np.nan, np.nan, examiner.whole.name)]
    return _best(examiner, np.append(np.full(n_breaks, np.inf), 0.0))


def criterion_search(examiner: Examiner, max_breaks: int) -> list[Break]:
    """Return the breaks that maximise the likelihood less a penalty for each."""
    counts = np.arange(min(max_breaks, examiner.most_breaks) + 1)
    return _best(examiner, examiner.whole.penalty * counts)


def between_neighbours(examiner: Examiner, breaks: list[Break]) -> list[Break]:
    """Compare the two regimes beside each break, as if there were no others."""
    spans = examiner.sample.neighbourhoods([found.position for found in breaks])
    tested = []
    for found, (start, position, stop) in zip(breaks, spans, strict=True):
        # The likelihood's own breaks get the paper's statistic.
        own = found.test != examiner.whole.name and examiner.test(
            found.test, start, stop
        )
        test = own or examiner.factor_test(start, stop)
        if test is None:  # the two regimes are flat, and so alike
            tested.append(Break(position, 0.0, 1.0, found.test))
            continue
        outcome = replace(test.outcome(), statistic=test.statistic_at(position))
        tested.append(
            Break(
                position, outcome.statistic, outcome.pvalue, test.name, curve=test.curve
            )
        )
    return tested


def _best(examiner: Examiner, charges: Array) -> list[Break]:
    whole = examiner.whole
    rows = best_breaks(whole.factors, examiner.min_size, charges, whole.kind.with_mean)
    return [Break(int(k), np.nan, np.nan, whole.name) for k in whole.rows[rows]]
