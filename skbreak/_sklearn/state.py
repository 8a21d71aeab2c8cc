"""What a fitted detector keeps, beside its public attributes.

It keeps no copy of the panel. So whatever its methods will need of the fitted rows is
computed during the fit, and stored here.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._factors.covariance import Covariance
from .._factors.extraction import FactorRule
from .._input.dates.timeline import Meaning
from .._measures.models import Regime
from .._placing.fingerprints import Fingerprints
from .._records import stored
from .._regimes.likelihood import Mixture
from .._regimes.series import adjust_pvalues
from .._report.sentences import Finding
from .._report.summary import describe_omissions, describe_search
from .._resampling.draws import USUAL_LEVEL
from .._search.detect import Search
from .._stages.preparation import Preparation
from .._stages.samples import Prepared
from .analysis import Analysis


@stored
class DetectorState(NamedTuple):
    """It places rows, scores them, and gives the summary and the pictures their facts."""

    order: Array  # the caller's row at each position in time
    meaning: Meaning
    fingerprints: Fingerprints
    aside: Array  # the positions that the tests did not use
    counting_rule: FactorRule
    is_passthrough: bool
    shares_loadings: bool  # the regimes differ in their factors alone
    means: Array  # of the columns, for the baseline of a score
    variances: Array
    mixture: Mixture
    regimes: list[Regime]
    covariances: list[Covariance]
    regime_of_segment: Array
    findings: list[Finding]  # one for each break
    search: str  # in words, as are the changes that it did not look for
    omissions: str
    shortest_regime: int  # the rows that a large change had to leave
    preparation: Preparation

    @classmethod
    def of(cls, data: Prepared, analysis: Analysis, search: Search) -> "DetectorState":
        whole = data.sample.whole
        method = data.sample.method
        described = analysis.described
        is_prepared = bool(data.preparation.recipe.stages)
        fingerprint = Fingerprints.of_unprepared if is_prepared else Fingerprints.of
        order = np.argsort(data.timeline.order)
        return cls(
            order=data.timeline.order,
            meaning=data.timeline.meaning,
            fingerprints=fingerprint(whole.extraction.model, data.given.values, order),
            aside=data.aside,
            counting_rule=whole.counting_rule,
            is_passthrough=whole.rule.is_passthrough,
            shares_loadings=whole.rule.is_passthrough,
            means=data.usable.moments.means,
            variances=data.usable.moments.variances,
            mixture=described.mixture,
            regimes=described.regimes,
            covariances=described.covariances,
            regime_of_segment=described.regime_of_segment,
            findings=[
                _finding(data, analysis, i) for i in range(len(described.changes))
            ],
            search=describe_search(search, method),
            omissions=describe_omissions(method),
            shortest_regime=data.sample.shortest,
            preparation=data.preparation,
        )


def _finding(data: Prepared, analysis: Analysis, which: int) -> Finding:
    found = analysis.found.breaks[which]
    finding = Finding(
        found.is_marginal, rank=analysis.described.ranks[which], shifts=found.shifts
    )
    if curve := found.curve:
        positions = data.sample.positions[curve.positions]
        finding = finding._replace(curve=curve._replace(positions=positions))
    if not (series := analysis.described.series[which]):
        return finding
    has_moved = adjust_pvalues(series.pvalue) <= USUAL_LEVEL
    finding = finding._replace(sizes=series.size, has_moved=has_moved)
    if data.sample.whole.rule.is_passthrough:
        return finding
    moved = pd.Series(series.size, data.table.names)[has_moved].dropna()
    return finding._replace(leaders=moved.nlargest(3).index)
