"""All that a detector finds in a panel, computed before any of it is stored.

This runs the last stage of a fit: the search, the description of its breaks, and the notes.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._inference.sample import Sample
from .._measures.changes import drop_small
from .._regimes.description import Description, describe
from .._regimes.diagnostics import Diagnostics, diagnose_breaks, diagnose_test
from .._report.on_input import warn_of_sample
from .._report.on_results import added_draws, result_notes
from .._report.warn import warn
from .._search.detect import Detection, Search, detect
from .._search.pace import fit_transitions
from .._stages.samples import Prepared, rows_of


class Analysis(NamedTuple):
    """The breaks, their description, and the reasons to take care."""

    found: Detection
    described: Description
    notes: tuple[str, ...]
    test_notes: tuple[str, ...]  # those on the full-sample test alone
    extreme_rows: Array


def analyse(data: Prepared, search: Search, n_regimes: int | None) -> Analysis:
    """Warn of the input, find the breaks, describe them, and examine the result."""
    sample = data.sample
    diagnostics = Diagnostics()
    notes = test_notes = warn_of_sample(data, search)
    found = detect(sample, search)
    if search.min_change:
        found = _without_small(sample, found, search)
    described = describe(
        sample,
        cuts=found.cuts,
        search=search,
        n_regimes=n_regimes,
        values=data.table.values,
        rows=data.usable.rows,
        differenced=data.preparation.recipe.columns("difference"),
    )
    if decision := found.decision:
        warn(added_draws(sample.method, decision.outcome))
        diagnostics = diagnose_test(decision)
        test_notes += result_notes(data, decision.outcome, diagnostics)
        if sample.allows(search.fewest_breaks):
            diagnostics = diagnose_breaks(diagnostics, sample, found.cuts, search)
        notes += result_notes(
            data,
            decision.outcome,
            found=diagnostics,
            breaks=found.breaks,
            search=search,
            changes=described.changes,
        )
    extreme = sample.whole.rows[list(diagnostics.extreme_rows)]
    if data.is_automatic:
        wild = np.intersect1d(data.aside, rows_of(data.episodes))
        extreme = np.union1d(extreme, np.intersect1d(wild, data.usable.rows))
    return Analysis(
        found=found,
        described=described,
        notes=notes,
        test_notes=test_notes,
        extreme_rows=extreme,
    )


def _without_small(sample: Sample, found: Detection, search: Search) -> Detection:
    kept = drop_small(
        sample, found.breaks, least=search.min_change, most=search.max_breaks
    )
    # A sharp break was judged beside the cuts through drift, and keeps that verdict.
    known = dict(zip(found.breaks, found.transitions, strict=True))
    transitions = [known[each] for each in kept]
    if not search.only_sharp:
        transitions = fit_transitions(sample, kept)
    too_small = [each for each in found.breaks if each not in kept]
    cuts = found.cuts._replace(breaks=kept, too_small=too_small)
    return found._replace(cuts=cuts, transitions=transitions)
