import literal
import numpy as np
import pytest

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import make_factor_panel


def simulate(**design):
    return make_factor_panel(**design, random_state=0)[0]


def with_spikes():
    X = simulate(kind="none")
    X[[185, 190, 195]] *= 8
    return X


def test_the_summary_states_hypotheses_and_dates(frame):
    summary = FactorLoadingBreakDetector().fit(frame).summary()
    for phrase in (
        "never change",
        "one unknown date",
        "2005-01",
        "new_loadings",
        "2000-01 to 2009-12",
    ):
        assert phrase in summary
    assert "Notes" not in summary
    assert repr(summary) == summary


@pytest.mark.parametrize(
    "X, options, phrase",
    [
        (simulate(), {"max_factors": 2}, "stopped at max_factors=2"),
        (np.random.default_rng(0).random((100, 40)), {}, "found no factor"),
        (
            simulate(breakpoints=[180], kind="scale", magnitude=3),
            {"trim": 0.15},
            "The trim rules out a change at 180",
        ),
        (
            with_spikes(),
            {"statistic": "lr"},
            "extreme rows carry the result (185, 190, 195)",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_note_appears_where_care_is_needed(X, options, phrase):
    options = options | {"n_draws": 199}
    detector = FactorLoadingBreakDetector(**options).fit(X)
    for result in (detector, break_test(X, **options)):
        assert phrase in " ".join(result.summary().split())


def test_too_few_draws_are_noted(panel):
    assert "cannot reach 0.05" in break_test(panel, n_draws=9, statistic="lr").notes[0]


@pytest.mark.slow
def test_the_volatility_note_tells_garch_from_gaussian_factors():
    def share(draw):
        panels = (draw(np.random.default_rng(seed)) for seed in range(40))
        return np.mean(
            [
                "Volatility" in break_test(G, n_draws=1, statistic="lr").summary()
                for G in panels
            ]
        )

    assert share(lambda rng: literal.garch_factors(rng, 500, 3)) > 0.7
    assert share(lambda rng: rng.standard_normal((500, 3))) < 0.1


def test_notebook_tables_escape_users_labels(frame):
    X = frame.set_axis([f"<script>{i}&</script>" for i in range(120)])
    detector = FactorLoadingBreakDetector().fit(X)
    for html in (detector.summary()._repr_html_(), detector.test_._repr_html_()):
        assert "<table" in html
        assert "&lt;script&gt;60&amp;" in html
        assert "<script>" not in html
