"""Pace, duration and interval, from the formulas up to real rows."""

import numpy as np
import panels
import pytest

from skbreak import FactorLoadingBreakDetector
from skbreak._inference.transition import (
    ProjectedScore,
    fit_ramps,
    fit_transition,
    project_moments,
)


def breaks(X, **options):
    return FactorLoadingBreakDetector(n_draws=199, **options).fit(X).breaks_


def ramp(n_rows, first, last):
    return np.clip((np.arange(n_rows) - first + 1) / (last - first + 1), 0, 1)


def residuals(y, x, weights):
    design = np.column_stack([np.ones(len(x)), x]) * np.sqrt(weights)[:, None]
    target = y * np.sqrt(weights)
    return target - design @ np.linalg.lstsq(design, target, rcond=None)[0]


@pytest.mark.parametrize("is_weighted", [True, False])
def test_the_evidence_is_that_of_a_regression_on_each_ramp(is_weighted):
    rng, n = np.random.default_rng(0), 36
    y = 3 * ramp(n, 12, 20) + np.convolve(rng.normal(size=n + 3), np.ones(4), "valid")
    weights = rng.uniform(0.2, 2, n) if is_weighted else np.ones(n)
    ramps = fit_ramps(ProjectedScore(y, weights if is_weighted else None), 16)
    transitions = [ramp(n, a, b) for a, b in zip(ramps.first, ramps.last, strict=True)]
    assert len(transitions) == n * (n - 1) // 2
    errors = np.array([residuals(y, x, weights) for x in transitions])
    best = errors[(errors**2).sum(axis=1).argmin()]
    if not is_weighted:
        now, before = best[1:], best[:-1]
        rho, weights[0] = 2 * now @ before / (now @ now + before @ before), 0
        assert rho > 0.3
        y, *transitions = (x - rho * np.roll(x, 1) for x in (y, *transitions))
        errors = np.array([residuals(y, x, weights) for x in transitions])
    squares = (errors**2).sum(axis=1)
    scores = errors[squares.argmin()] * np.sqrt(weights)
    windows = np.convolve(scores, np.ones(3))
    variance = max(windows @ windows / 3, scores @ scores) / n / weights.mean()
    np.testing.assert_allclose(
        ramps.evidence, (squares.min() - squares) / variance, atol=1e-8
    )


def test_a_long_sample_tries_few_ramps_and_finds_the_row():
    y = ramp(300_000, 200_000, 200_000) + np.random.default_rng(0).normal(
        0, 0.1, 300_000
    )
    ramps = fit_ramps(ProjectedScore(y), 200_003)
    best = ramps.evidence.argmax()
    assert (ramps.first[best], ramps.last[best]) == (200_000, 200_000)
    assert len(ramps.first) < 150_000
    assert ramps.counts[ramps.first == ramps.last].sum() == 299_999


def test_noise_alone_makes_no_step_at_the_date_that_is_asked_about():
    noise = np.random.default_rng(0).normal(size=(96, 200, 6))
    for in_means in (True, False):
        ratios = project_moments(noise, 48, in_means, not in_means)
        steps = ratios[48:].mean(axis=0) - ratios[:48].mean(axis=0)
        assert abs(steps.mean()) < 3 * steps.std() / np.sqrt(200)


def changing(kind, seed, course, gaps=False):
    """Return 40 series in which one kind of thing follows ``course``, from 0 to 1."""
    factors, loadings, noise = panels.parts(seed, len(course), 40)
    rng, course = np.random.default_rng([seed, 1]), course[:, None]
    if kind == "loadings":
        noise += course * (factors @ rng.normal(0, 0.7, loadings.shape))
    elif kind == "factors":
        factors *= 3**course
    elif kind == "means":
        noise += course * rng.normal(0, 2, 40)
    else:
        noise[:, :2] += 6 * course
    X = factors @ loadings + noise
    return panels.with_gaps(X, seed) if gaps else X


KINDS = [
    ("loadings", "auto", False),
    ("loadings", "loadings", True),
    ("factors", "auto", False),
    ("means", "lr_mean", False),
    ("means", "auto", False),
    ("noise", "noise", False),
]


@pytest.mark.slow
@pytest.mark.parametrize("kind, statistic, gaps", KINDS)
def test_a_step_is_sharp_and_its_interval_short(kind, statistic, gaps):
    n_right = 0
    for seed in range(6):
        X = changing(kind, seed, ramp(300, 130, 130), gaps)
        (found,) = breaks(X, statistic=statistic, max_breaks=1).itertuples()
        is_covered = found.lower <= 130 <= found.upper < found.lower + 12
        n_right += is_covered and found.pace == "sharp" and found.duration == 0
    assert n_right >= 5


@pytest.mark.slow
@pytest.mark.parametrize("kind, statistic, gaps", KINDS)
def test_a_ramp_is_gradual_and_its_interval_covers_it(kind, statistic, gaps):
    n_right = 0
    for seed in range(3):
        X = changing(kind, seed, ramp(400, 120, 280), gaps)
        (found,) = breaks(X, statistic=statistic, n_breaks=1).itertuples()
        assert found.pace != "sharp"
        is_covered = found.lower < 160 and found.upper > 240
        n_right += is_covered and found.pace == "gradual" and 100 < found.duration < 240
    assert n_right >= 2


def test_a_short_ramp_is_quick_and_has_its_duration():
    for seed in range(3):
        (found,) = breaks(
            changing("means", seed, ramp(400, 190, 210)), max_breaks=1
        ).itertuples()
        assert found.pace == "sharp"
        assert 10 <= found.duration <= 30
        assert found.lower <= 193 and found.upper >= 207


def test_empty_rows_at_a_step_are_all_dates():
    X = panels.shifted(0, size=3)
    X[95:105] = np.nan
    (found,) = breaks(X).itertuples()
    assert (found.lower, found.upper, found.pace) == (95, 105, "sharp")


def drifting(seed, step=0.0, at=150):
    """Return loadings that follow a random walk, and may take a step as well."""
    factors, loadings, noise = panels.parts(seed, 500, 50)
    rng = np.random.default_rng([seed, 1])
    path = loadings + rng.normal(0, 500**-0.5, (500, 2, 50)).cumsum(axis=0)
    path[at:] += rng.normal(0, step**0.5, (2, 50))
    return np.einsum("tr,trn->tn", factors, path) + noise


@pytest.mark.slow
def test_cuts_through_drift_are_no_events():
    tables = [breaks(drifting(seed)) for seed in range(5)]
    paces = np.concatenate([table["pace"] for table in tables])
    assert len(paces) >= 10
    assert np.mean(paces == "gradual") >= 0.8
    assert np.sum(paces == "sharp") <= 1
    assert breaks(drifting(0), pace="sharp").empty


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"max_breaks": 1}, {}, {"n_breaks": 2}])
def test_a_cut_does_not_take_the_place_of_an_event(options):
    n_right = 0
    for seed in range(8):
        found = breaks(drifting(seed, 0.4, at=90), pace="sharp", **options)
        assert (found["pace"] == "sharp").all()
        n_right += panels.is_near(found["position"], [90], 5)
    assert n_right >= 6


def test_an_event_beside_a_cut_through_drift_is_kept():
    found = FactorLoadingBreakDetector(pace="sharp").fit(drifting(0, 1.0, at=460))
    assert panels.is_near(found.breakpoints_, [460], 5)


@pytest.mark.slow
def test_real_rows_both_ways(macro):
    shuffles = [panels.shuffled(macro, seed) for seed in range(10)]
    assert sum(len(breaks(X, pace="sharp")) for X in shuffles) <= 1
    n_sharp = 0
    for seed, X in enumerate(shuffles[:8]):
        found = breaks(panels.traded(X, 140, seed)[0], pace="sharp")
        n_sharp += panels.is_near(found["position"], [140], 5)
    assert n_sharp >= 7


def test_an_unknown_pace_is_refused(panel):
    with pytest.raises(ValueError, match=r"pace.*'any'.*'sharp'"):
        breaks(panel, pace="gradual")


def test_max_breaks_caps_the_sharp_ones():
    X = np.vstack([panels.stable(seed, 80, 30) for seed in range(3)])
    assert len(breaks(X, pace="sharp")) == 2
    assert len(breaks(X, pace="sharp", max_breaks=1)) == 1


def test_the_interval_of_a_small_step_covers_its_date():
    n_covered = 0
    for noise in np.random.default_rng(0).standard_normal((200, 400)):
        found = fit_transition(ProjectedScore(noise + 0.8 * ramp(400, 200, 200)), 200)
        n_covered += found.lower <= 200 <= found.upper
    assert n_covered >= 190
