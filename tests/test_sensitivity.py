"""Refits, their picture, the picture of similarity, and dates that hold still."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import panels
import pytest
from sklearn.base import clone

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.plotting import plot_regimes, plot_sensitivity, plot_similarity

QUICK = FactorLoadingBreakDetector(n_draws=99)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_default_grid_changes_one_thing_at_a_time(frame):
    table = QUICK.sensitivity(frame[::-1])
    assert not hasattr(QUICK, "breaks_")
    fits = table.drop_duplicates("fit")
    assert fits[
        ["n_factors", "trim", "drop_first", "drop_last"]
    ].to_numpy().tolist() == [
        ["auto", "auto", 0, 0],
        [3, "auto", 0, 0],
        [5, "auto", 0, 0],
        ["auto", 0.1, 0, 0],
        ["auto", 0.2, 0, 0],
        ["auto", "auto", 6, 0],
        ["auto", "auto", 0, 6],
    ]
    assert table.loc[table["date"] == "2005-01", "position"].tolist() == [60] * 7
    assert fits["first_date"].max() == pd.Timestamp("2000-07")


def test_each_row_is_what_a_plain_fit_gives(panel):
    grid = {"trim": [20, 0.2], "drop_first": [7], "statistic": ["auto", "lr"]}
    table = QUICK.sensitivity(panel, grid)
    assert len(table) == 4
    for row in table.itertuples():
        fit = (
            clone(QUICK)
            .set_params(trim=row.trim, statistic=row.statistic)
            .fit(panel[7:])
        )
        found = fit.breaks_.iloc[0]
        assert (row.date, row.kind, row.pace) == (
            found["date"] + 7,
            found["kind"],
            found["pace"],
        )
        assert row.pvalue_lr == fit.pvalue_
    assert table["pvalue_loadings"].isna().tolist() == [False, False, True, True]


def test_a_fit_with_no_break_keeps_a_row(frame):
    table = QUICK.sensitivity(frame, {"max_breaks": [0, 1]})
    assert table["date"].isna().tolist() == [True, False]
    assert table["date"].dtype == frame.index.dtype
    assert table["pvalue_lr"].notna().all()


def test_the_default_grid_keeps_to_what_the_detector_allows(panel):
    factors = PCAFactorExtractor(4).fit_transform(panel)
    table = clone(QUICK).set_params(n_breaks=2, trim=0.3).sensitivity(factors)
    assert "n_factors" not in table
    assert sorted(set(table["trim"])) == [0.2, 0.3]


@pytest.mark.parametrize(
    "grid, phrase",
    [({"trims": [0.1]}, "'trims'.*parameters"), ({"drop_last": [500]}, "drop_last")],
)
def test_a_bad_grid_is_refused(panel, grid, phrase):
    with pytest.raises(ValueError, match=phrase):
        QUICK.sensitivity(panel, grid)


@pytest.mark.parametrize(
    "label, at",
    [
        (lambda X: X, np.datetime64("2005-01")),
        (lambda X: X.to_period("M"), np.datetime64("2005-01")),
        (lambda X: X.to_numpy(), 60),
        (lambda X: X.set_axis(pd.to_timedelta(range(120), unit="s")), 60),
        (lambda X: X.set_axis([f"${i}$" for i in range(120)]), 60),
    ],
)
def test_each_fit_has_a_line_with_its_dates(frame, label, at):
    table = QUICK.sensitivity(
        label(frame), [{}, {"max_breaks": [0]}, {"drop_first": [9]}]
    )
    ax = plot_sensitivity(table)
    ax.figure.canvas.draw()
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == ["as given", "max_breaks=0", "drop_first=9"]
    (marks,) = ax.lines
    assert marks.get_label() == "sharp"
    assert list(marks.get_ydata()) == [0, -2]
    assert (marks.get_xdata() == at).all()
    assert not plot_sensitivity(table[table["fit"] == 1]).lines


def test_a_regime_that_returns_is_a_block_off_the_diagonal():
    X = panels.stable(0, 240)
    X[80:160] = panels.shifted(0, 80, T=240)[80:160]
    detector = clone(QUICK).fit(X)
    cells = (
        plot_similarity(detector, X).collections[0].get_array().reshape(3, 10, 3, 10)
    )
    means = cells.mean(axis=(1, 3))
    assert min(means[0, 2], *means.diagonal()) > 0 > max(means[0, 1], means[1, 2])
    with pytest.raises(ValueError, match="240 rows"):
        plot_similarity(detector, X[:-1])


def test_a_gradual_change_is_a_band_and_leads_the_summary():
    factors, loadings, noise = panels.parts(0, 400)
    time = np.arange(400)[:, None]
    X = (
        factors @ loadings
        + noise
        + (time - 250).clip(0) / 80 * (factors @ loadings[:, ::-1])
    )
    X[70:] += factors[70:] @ np.roll(loadings, 7)
    detector = clone(QUICK).set_params(n_draws=999, max_breaks=2).fit(X)
    event, cut = detector.breaks_.itertuples()
    lead = " ".join(detector.summary().split("\n\n")[0].split())
    assert "Events 1:" in lead and "Cuts through drift 1:" in lead
    drawn = plot_regimes(detector).collections
    (band,) = (each for each in drawn if each.get_label() == "gradual change")
    x = band.get_paths()[0].vertices[:, 0]
    assert (x.min(), x.max()) == (cut.lower, cut.upper)
    assert [line[0, 0] for line in drawn[0].get_segments()] == [event.date]


def test_a_break_that_barely_passes_is_marked():
    X = panels.scaled(0, factors=1.4)
    pvalue = FactorLoadingBreakDetector(statistic="lr", n_draws=4999).fit(X).pvalue_
    for n_breaks in ("auto", "sequential"):
        summaries = [
            FactorLoadingBreakDetector(
                statistic="lr",
                n_breaks=n_breaks,
                n_draws=4999,
                alpha=alpha,
                max_breaks=1,
            )
            .fit(Z)
            .summary()
            for Z, alpha in [(X, 2 * pvalue), (panels.scaled(0, factors=3), 0.05)]
        ]
        assert ["(marginal)" in text for text in summaries] == [True, False]


def test_a_break_that_barely_has_room_is_marked():
    X = panels.scaled(0, at=40, factors=3)
    summaries = [
        FactorLoadingBreakDetector(trim=trim).fit(X).summary() for trim in (39, 20)
    ]
    assert ["(marginal)" in text for text in summaries] == [True, False]


def test_a_grid_may_run_over_any_parameter(frame):
    grid = [
        {"pace": ["any", "sharp"]},
        {"exclude": [None, [("2001", "2001")]]},
        {"dates": [["2005-01"]], "statistic": ["loadings"]},
    ]
    table = clone(QUICK).sensitivity(frame, grid)
    assert table["param_pace"].tolist() == ["any", "sharp", "any", "any", "any"]
    assert table["pace"].eq("sharp").all() and table["position"].eq(60).all()
    assert plot_sensitivity(table).get_yticklabels()[1].get_text() == "pace=sharp"


@pytest.mark.parametrize("grid", [[], {"trim": []}])
def test_an_empty_grid_is_refused(frame, grid):
    with pytest.raises(ValueError, match="empty"):
        clone(QUICK).sensitivity(frame, grid)
