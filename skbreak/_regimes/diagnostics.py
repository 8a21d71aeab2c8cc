"""Signs that a result needs care.

These checks change no break. They find what a careful user would look for, such as a few rows
that carry the result, and `_report` puts each finding in a note.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from .._arrays import TINY, Array
from .._costs.dates import Dates
from .._costs.gaussian import as_stack
from .._inference.base import BARELY, Break
from .._inference.loadings import LoadingTest
from .._inference.method import USUAL_TRIM
from .._inference.paper import FactorTest
from .._inference.sample import Sample
from .._resampling.bootstrap import volatility_clustering
from .._resampling.draws import USUAL_LEVEL, draws_needed
from .._search.auto import Cuts
from .._search.decision import Decision
from .._search.detect import Search
from .._search.exact import Chance, compare_with_chance
from .._timeseries import fit_dynamics


@dataclass(frozen=True)
class Diagnostics:
    """Reasons to doubt a test, and any breaks. Positions count usable rows."""

    extreme_rows: Sequence[int] = ()  # the few that carry a significant result
    ruled_out: Sequence[int] = ()  # changes that leave a shorter regime than the trim
    chance: Chance | None = None  # of the information criterion, if it chose the breaks
    unstable: Sequence[tuple[int, int]] = ()  # too short to split, but still changing
    is_clustered: bool = False  # volatility clusters, and could have made a break
    # Where volatility moved as a wandering one may, with a factor's ratio of variances.
    swings: Sequence[tuple[int, float]] = ()


def diagnose_test(decision: Decision, known: int | None = None) -> Diagnostics:
    """Examine a test of the factors, at any date or at a ``known`` position."""
    test = decision.test
    if decision.pvalue > USUAL_LEVEL or not isinstance(test, FactorTest):
        return Diagnostics()
    outcome = decision.outcome
    # That of a joint test does not apply to one break.
    is_single = known is not None or np.isclose(outcome.statistic, test.statistic)
    level = USUAL_LEVEL * decision.share
    critical = outcome.critical_value(level) if is_single else 0.0
    rows = test.start + decisive_rows(test, critical, known)
    return Diagnostics(extreme_rows=rows.tolist())


def diagnose_breaks(
    of_test: Diagnostics,
    sample: Sample,
    cuts: Cuts,
    search: Search | None = None,
) -> Diagnostics:
    """Go on to the breaks that a ``search`` found, or the likeliest ones of a test."""
    breaks = cuts.breaks
    method = sample.method
    is_forced = search and search.n_breaks not in ("auto", "known")
    is_confirmed = not (is_forced or method.is_papers)
    is_clustered = not is_confirmed and _is_clustered(sample, breaks)
    known = replace(of_test, is_clustered=is_clustered, swings=_swings(sample, cuts))
    if sample.method.dates is not None:  # no trim or search stands behind them
        return known
    positions = [found.position for found in breaks]
    # With so few draws, the caller has asked for dates alone.
    can_tell = sample.method.plan.n_draws >= draws_needed(USUAL_LEVEL)
    is_criterion = search and search.n_breaks == "ic" and breaks and can_tell
    return replace(
        known,
        ruled_out=_ruled_out(sample, cuts),
        chance=compare_with_chance(sample, positions) if is_criterion else None,
        unstable=_unstable_regimes(sample, positions) if search and breaks else [],
    )


def decisive_rows(test: FactorTest, critical_value: float, known: int | None) -> Array:
    """Return a few extreme rows, if without them the evidence is gone or halved.

    It is the evidence at any date, or at a ``known`` position. The rows are five or a
    hundredth at most, and so far out that a Gaussian sample has none in 99 cases of 100.
    """
    n_rows, size = test.factors.shape
    distances = np.einsum("tj,tj->t", test.factors, test.factors)
    extreme = np.argsort(-distances)[: max(5, n_rows // 100)]
    extreme = np.sort(extreme[distances[extreme] > chdtri(size, 0.01 / n_rows)])
    if len(extreme) == 0 or n_rows - len(extreme) < test.rows_needed:
        return extreme[:0]
    is_centred = np.allclose(test.factors.mean(axis=0), 0.0, atol=1e-6)
    rest = test.kind.whiten(np.delete(test.factors, extreme, axis=0), is_centred)
    evidence = []
    for factors, dropped in ((test.factors, extreme[:0]), (rest, extreme)):
        dates = Dates(test.first_candidate)
        if known is not None:
            dates = Dates.only(known - int(dropped.searchsorted(known)), len(factors))
        if dates.min_size < test.kind.rows_per_regime(size):
            return extreme
        path = test.kind.path(as_stack(factors), dates.min_size)
        evidence.append(dates.largest(path))
    is_decisive = evidence[1].item() < max(critical_value, evidence[0].item() / 2)
    return extreme if is_decisive else extreme[:0]


def _ruled_out(sample: Sample, cuts: Cuts) -> list[int]:
    """Return the changes that a given trim left out, or moved to a date that it allows."""
    dates = {found.position for found in cuts.ruled_out}
    if sample.method.allows_short_regimes:
        # Beside other breaks, these are the small pieces of any drift.
        return [] if cuts.breaks else sorted(dates)
    positions = [found.position for found in cuts.breaks]
    for found in cuts.breaks:
        span = sample.around(found.position, positions)
        if found.is_shown(USUAL_LEVEL) and (test := sample.test(found.test, span)):
            date = test.profile(found.position).preferred(found.position)
            dates.update([] if sample.has_room(date, span) else [date])
    return sorted(dates)


def _swings(sample: Sample, cuts: Cuts) -> list[tuple[int, float]]:
    """Return each withdrawn break, with the most that a factor's variance changed there."""
    positions = [found.position for each in cuts for found in each]
    swings = []
    for found in sorted(cuts.withdrawn, key=lambda found: found.position):
        # One that barely passed its level is as likely chance as a swing.
        if not found.rejection or found.rejection.margin >= BARELY:
            continue
        position = found.position
        test = FactorTest.of_strong(sample.whole, sample.method) or sample.factor_test
        start, stop = sample.around(position, positions)
        sides = np.split(test.factors[start:stop] ** 2, [position - start])
        before, after = (side.mean(axis=0) + TINY for side in sides)
        swings.append((position, max(after / before, key=lambda v: abs(np.log(v)))))
    return swings


def _unstable_regimes(sample: Sample, positions: list[int]) -> list[tuple[int, int]]:
    if LoadingTest.name not in sample.method.shares:
        return []
    tests = []
    for regime in sample.segments(positions):
        if len(regime) >= 2 * sample.min_size:  # the search has tested it
            continue
        inner = replace(sample.method, min_size=int(USUAL_TRIM * len(regime)))
        if test := LoadingTest.of(regime, inner):
            tests.append(test)
    level = USUAL_LEVEL / max(len(tests), 1)
    return [(t.start, t.start + t.n_rows) for t in tests if t.rejection(level)]


def _is_clustered(sample: Sample, breaks: list[Break]) -> bool:
    """Tell whether calm and turbulent rows alternate within the regimes."""
    test = sample.factor_test
    # Beside the other tests, it matters only for what the factors alone have found.
    if not (sample.method.is_papers or any(b.test == test.name for b in breaks)):
        return False
    # With no break found, one that was narrowly missed must not pass for clustering.
    positions = [found.position for found in breaks] or [test.date]
    innovations = fit_dynamics(test.factors - test.factors.mean(axis=0)).innovations
    # Gaussian factors reach this z-score in under 0.3% of samples.
    return volatility_clustering(innovations, np.array(positions)) > 3
