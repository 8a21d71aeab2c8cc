"""The paper's search, which splits the sample one break at a time (section 4.3)."""

from itertools import pairwise

from .._evidence import Break, Examiner, StretchTest, barely_passes


def sequential_search(examiner: Examiner, alpha: float, max_breaks: int) -> list[Break]:
    """Split the stretch with the strongest evidence, until none has enough.

    Every stretch is tested at ``alpha``, so each adds its own chance of a false break.
    """
    breaks: list[Break] = []
    names = examiner.method.shares
    while len(breaks) < max_breaks:
        spans = pairwise(examiner.sample.edges([found.position for found in breaks]))
        significant = [
            found
            for span in spans
            for test in examiner.tests(names, *span, keep_factors=False)
            if (found := _break_of(test, alpha))
        ]
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
    return breaks


def _break_of(test: StretchTest, alpha: float) -> Break | None:
    found = test.outcome(alpha, give_up_above=alpha)
    if not found.rejects(alpha):
        return None
    is_marginal = barely_passes(found.log_chance, alpha)
    return Break(
        test.date, found.statistic, found.pvalue, test.name, is_marginal, test.curve
    )
