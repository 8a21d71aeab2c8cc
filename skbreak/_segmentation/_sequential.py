"""The paper's search, which splits the sample one break at a time (section 4.3)."""

from itertools import pairwise

from .._evidence import Break, Examiner, barely_passes


def sequential_search(examiner: Examiner, alpha: float, max_breaks: int) -> list[Break]:
    """Split the stretch with the strongest evidence, until none has enough.

    Every stretch is tested at ``alpha``, so each adds its own chance of a false break.
    """
    breaks: list[Break] = []
    while len(breaks) < max_breaks:
        significant = []
        for span in pairwise(examiner.sample.edges([b.position for b in breaks])):
            for test in examiner.tests(
                examiner.method.shares, *span, keep_factors=False
            ):
                if (found := test.outcome(alpha, give_up_above=alpha)).rejects(alpha):
                    is_marginal = barely_passes(found.log_chance, alpha)
                    significant.append(
                        Break(
                            test.date,
                            found.statistic,
                            found.pvalue,
                            test.name,
                            is_marginal,
                            test.curve,
                        )
                    )
        if not significant:
            break
        breaks.append(min(significant, key=lambda b: (b.pvalue, -b.statistic)))
        breaks.sort(key=lambda found: found.position)
    return breaks
